"""A vector of 16 float32 values for use inside kernels.

The decoder works on 16 blocks at once, one in each lane. numba does not vectorise loops that
short, so this module gives it LLVM's own vector type, which compiles to whatever registers the
processor has. `Lanes` take `+ - * /` with each other and with numbers. `load` and `store` count
elements from the start of a C-contiguous array and check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_jitable,
    register_model,
    type_callable,
)
from numpy.typing import NDArray

LANES = 16

Lanes: TypeAlias = Any
Floats: TypeAlias = NDArray[np.float32]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)  # type: ignore[no-untyped-call]


_lanes = _LanesType()


def inlined(function: _Function) -> _Function:
    """Let kernels call `function`, and compile it into each of them."""
    return register_jitable(forceinline=True, error_model="numpy")(function)


def _instruction(function: Callable[..., Any]) -> Callable[..., Lanes]:
    return cast(Callable[..., Lanes], intrinsic(function))


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Return the arguments as vectors, with each number repeated in every lane."""
    vectors = []
    for value, kind in zip(values, signature.args, strict=True):
        if kind != _lanes:
            number = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(first, first, _INTEGERS(None))
        vectors.append(value)
    return vectors


def _define(operation: Any, opcode: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        return _lanes if _lanes in (left, right) else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _vectors(context, builder, signature, values)
        return getattr(builder, opcode)(*operands, flags=["contract"])

    type_callable(operation)(lambda context: typer)
    for kinds in (_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes):
        lower_builtin(operation, *kinds)(emit)  # type: ignore[no-untyped-call]


for _name in "add", "sub", "mul", "truediv":
    for _operation in getattr(operator, _name), getattr(operator, "i" + _name):
        _define(_operation, "f" + _name.removeprefix("true"))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    vector = ir.VectorType(context.get_data_type(signature.args[0].dtype), LANES)
    offset = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer()), vector


@_instruction
def load(_: Any, array: Any, at: Any) -> Any:
    """Return 16 elements of a float32 or int8 array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, vector = _address(context, builder, signature, values)
        value = builder.load(address, typ=vector, align=1)
        return value if vector == _FLOATS else builder.sitofp(value, _FLOATS)

    if array.layout == "C" and array.dtype in (types.float32, types.int8):
        return _lanes(array, at), emit
    return None


@_instruction
def store(_: Any, array: Any, at: Any, value: Any) -> Any:
    """Set 16 elements of a float32 array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values)[0], align=1)

    if array.layout == "C" and array.dtype == types.float32:
        return types.void(array, at, _lanes), emit
    return None


@_instruction
def transpose(_: Any, source: Any, at: Any, step: Any, target: Any, to: Any, to_step: Any) -> Any:
    """Copy 16 vectors of float32 that lie `step` apart to 16 others, turning rows into columns."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def addresses(first: int) -> list[Any]:
            array, start, stride = values[first : first + 3]
            data = context.make_array(signature.args[first])(context, builder, array).data
            offsets = (
                builder.add(start, builder.mul(stride, stride.type(n))) for n in range(LANES)
            )
            return [builder.bitcast(builder.gep(data, [n]), _FLOATS.as_pointer()) for n in offsets]

        rows, half = [builder.load(at, typ=_FLOATS, align=1) for at in addresses(0)], LANES // 2
        zips = [
            _INTEGERS([n // 2 + n % 2 * LANES + low for n in range(LANES)]) for low in (0, half)
        ]
        for _ in range(4):  # four perfect shuffles of 16 rows
            pairs = zip(rows[:half], rows[half:], strict=True)
            rows = [builder.shuffle_vector(a, b, order) for a, b in pairs for order in zips]
        for row, address in zip(rows, addresses(3), strict=True):
            builder.store(row, address, align=1)

    return types.void(source, types.intp, types.intp, target, types.intp, types.intp), emit


@_instruction
def splat(_: Any, number: Any) -> Any:
    """Return a number in every lane."""
    return _lanes(number), lambda *arguments: _vectors(*arguments)[0]


@_instruction
def total(_: Any, value: Any) -> Any:
    """Return the sum of the lanes, in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (sums,) = values
        for distance in 1, 2, 4, 8:
            partners = _INTEGERS([lane ^ distance for lane in range(LANES)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return sums

    return _lanes(_lanes), emit


@_instruction
def if_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` in the lanes where `left < right`, and `otherwise` in the rest."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b, yes, no = _vectors(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered("<", a, b), yes, no)

    return _lanes(left, right, then, otherwise), emit


@_instruction
def _power_of_two(_: Any, exponent: Any) -> Any:
    """Return 2 ** floor(exponent - 127), for 1 <= exponent < 255."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = builder.fptosi(values[0], _INTEGERS)
        return builder.bitcast(builder.shl(whole, _INTEGERS([23] * LANES)), _FLOATS)

    return _lanes(_lanes), emit


@_instruction
def _exponent(_: Any, value: Any) -> Any:
    """Return floor(log2(value)) + 127, for a positive normal value."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], _INTEGERS)
        return builder.sitofp(builder.lshr(bits, _INTEGERS([23] * LANES)), _FLOATS)

    return _lanes(_lanes), emit


@inlined
def exp(x: Lanes) -> Lanes:
    """Return e ** x to 4 parts in a million, with x held within ±40 so that nothing overflows."""
    x = if_less(x, 40.0, if_less(-40.0, x, x, -40.0), 40.0)
    power = _power_of_two(x * 1.442695041 + 127.5)
    y = x - (_exponent(power) - 127.0) * 0.693147181
    return power * (1.0 + y * (1.0 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120))))))


@inlined
def tanh(x: Lanes) -> Lanes:
    return 1.0 - 2.0 / (exp(x + x) + 1.0)


@inlined
def log(x: Lanes) -> Lanes:
    """Return the natural logarithm, for 1e-37 < x < 1e37."""
    exponent = _exponent(x * 1.414213562)
    mantissa = x * _power_of_two(254.0 - exponent)
    y = (mantissa - 1.0) / (mantissa + 1.0)
    z = y * y
    return (exponent - 127.0) * 0.693147181 + y * (2.0 + z * (2 / 3 + z * (2 / 5)))


def aligned(*shape: int) -> Floats:
    """Return zeros that start on a cache line. A vector that straddles two takes twice as long."""
    count = int(np.prod(shape))
    spare = np.zeros(count + LANES, np.float32)
    start = -spare.ctypes.data % (4 * LANES) // 4
    return spare[start : start + count].reshape(shape)

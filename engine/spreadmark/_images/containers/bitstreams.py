"""The colour codes inside HEVC and AV1 data, which hold where the container has none."""

import contextlib

Codes = tuple[int, int, int, bool]
"""The primaries, transfer function and matrix of ITU-T H.273, and whether the range is full."""

_HEVC_SEQUENCE, _AV1_SEQUENCE = 33, 1
_LONGEST_HEADER = 1024


class _Bits:
    def __init__(self, data: bytes) -> None:
        self._value, self._left = int.from_bytes(data), 8 * len(data)

    def take(self, count: int = 1) -> int:
        self._left -= count
        if self._left < 0:
            raise EOFError
        return self._value >> self._left & (1 << count) - 1

    def golomb(self, times: int = 1) -> int:
        """Read exponential Golomb codes, and return the last."""
        value = 0
        for _ in range(times):
            zeros = 0
            while not self.take():
                zeros += 1
            value = (1 << zeros) - 1 + self.take(zeros)
        return value


def hevc_codes(configuration: bytes) -> Codes | None:
    """Read the sequence parameter set in the body of an hvcC box."""
    position = 23
    with contextlib.suppress(EOFError, IndexError):
        for _ in range(configuration[22]):
            kind, count = configuration[position] & 63, configuration[position + 2]
            position += 3
            for _ in range(count):
                start = position + 2
                position = start + int.from_bytes(configuration[position:start])
                if kind == _HEVC_SEQUENCE:
                    unit = configuration[start + 2 : position][:_LONGEST_HEADER]
                    return _hevc_sequence(_Bits(unit.replace(b"\0\0\3", b"\0\0")))
    return None


def _hevc_sequence(bits: _Bits) -> Codes | None:
    """Follow ITU-T H.265, 7.3.2.2 and E.2.1, as far as the colours."""
    if bits.take(8) & 0b1110:  # temporal layers, which a still picture has no use for
        return None
    bits.take(96)  # profile, tier and level
    if bits.golomb(2) == 3:  # id and chroma format
        bits.take()
    bits.golomb(2)  # size
    bits.golomb(4 * bits.take())  # crop
    order_bits = bits.golomb(3) + 4  # after the two depths
    bits.take()
    bits.golomb(9)  # buffering, and the sizes of blocks
    if bits.take() and bits.take():
        _skip_scaling_lists(bits)
    bits.take(2)
    if bits.take():  # raw blocks
        bits.take(8), bits.golomb(2), bits.take()
    _skip_reference_sets(bits)
    if bits.take():  # long-term references
        bits.take(bits.golomb() * (order_bits + 1))
    if not bits.take(3) & 1:  # usability information
        return None
    if bits.take() and bits.take(8) == 255:  # aspect ratio
        bits.take(32)
    bits.take(bits.take())  # overscan
    if not bits.take():
        return None
    is_full_range = bool(bits.take(4) & 1)
    return (bits.take(8), bits.take(8), bits.take(8), is_full_range) if bits.take() else None


def _skip_scaling_lists(bits: _Bits) -> None:
    for size in range(4):
        for _ in range(2 if size == 3 else 6):
            bits.golomb((size > 1) + min(64, 16 << 2 * size) if bits.take() else 1)


def _skip_reference_sets(bits: _Bits) -> None:
    pictures = 0
    for index in range(bits.golomb()):
        if index and bits.take():  # predicted from the set before
            bits.take(), bits.golomb()
            pictures = sum(bits.take() or bits.take() for _ in range(pictures + 1))
        else:
            pictures = bits.golomb() + bits.golomb()
            for _ in range(pictures):
                bits.golomb(), bits.take()


def av1_codes(data: bytes) -> Codes | None:
    """Read a still picture's sequence header (AV1 specification, 5.5)."""
    bits = _Bits(data[:_LONGEST_HEADER].removeprefix(b"\x12\0"))  # a temporal delimiter
    with contextlib.suppress(EOFError):
        kind, _, profile, is_still = (
            bits.take(8) >> 3,
            bits.take(8),
            bits.take(3),
            bits.take(2) == 3,
        )
        if kind != _AV1_SEQUENCE or not is_still:
            return None
        bits.take(5)  # level
        bits.take(bits.take(4) + bits.take(4) + 2 + 6)  # size, and six flags of coding tools
        bits.take(bits.take() and profile == 2)  # depth
        bits.take(profile != 1)  # whether it is grey
        if bits.take():
            codes = bits.take(8), bits.take(8), bits.take(8)
            return *codes, codes == (1, 13, 0) or bool(bits.take())
    return None

"""Undo a stream's filters, to no more bytes than are wanted (ISO 32000-1, 7.4)."""

import zlib
from typing import NamedTuple

import numpy as np
import pikepdf
from numpy.typing import NDArray
from pikepdf import Dictionary, Name

from spreadmark._kernels import kernel

FLATE, JPEG, JPEG_2000 = "/FlateDecode", "/DCTDecode", "/JPXDecode"
_LZW, _RUNS = "/LZWDecode", "/RunLengthDecode"
GENERAL = (FLATE, _LZW, _RUNS, "/ASCII85Decode", "/ASCIIHexDecode")
"""Those that take no account of what the bytes mean."""

_CLEAR, _END, _CODES = 256, 257, 4096
_END_OF_RUNS = 128
# No coding takes more than this many bytes for one: hexadecimal digits, with spaces and line ends.
_WIDEST, _SPARE_BYTES = 4, 1 << 12
_MOST_FILTERS = 8


class Filter(NamedTuple):
    name: str
    options: dict[str, int]

    @property
    def predictor(self) -> int:
        return max(1, self.options.get("/Predictor", 1)) if self.name in (FLATE, _LZW) else 1


def filters_of(stream: pikepdf.Stream) -> list[Filter]:
    """List a stream's filters in the order of decoding, but for decryption, which is done."""
    names, options = (_as_list(stream.get(key)) for key in ("/Filter", "/DecodeParms"))
    if len(names) > _MOST_FILTERS:
        raise ValueError("it has too many filters")
    return [
        Filter(str(name), _numbers(own))
        for name, own in zip(names, options + [None] * len(names), strict=False)
        if name != Name.Crypt
    ]


def _as_list(value: object) -> list[object]:
    return list(value) if isinstance(value, pikepdf.Array) else [] if value is None else [value]


def _numbers(options: object) -> dict[str, int]:
    pairs = options.items() if isinstance(options, Dictionary) else ()
    return {key: int(value) for key, value in pairs if isinstance(value, int)}


def decoded(data: bytes, filters: list[Filter], most: int) -> bytes:
    """Return the first `most` bytes, or all if there are fewer. The filters must be GENERAL."""
    for one in filters:
        data = _undone(data, one, most if one is filters[-1] else _WIDEST * most + _SPARE_BYTES)
    return data[:most]


def _undone(data: bytes, one: Filter, most: int) -> bytes:
    name, options = one
    room = 2 * most if one.predictor > 1 else most  # a row may be one byte and its predictor
    if name == FLATE:
        data = zlib.decompressobj().decompress(data, room)
    elif name in (_LZW, _RUNS):
        coded, out = np.frombuffer(data, np.uint8), np.empty(room, np.uint8)
        early = options.get("/EarlyChange", 1)
        end = _undo_lzw(coded, out, early) if name == _LZW else _undo_runs(coded, out)
        data = out[:end].tobytes()
    else:
        data = _by_qpdf(data[: _WIDEST * most + _SPARE_BYTES], name, {})
    if one.predictor == 1:
        return data
    if options.get("/Columns", 1) * options.get("/Colors", 1) > 8 * most:
        raise ValueError("its predictor's rows are longer than the picture")
    return _by_qpdf(zlib.compress(data, 0), FLATE, options)


def _by_qpdf(data: bytes, name: str, options: dict[str, int]) -> bytes:
    with pikepdf.new() as scratch:
        parameters = Dictionary(options) if options else None
        stream = pikepdf.Stream(scratch, b"")
        stream.write(data, filter=Name(name), decode_parms=parameters)
        return stream.read_bytes()


@kernel
def _undo_lzw(coded: NDArray[np.uint8], out: NDArray[np.uint8], early: int) -> int:
    """Each code stands for bytes that are already written, and so is kept as their place."""
    starts, lengths = np.zeros(_CODES, np.int64), np.zeros(_CODES, np.int64)
    held, held_bits, width, known, end = 0, 0, 9, _END, 0
    for byte in coded:
        held, held_bits = (held << 8 | byte) & 0xFFFFFF, held_bits + 8
        if held_bits < width:
            continue
        held_bits -= width
        code = held >> held_bits & (1 << width) - 1
        if code == _CLEAR:
            width, known = 9, _END
            continue
        if code == _END or code > known or end == len(out):
            break
        length = 1 if code < _CLEAR else min(lengths[code], len(out) - end)
        for index in range(length):
            out[end + index] = code if code < _CLEAR else out[starts[code] + index]
        if known + 1 < _CODES:
            known += 1
            starts[known], lengths[known] = end, length + 1
        if width < 12 and known + early >= 1 << width:
            width += 1
        end += length
    return end


@kernel
def _undo_runs(coded: NDArray[np.uint8], out: NDArray[np.uint8]) -> int:
    place, end = 0, 0
    while place + 1 < len(coded) and coded[place] != _END_OF_RUNS and end < len(out):
        code = int(np.int64(coded[place]))
        is_repeat = code > _END_OF_RUNS
        length = 257 - code if is_repeat else min(code + 1, len(coded) - place - 1)
        for index in range(min(length, len(out) - end)):
            out[end] = coded[place + 1 + (0 if is_repeat else index)]
            end += 1
        place += 2 if is_repeat else length + 1
    return end

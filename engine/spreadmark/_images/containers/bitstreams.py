"""The size and the colour codes inside HEVC and AV1 data, whatever their container says."""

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
    with contextlib.suppress(EOFError):
        bits = _hevc_sequence(configuration)
        _hevc_size(bits)
        return _hevc_colours(bits)
    return None


def hevc_pixels(configuration: bytes) -> int:
    """Return how many pixels are coded, or zero if that cannot be told."""
    with contextlib.suppress(EOFError):
        return _hevc_size(_hevc_sequence(configuration))
    return 0


def _hevc_sequence(configuration: bytes) -> _Bits:
    position = 23
    with contextlib.suppress(IndexError):
        for _ in range(configuration[22]):
            kind, count = configuration[position] & 63, configuration[position + 2]
            position += 3
            for _ in range(count):
                start = position + 2
                position = start + int.from_bytes(configuration[position:start])
                if kind == _HEVC_SEQUENCE:
                    unit = configuration[start + 2 : position][:_LONGEST_HEADER]
                    return _Bits(unit.replace(b"\0\0\3", b"\0\0"))
    raise EOFError


def _hevc_size(bits: _Bits) -> int:
    """Follow ITU-T H.265, 7.3.2.2, as far as the size."""
    if bits.take(8) & 0b1110:  # temporal layers, which a still picture has no use for
        raise EOFError
    bits.take(96)  # profile, tier and level
    if bits.golomb(2) == 3:  # id and chroma format
        bits.take()
    return bits.golomb() * bits.golomb()


def _hevc_colours(bits: _Bits) -> Codes | None:
    """Go on from the size, and into E.2.1."""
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
    with contextlib.suppress(EOFError):
        bits = _av1_sequence(data)
        profile, is_still = bits.take(3), bits.take(2) == 3
        if not is_still:
            return None
        bits.take(5)  # level
        bits.take(bits.take(4) + bits.take(4) + 2 + 6)  # size, and six flags of coding tools
        bits.take(bits.take() and profile == 2)  # depth
        bits.take(profile != 1)  # whether it is grey
        if bits.take():
            codes = bits.take(8), bits.take(8), bits.take(8)
            return *codes, codes == (1, 13, 0) or bool(bits.take())
    return None


def av1_pixels(data: bytes) -> int:
    """Return how many pixels a frame may have, or zero if that cannot be told."""
    with contextlib.suppress(EOFError):
        bits = _av1_sequence(data)
        if bits.take(5) & 1:  # the short header of a still picture
            bits.take(5)
        else:
            _skip_operating_points(bits)
        across, down = bits.take(4) + 1, bits.take(4) + 1
        return (bits.take(across) + 1) * (bits.take(down) + 1)
    return 0


def _av1_sequence(data: bytes) -> _Bits:
    """Skip whole units up to the sequence header's body."""
    bits = _Bits(data[:_LONGEST_HEADER])
    while True:
        header, length, shift, goes_on = bits.take(8), 0, 0, True
        bits.take(8 if header & 4 else 0)
        while header & 2 and goes_on:
            goes_on, length, shift = bool(bits.take()), length | bits.take(7) << shift, shift + 7
        if header >> 3 == _AV1_SEQUENCE:
            return bits
        bits.take(8 * length)


def _skip_operating_points(bits: _Bits) -> None:
    delay_bits = 0
    if bits.take():  # timing
        bits.take(64), bits.golomb(bits.take())
        if bits.take():  # a model of the decoder
            delay_bits = bits.take(5) + 1
            bits.take(42)
    has_delays = bits.take()
    for _ in range(bits.take(5) + 1):
        bits.take(12), bits.take(bits.take(5) > 7)  # layers, level and tier
        bits.take(2 * delay_bits + 1 if delay_bits and bits.take() else 0)
        bits.take(4 if has_delays and bits.take() else 0)

"""What the samples of a PDF's picture mean: its colour space and /Decode (ISO 32000-1, 8.6)."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
import pikepdf
from pikepdf import Name

from spreadmark._documents.pdf.filters import decoded, filters_of
from spreadmark._images import Samples
from spreadmark.errors import UnsupportedImageError

DEVICE = {1: Name.DeviceGray, 3: Name.DeviceRGB, 4: Name.DeviceCMYK}
_COUNTS = {str(name): count for count, name in DEVICE.items()} | {
    "/CalGray": 1,
    "/CalRGB": 3,
    "/CalCMYK": 4,
}
_PROCESS_INKS = [Name.Cyan, Name.Magenta, Name.Yellow, Name.Black]
_MOST_INKS = 32
_PROFILE_SPACE = slice(16, 20)


@dataclass(frozen=True)
class Space:
    """A colour space, or the base of a palette."""

    count: int
    kind: Literal["plain", "lab", "inks"] = "plain"
    """Plain is grey, RGB or CMYK, as image files have them."""
    ranges: tuple[float, ...] = ()
    """The least and the most of each component, unless those are 0 and 1."""
    palette: Samples | None = None

    @classmethod
    def of(cls, space: Any) -> Self:
        family, *rest = space if isinstance(space, pikepdf.Array) else [space]
        if str(family) in _COUNTS:
            return cls(_COUNTS[str(family)])
        if family == Name.Separation:
            return cls(1, "inks")
        if family == Name.DeviceN and 0 < len(rest[0]) <= _MOST_INKS:
            return cls(len(rest[0]), "plain" if list(rest[0]) == _PROCESS_INKS else "inks")
        if family == Name.Lab:
            return cls(3, "lab", (0, 100, *map(float, rest[0].get("/Range", [-100, 100] * 2))))
        if family == Name.ICCBased and rest[0].N in DEVICE:
            is_lab = _start_of(rest[0], _PROFILE_SPACE.stop)[_PROFILE_SPACE] == b"Lab "
            ranges = tuple(map(float, rest[0].get("/Range", ())))
            return cls(int(rest[0].N), "lab" if is_lab else "plain", ranges)
        if family == Name.Indexed and not is_indexed(rest[0]):
            base, entries = cls.of(rest[0]), min(max(int(rest[1]), 0), 255) + 1
            table = _start_of(rest[2], entries * base.count).ljust(entries * base.count, b"\0")
            return replace(base, palette=np.frombuffer(table, np.uint8).reshape(entries, -1))
        raise UnsupportedImageError(
            "The picture's colour space is missing, or of a kind that Spreadmark does not read. "
            "Export the document again."
        )

    @property
    def stored_count(self) -> int:
        return self.count if self.palette is None else 1

    @property
    def usual_decode(self) -> list[float]:
        return list(self.ranges) if len(self.ranges) == 2 * self.count else [0, 1] * self.count

    @property
    def reversed_decode(self) -> list[float]:
        return [self.usual_decode[index ^ 1] for index in range(2 * self.count)]

    @property
    def has_stand_in(self) -> bool:
        """Whether no image file has such colours, so that their `brightness` takes the mark."""
        return self.kind != "plain" and self.count > 1

    def levels(self, stored: Samples, bits: int, decode: list[float] | None) -> Samples:
        """Return samples of `bits` bits as 8 or 16 that need neither a palette nor a /Decode."""
        steps = np.linspace(0, 1, 1 << bits)
        if self.palette is not None:
            first, last = decode or (0, len(steps) - 1)
            indices = np.rint(first + steps * (last - first)).astype(int)
            return self.palette.take(indices, axis=0, mode="clip").take(stored[..., 0], axis=0)
        if bits == 8 * stored.itemsize and decode is None:
            return stored
        result, usual = np.empty_like(stored), self.usual_decode
        for channel in range(self.count):
            pair = slice(2 * channel, 2 * channel + 2)
            (first, last), (least, most) = (decode or usual)[pair], usual[pair]
            shares = (first - least + steps * (last - first)) / (most - least or 1)
            table = np.rint(shares.clip(0, 1) * np.iinfo(stored.dtype).max).astype(stored.dtype)
            result[..., channel] = table[stored[..., channel]]
        return result

    def brightness(self, levels: Samples) -> Samples:
        """Return Lab's lightness, or how little ink there is, as grey."""
        if self.kind == "lab":
            return levels[..., :1]
        ink: Samples = levels.sum(2, np.uint32, keepdims=True) // self.count
        return ~ink.astype(levels.dtype)

    def with_brightness(self, levels: Samples, grey: Samples) -> Samples:
        change, result = grey.astype(np.int32) - self.brightness(levels), levels.copy()
        changed = result[..., :1] if self.kind == "lab" else result
        moved = changed + (change if self.kind == "lab" else -change)
        changed[:] = moved.clip(0, np.iinfo(levels.dtype).max)
        return result


def is_indexed(space: object) -> bool:
    return isinstance(space, pikepdf.Array) and len(space) > 0 and space[0] == Name.Indexed


def _start_of(data: pikepdf.Object, length: int) -> bytes:
    if isinstance(data, pikepdf.Stream):
        return decoded(data.read_raw_bytes(), filters_of(data), length)
    return bytes(data)[:length]

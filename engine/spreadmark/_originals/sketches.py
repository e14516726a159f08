"""A picture in 10 kB: enough to tell, among thousands, which few are worth opening.

Each keypoint is kept as its pose and 80 bits of its descriptor: a word, which must be met
exactly, and a signature, which must be met nearly (Hamming embedding; Jégou, Douze and Schmid
2008).
"""

import functools
import math
import struct
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from spreadmark._compute import run_all
from spreadmark._images import Readable
from spreadmark._imaging.pyramid import Pyramid
from spreadmark._registration.features import Features, features_of
from spreadmark._registration.pictures import Leak
from spreadmark._sources.pictures import SourcePicture, originals_in

VERSION = 1
"""Raise it when a picture gets another sketch, so that saved ones are made again."""

WORD_BITS, SIGNATURE_BITS = 16, 64
PROJECTION_FILE = Path(__file__).with_name("projection.npy")

PLACE_STEPS, TURN_STEPS, STEPS_PER_OCTAVE = 255, 256, 16
"""A pose is four bytes: x and y over the longer side, the angle, and how many times smaller than
that side the keypoint is."""

SKETCHES_A_TICK = 1000
"""A search tells its progress after so many."""

_PIXELS, _KEYPOINTS = 150_000, 600
_THUMBNAIL_PIXELS = 2000
_HEAD = struct.Struct("<5If")


@dataclass(frozen=True, slots=True)
class Sketch:
    """What a search knows of a file. Keep its bytes with `VERSION`, and remake older ones."""

    VERSION: ClassVar[int] = VERSION

    size: tuple[int, int]
    signatures: NDArray[np.uint64]
    words: NDArray[np.uint16]
    poses: NDArray[np.uint8]
    thumbnail: NDArray[np.uint8]
    shrink: float
    """How many of the picture's pixels a side make one of the thumbnail's."""
    others: tuple["Sketch", ...] = ()
    """Those of a document's further pictures."""

    @staticmethod
    def of(file: bytes, max_pixels: int) -> "Sketch":
        return sketch_of(file, max_pixels)

    def to_bytes(self) -> bytes:
        head = _HEAD.pack(*self.size, len(self.words), *self.thumbnail.shape, self.shrink)
        arrays = self.signatures.astype("<u8"), self.words.astype("<u2"), self.poses, self.thumbnail
        others = map(Sketch.to_bytes, self.others)
        return b"".join([head, *(array.tobytes() for array in arrays), *others])

    @classmethod
    def from_bytes(cls, data: bytes | memoryview) -> Self:
        """Return a sketch whose arrays lie in `data`. Raise ValueError unless it is a whole one."""
        sketches, rest = list[Self](), memoryview(data)
        while rest or not sketches:
            sketches.append(cls._first_in(rest))
            rest = rest[_length(len(sketches[-1].words), sketches[-1].thumbnail.size) :]
        first, *others = sketches
        return replace(first, others=tuple(others)) if others else first

    @classmethod
    def _first_in(cls, data: memoryview) -> Self:
        if len(data) < _HEAD.size:
            raise ValueError("The sketch is cut short.")
        width, height, count, rows, columns, shrink = _HEAD.unpack_from(data)
        is_whole = len(data) >= _length(count, rows * columns)
        if not (is_whole and width and height and rows and columns and 1 <= shrink < 1e6):
            raise ValueError("The sketch's sizes are impossible.")
        at = _HEAD.size
        return cls(
            (width, height),
            np.ndarray(count, "<u8", data, at),
            np.ndarray(count, "<u2", data, at + 8 * count),
            np.ndarray((count, 4), np.uint8, data, at + 10 * count),
            np.ndarray((rows, columns), np.uint8, data, at + 14 * count),
            shrink,
        )


def _length(keypoints: int, thumbnail_pixels: int) -> int:
    return _HEAD.size + 14 * keypoints + thumbnail_pixels


def sketch_of(file: Readable, max_pixels: int) -> Sketch:
    """Sketch an image file, or each picture of a document."""
    sketches = run_all(lambda one: _sketched(one, max_pixels), originals_in(file, max_pixels))
    # A kernel is compiled for each layout of its arrays, so all sketches get that of a saved one.
    return Sketch.from_bytes(b"".join(map(Sketch.to_bytes, sketches)))


def _sketched(source: SourcePicture, max_pixels: int) -> Sketch:
    picture = read_to_sketch(source.image(), max_pixels)
    keypoints, side = keypoints_in(picture), max(picture.size)
    bits = projected(keypoints) > 0
    poses = np.column_stack(
        [
            keypoints.places / side * PLACE_STEPS,
            np.rint(keypoints.angles / (2 * np.pi) * TURN_STEPS) % TURN_STEPS,
            np.log2(side / keypoints.sizes) * STEPS_PER_OCTAVE,
        ]
    )
    # With few different factors, a leak has to be shrunk only a few times to meet them all.
    shrink = 2 ** (max(0, round(2 * math.log2(math.prod(picture.size) / _THUMBNAIL_PIXELS))) / 4)
    thumbnail = picture.level(shrink).plane
    return Sketch(
        picture.size, signatures_of(bits), words_of(bits), _bytes(poses), _bytes(thumbnail), shrink
    )


def read_to_sketch(data: Readable, max_pixels: int) -> Pyramid:
    return Leak(data, max_pixels, most_pixels=3 * _PIXELS)


def keypoints_in(picture: Pyramid) -> Features:
    level = picture.with_pixels(_PIXELS)
    if (
        level.plane.size < _PIXELS / 4
    ):  # a small picture has too few keypoints unless it is enlarged
        level = level.resized(level.pixel[0] / 2, level.pixel[1] / 2)
    return features_of(level, _KEYPOINTS)


def projected(keypoints: Features) -> NDArray[np.float32]:
    """Return for each keypoint the numbers whose signs are its word and its signature."""
    matrix = projection()
    values: NDArray[np.float32] = (
        keypoints.descriptors.astype(np.float32) @ matrix[:-1] - matrix[-1]
    )
    return values


def words_of(bits: NDArray[np.bool_]) -> NDArray[np.uint16]:
    return np.packbits(bits[:, :WORD_BITS], axis=1, bitorder="little").view("<u2")[:, 0]


def signatures_of(bits: NDArray[np.bool_]) -> NDArray[np.uint64]:
    return np.packbits(bits[:, WORD_BITS:], axis=1, bitorder="little").view("<u8")[:, 0]


@functools.cache
def projection() -> NDArray[np.float32]:
    """A column for each bit, over its threshold. benchmarks/originals_projection.py makes it."""
    return np.asarray(np.load(PROJECTION_FILE), np.float32)


def _bytes(values: NDArray[np.floating]) -> NDArray[np.uint8]:
    return np.asarray(np.rint(values).clip(0, 255), np.uint8)

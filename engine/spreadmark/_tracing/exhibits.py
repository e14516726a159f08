"""The files and pictures that a report may show."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark import _images
from spreadmark._images import Readable
from spreadmark._imaging.filters import blurred
from spreadmark._registration.aligned import GREY, LONGEST_SIDE, as_jpeg, displayed, lined_up
from spreadmark._registration.pictures import Original
from spreadmark._sources.pictures import SourcePicture
from spreadmark._tracing.verdict import Shown

# Enough to print, and too little to be worth enlarging a thumbnail for.
_LONGEST_SHOWN = 512
_OCTAVES = 0.8, 1.4, 2.8, 5.6


class ExaminedFile(NamedTuple):
    name: str | None
    data: bytes
    size: tuple[int, int]
    is_marked: bool = False


class Pair(NamedTuple):
    """An original that a match was made against, as two JPEGs of one size."""

    original: ExaminedFile
    page: int
    lined_up: bytes
    """The leak, in the original's frame."""
    shown_part: bytes
    """Only what the leak shows of the original, and no more finely."""


class Exhibits(NamedTuple):
    leak: ExaminedFile
    pages: int
    preview: bytes
    """A JPEG of the leak's first page, drawn from its pixels, and so with no metadata."""
    originals: list[ExaminedFile]
    """Each original that the leak shows, with or without a match."""
    pairs: list[Pair]


def exhibits_of(
    name: str,
    file: Readable,
    pictures: Sequence[SourcePicture],
    shown: Sequence[Shown],
    matched: Sequence[Shown],
    max_pixels: int,
) -> Exhibits:
    """Draw what a report shows. Each page that it needs is decoded in colour once."""

    @functools.lru_cache(1)
    def in_colour(picture: SourcePicture) -> Image.Image:
        return displayed(picture, max_pixels)

    first = in_colour(pictures[0] if pictures else SourcePicture(file))
    leak = ExaminedFile(name or None, _images.file_bytes(file), first.size)
    shrink = max(1, max(first.size) / LONGEST_SIDE)
    size = max(1, round(first.width / shrink)), max(1, round(first.height / shrink))
    preview = as_jpeg(np.asarray(first.resize(size, reducing_gap=2)))

    files = {
        one.original: _examined(one.original)._replace(is_marked=one.is_marked) for one in shown
    }
    best = {one.original: one for one in reversed(matched) if not one.is_marked}
    pairs = [
        _pair(one, files[one.original], in_colour(one.picture))
        for one in sorted(best.values(), key=lambda one: one.picture.page)
    ]
    pages = _images.frame_count(file, max_pixels=max_pixels)
    return Exhibits(leak, pages, preview, list(files.values()), pairs)


def _examined(original: Original) -> ExaminedFile:
    return ExaminedFile(original.name, _images.file_bytes(original.file or b""), original.size)


def _pair(shown: Shown, file: ExaminedFile, leak: Image.Image) -> Pair:
    """Whoever may trace must not get more of an unmarked picture than they brought."""
    original, warp = shown.original, shown.registration.fit.warp
    shrink = max(1.0, max(original.size) / _LONGEST_SHOWN, warp.scale)
    ours, places = lined_up(leak, warp, original.size, shrink)
    theirs = np.array(original.colours.resize(ours.shape[1::-1], reducing_gap=3))
    is_inside = ((places >= warp.box[0]) & (places <= warp.box[1])).all(axis=2)
    is_shown = shown.registration.area.holds(places.reshape(-1, 2)).reshape(is_inside.shape)
    theirs = _no_finer(theirs, ours)
    theirs[~(is_inside & is_shown)] = GREY
    return Pair(file, shown.picture.page, as_jpeg(ours), as_jpeg(theirs))


def _no_finer(original: NDArray[np.uint8], leak: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Keep each octave of an original only as far as the leak has it there too."""
    planes = [*np.moveaxis(original, 2, 0), original.mean(axis=2), leak.mean(axis=2)]
    finer, kept = np.array(planes, np.float32), np.zeros((3, *original.shape[:2]), np.float32)
    for sigma in _OCTAVES:
        coarser = np.array([blurred(plane, sigma) for plane in finer])
        *colours, theirs, ours = finer - coarser
        power, leak_power, shared = (
            blurred(one, 4 * sigma) + 0.01 for one in (theirs**2, ours**2, theirs * ours)
        )
        kept += colours * np.minimum(shared**2 / (power * leak_power), abs(shared) / power)
        finer = coarser
    shown = np.moveaxis(kept + finer[:3], 0, 2)
    return np.ascontiguousarray(np.rint(shown).clip(0, 255), np.uint8)

"""The files and pictures that a report may show."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark import _images
from spreadmark._documents.opening import is_document
from spreadmark._imaging.filters import blurred
from spreadmark._progress import Meter
from spreadmark._registration.aligned import (
    GREY,
    LONGEST_SIDE,
    as_jpeg,
    displayed,
    lined_up,
)
from spreadmark._sources.pictures import Contents, SourcePicture
from spreadmark._tracing.verdict import Shown

# Enough to print, and too little to be worth enlarging a thumbnail for.
LONGEST_SHOWN = 512
_MOST_PAIRS = 32
_OCTAVES = 0.8, 1.4, 2.8, 5.6


class ExaminedFile(NamedTuple):
    name: str | None
    data: bytes
    size: tuple[int, int] | None
    """None for a document."""
    is_marked: bool = False


class Pair(NamedTuple):
    """An original that a match was made against, as two JPEGs of one size."""

    original: ExaminedFile
    page: int
    lined_up: bytes
    """The leak, in the original's frame."""
    shown_part: bytes
    """Only what the leak shows of the original, and no more finely."""
    original_page: int | None = None


class Exhibits(NamedTuple):
    leak: ExaminedFile
    pages: int
    preview: bytes
    """A JPEG of the leak's first picture, if it has one, with no metadata."""
    originals: list[ExaminedFile]
    """Each original that the leak shows, with or without a match."""
    pairs: list[Pair]


def exhibits_of(
    name: str, contents: Contents, shown: Sequence[Shown], matched: Sequence[Shown]
) -> Exhibits:
    """Draw what a report shows. Each page that it needs is decoded in colour once."""

    @functools.lru_cache(1)
    def in_colour(picture: SourcePicture) -> Image.Image:
        return displayed(picture, contents.max_pixels)

    file, size, preview = contents.file, None, b""
    first = next((one for one, _, _ in contents.each(Meter(None))), None)
    if first or not is_document(file):
        image = in_colour(first or SourcePicture(file))
        size = None if is_document(file) else image.size
        small = _images.shrunk_size(*image.size, LONGEST_SIDE)
        preview = as_jpeg(np.asarray(image.resize(small, reducing_gap=2)))
    leak = ExaminedFile(name or None, _images.file_bytes(file), size)

    files = {one.original.file: _examined(one) for one in shown}
    best = {one.original[:2]: one for one in reversed(matched) if not one.is_marked}
    pairs = [
        _pair(one, files[one.original.file], in_colour(one.picture))
        for one in sorted(best.values(), key=lambda one: one.picture.number)[:_MOST_PAIRS]
    ]
    return Exhibits(leak, contents.page_count, preview, list(files.values()), pairs)


def _examined(shown: Shown) -> ExaminedFile:
    size = None if shown.original.embedded else shown.size
    return ExaminedFile(shown.name, _images.file_bytes(shown.original.file), size, shown.is_marked)


def _pair(shown: Shown, file: ExaminedFile, leak: Image.Image) -> Pair:
    """Whoever may trace must not get more of an unmarked picture than they brought."""
    warp = shown.warp
    shrink = max(1.0, max(shown.size) / LONGEST_SHOWN, warp.scale)
    ours, places = lined_up(leak, warp, shown.size, shrink)
    theirs = np.array(shown.thumbnail.resize(ours.shape[1::-1]))
    is_inside = ((places >= warp.box[0]) & (places <= warp.box[1])).all(axis=2)
    is_shown = shown.area.holds(places.reshape(-1, 2)).reshape(is_inside.shape)
    theirs = _no_finer(theirs, ours)
    theirs[~(is_inside & is_shown)] = GREY
    return Pair(
        file, shown.picture.page, as_jpeg(ours), as_jpeg(theirs), shown.original.original_page
    )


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

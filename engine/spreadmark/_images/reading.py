"""Decode any supported file into one of a few layouts, losing no depth and no transparency.

Marking needs one whole still picture. Reading a mark is *lenient*: it takes what a viewer shows.
"""

import contextlib
import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark._images import compatibility
from spreadmark._images.formats import codec_for
from spreadmark._images.formats.memory import MemorySource, Pixels, Readable
from spreadmark._images.formats.source import MAX_FRAMES, Source
from spreadmark._images.picture import Picture, Size, upright
from spreadmark._images.recognising import format_of
from spreadmark.errors import SpreadmarkError, TooLargeError, UnsupportedImageError

MAX_PIXELS = 210_000_000
MAX_SIDE = 10_000_000
"""Each row has a cost of its own, which the count of pixels would hide in a thin picture."""

# Whole tiles and blocks reach beyond a picture's edge, by up to this factor and these pixels.
_PADDED, _SPARE_PIXELS = 1.5, 1 << 24

Channel = Literal["luma", "red", "green", "blue"]


def opened(data: Readable, max_pixels: int, *, lenient: bool = False, frame: int = 0) -> Source:
    """Check a file's header, and return the file with its pixels not yet decoded."""
    name = data.picture.metadata.format if isinstance(data, Pixels) else format_of(data)
    compatibility.require_trusted(name)
    with naming_damage(name):
        source = (
            MemorySource(data, lenient)
            if isinstance(data, Pixels)
            else codec_for(name).open(data, frame, lenient)
        )
        require_within(source.size, source.weight, max_pixels)
        _require_bounded(source, max_pixels)
        if not lenient:
            source.require_still()
    return source


def require_within(size: Size, weight: int, max_pixels: int) -> None:
    """Refuse a picture over the limit, each of whose pixels counts for `weight`."""
    width, height = size
    if min(width, height) < 1:
        raise ValueError("it has no pixels")
    if width * height * weight > max_pixels:
        channels = " with many channels" if weight > 1 else ""
        raise TooLargeError(
            f"The image is {width} x {height}{channels}, over the limit of {max_pixels:,} "
            "pixels. Shrink it, or raise the limit: SPREADMARK_MAX_PIXELS, or max_pixels in "
            "the library."
        )


def _require_bounded(source: Source, max_pixels: int) -> None:
    width, height = source.size
    if max(width, height) > MAX_SIDE:
        raise TooLargeError(
            f"The image is {width} x {height}, and no side may be over {MAX_SIDE:,} pixels. "
            "Crop it, or shrink it."
        )
    if (pixels := source.decoded_pixels()) > _PADDED * max_pixels + _SPARE_PIXELS:
        raise TooLargeError(
            f"The image shows {width} x {height} of {pixels:,} coded pixels, which are over the "
            f"limit of {max_pixels:,}. Save it afresh in an image editor."
        )


@contextlib.contextmanager
def naming_damage(name: str) -> Iterator[None]:
    # Decoders raise a dozen unrelated exception types on damaged files.
    try:
        yield
    except (SpreadmarkError, MemoryError):
        raise
    except (Image.DecompressionBombError, Image.DecompressionBombWarning) as error:
        raise TooLargeError(
            "The image's frames are over Pillow's own limit, PIL.Image.MAX_IMAGE_PIXELS. "
            "Send one frame as a PNG."
        ) from error
    except Exception as error:
        if isinstance(error, compatibility.PROGRAM_FAULTS):
            compatibility.require_working(name)
        raise UnsupportedImageError(
            f"The image is truncated or damaged ({str(error).strip()}). Send the whole file.",
            "damaged_image",
        ) from error


def frame_count(data: Readable, *, max_pixels: int = MAX_PIXELS) -> int:
    """Return how many frames or pages a viewer would show, up to MAX_FRAMES."""
    source = opened(data, max_pixels, lenient=True)
    with naming_damage(source.name):
        return min(source.frame_count(), MAX_FRAMES)


def has_unread_frames(data: Readable, max_pixels: int) -> bool:
    """Say whether a file has more frames or pages than `frame_count` counts."""
    source = opened(data, max_pixels, lenient=True)
    with naming_damage(source.name):
        return source.frame_count() > MAX_FRAMES


def frame_size(data: Readable, max_pixels: int, frame: int = 0) -> tuple[int, int]:
    """Return the width and height, as stored, of one of the frames that `frame_count` counts."""
    return opened(data, max_pixels, lenient=True, frame=frame).size


def luma_steps(data: Readable, max_pixels: int) -> tuple[NDArray[np.float32], int] | None:
    """Return a JPEG's 8 x 8 quantiser steps for luma, as stored, and its orientation."""
    source = opened(data, max_pixels, lenient=True)
    with naming_damage(source.name):
        steps = source.luma_steps()
        return None if steps is None else (steps, source.orientation())


def read_picture(data: Readable, *, max_pixels: int = MAX_PIXELS) -> Picture:
    """Decode a whole still image, with the metadata that a marked copy of it may keep."""
    return _described(opened(data, max_pixels))


def read_strips(data: Readable, use: Callable[[slice, Picture], None], *, max_pixels: int) -> None:
    """Hand `use` each strip of a still image with its rows, on any thread. Most files are one."""
    source = opened(data, max_pixels)
    with naming_damage(source.name):
        turn = functools.cache(source.orientation)  # some formats know it only once decoded
        source.each_strip(lambda rows, samples, layout: use(rows, Picture(samples, layout, turn())))


def read_shown(data: Readable, *, max_pixels: int = MAX_PIXELS, frame: int = 0) -> Picture:
    """Decode whatever a viewer would show of a file, even of a damaged or animated one."""
    return _described(opened(data, max_pixels, lenient=True, frame=frame))


def _described(source: Source) -> Picture:
    with naming_damage(source.name):
        picture = Picture(*source.samples(), source.orientation())
        metadata = source.metadata(picture.colours)
    picture = replace(picture, metadata=metadata, spent_error=source.spent_error)
    return picture.with_notices(source.notices)


def read_draft(
    data: Readable, shrink: float, max_pixels: int, frame: int = 0
) -> tuple[Picture, int]:
    """Decode a file for its brightness alone, up to `shrink` times smaller if that is quicker.

    Returns the picture and how many times smaller it is.
    """
    source = opened(data, max_pixels, lenient=True, frame=frame)
    try:
        with naming_damage(source.name):
            samples, layout, factor = source.draft(shrink)
            return Picture(samples, layout, source.orientation()), factor
    except UnsupportedImageError:
        if not frame:
            raise
        # A later frame that shows nothing is no reason to give up on the others.
        return Picture(np.zeros((*source.size[::-1], 1), np.uint8), "L"), 1


def read_plane(
    data: Readable, channel: Channel = "luma", *, max_pixels: int = MAX_PIXELS
) -> NDArray[np.uint8]:
    """Return one 8-bit channel of an image file as it is displayed on a white page."""
    image = read_picture(data, max_pixels=max_pixels).displayed()
    if image.mode == "RGB":
        image = image.convert("L") if channel == "luma" else image.getchannel(channel[0].upper())
    return np.array(image)


def read_floats(data: Readable, *, max_pixels: int = MAX_PIXELS) -> NDArray[Any] | None:
    """Return a file of floating-point grey upright and unscaled, or None for any other file."""
    source = opened(data, max_pixels)
    with naming_damage(source.name):
        values = source.floats()
        return None if values is None else upright(values, source.orientation())

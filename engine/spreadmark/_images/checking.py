"""Learn whether a picture can be worked with, at less cost than the work."""

from spreadmark._images.formats import codec_for
from spreadmark._images.formats.memory import Pixels, Readable
from spreadmark._images.inputs import ImageInput, readable
from spreadmark._images.reading import MAX_PIXELS, frame_count, frame_size, naming_damage, opened
from spreadmark.errors import UnsupportedImageError

_SMALLEST_DRAFT = 8


def image_size(
    data: ImageInput | Pixels, *, max_pixels: int = MAX_PIXELS, lenient: bool = False
) -> tuple[int, int]:
    """Return a picture's width and height, reading only a file's header.

    The size is as Pillow gives it: upright for TIFF and HEIC, and as stored for the others.

    Args:
        data: A file's bytes, a path, an open binary file, a PIL image or a NumPy array.
        max_pixels: The most pixels to accept. Past it, TooLargeError is raised.
        lenient: Accept an animation or several pages, as `photo.decode` does. Otherwise they
            raise UnsupportedImageError.

    >>> image_size("photo.jpg")
    (768, 512)
    """
    source = opened(readable(data, "data"), max_pixels, lenient=lenient)
    with naming_damage(source.name):
        return source.displayed_size() if source.name in ("tiff", "heif") else source.size


def frame_sizes(file: Readable, *, max_pixels: int = MAX_PIXELS) -> list[tuple[int, int]]:
    """Return the width and height, as stored, of each frame that is searched for a mark."""
    first, count = opened(file, max_pixels, lenient=True), frame_count(file, max_pixels=max_pixels)
    if first.replays:
        return [first.size] * count
    return [frame_size(file, max_pixels, frame) for frame in range(count)]


def check_image(
    data: ImageInput | Pixels, *, max_pixels: int = MAX_PIXELS, lenient: bool = False
) -> None:
    """Raise the error that reading a picture would raise, at less cost where possible.

    Args:
        data: A file's bytes, a path, an open binary file, a PIL image or a NumPy array.
        max_pixels: The most pixels to accept.
        lenient: Accept what `photo.decode` does, such as an animation or a file that is cut
            short, and not only what can be marked.

    >>> check_image(b"")
    Traceback (most recent call last):
    spreadmark.errors.UnsupportedImageError: The file is empty. ...
    """
    source = opened(readable(data, "data"), max_pixels, lenient=lenient)
    with naming_damage(source.name):
        source.draft(_SMALLEST_DRAFT)


def is_cut_short(data: Readable, max_pixels: int) -> bool:
    """Say whether a file ends before its pixels do. Only one whose end is missing is decoded."""
    source = opened(data, max_pixels, lenient=True)
    try:
        with naming_damage(source.name):
            if source.lacks_frames():
                return True
            if source.may_be_cut():
                codec_for(source.name).open(source.data, 0, False).draft(_SMALLEST_DRAFT)
    except UnsupportedImageError as error:
        return error.code == "damaged_image"
    return False

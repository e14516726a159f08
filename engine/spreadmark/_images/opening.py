"""Recognise a file, and refuse what is not a still image of a bearable size."""

import contextlib
import functools
import io
from collections.abc import Iterator

from PIL import ExifTags, Image, TiffImagePlugin, UnidentifiedImageError

from spreadmark.errors import SpreadmarkError, TooLargeError, UnsupportedImageError

MAX_PIXELS = 120_000_000
MAX_FRAMES = 32
"""How many frames of an animation, or pages of a file, are searched for a mark."""

# Pillow knows more formats, but some of them start outside programs.
_FORMATS = ("JPEG", "PNG", "WEBP", "TIFF", "GIF", "BMP", "PPM", "AVIF", "HEIF")
_SUPPORTED = "JPEG, PNG, WebP, TIFF, GIF, BMP, PNM, AVIF or HEIC"


def image_size(
    data: bytes, *, max_pixels: int = MAX_PIXELS, lenient: bool = False
) -> tuple[int, int]:
    """Return an image file's width and height as stored, reading only its header.

    Raises UnsupportedImageError unless it is a still image, and TooLargeError past `max_pixels`.
    """
    return open_image(data, max_pixels=max_pixels, lenient=lenient).size


def frame_size(data: bytes, max_pixels: int, frame: int = 0) -> tuple[int, int]:
    """Return the width and height, as stored, of one of the frames that `frame_count` counts."""
    return open_image(data, max_pixels=max_pixels, lenient=True, frame=frame).size


def frame_count(data: bytes, *, max_pixels: int = MAX_PIXELS) -> int:
    """Return how many frames or pages a viewer would show, up to MAX_FRAMES."""
    image = open_image(data, max_pixels=max_pixels, lenient=True)
    return 1 if image.format == "MPO" else min(getattr(image, "n_frames", 1), MAX_FRAMES)


def open_image(
    data: bytes, *, max_pixels: int = MAX_PIXELS, lenient: bool = False, frame: int = 0
) -> Image.Image:
    """Check a file's header, and return the image with its pixels not yet decoded."""
    if not data:
        raise UnsupportedImageError(f"The file is empty. Send a {_SUPPORTED} image.", "empty_file")
    _register_formats()
    # Pillow's own guard is global, and would warn about images that ours allows.
    if Image.MAX_IMAGE_PIXELS is not None and max_pixels > Image.MAX_IMAGE_PIXELS:
        Image.MAX_IMAGE_PIXELS = max_pixels
    way_out = f"the limit of {max_pixels:,} pixels. Shrink the image or raise the limit."
    with _naming_damage():
        try:
            image = Image.open(io.BytesIO(data), formats=_FORMATS)
        except (Image.DecompressionBombError, Image.DecompressionBombWarning):
            raise TooLargeError(f"The image is over {way_out}") from None
        except UnidentifiedImageError:
            if data.startswith(tuple(TiffImagePlugin.PREFIXES)):
                raise UnsupportedImageError(
                    "The TIFF is truncated, or has a rare kind of samples (floating-point colour, "
                    "16-bit grey with alpha, camera raw). Send it whole, as 8-bit or 16-bit RGB."
                ) from None
            raise UnsupportedImageError(
                f"The file is not an image, or its header is damaged. Send a {_SUPPORTED} image."
            ) from None
        if frame:
            image.seek(frame)
        if image.width * image.height > max_pixels:
            raise TooLargeError(f"The image is {image.width} x {image.height}, over {way_out}")
        if not lenient:
            _require_still(image)
    return image


def load_image(image: Image.Image) -> Image.Image:
    """Decode the pixels of an opened image, and return it."""
    with _naming_damage():
        image.load()
    return image


def read_exif(image: Image.Image) -> Image.Exif:
    """Return a loaded image's EXIF tags. Viewers ignore a damaged block, and so do we."""
    try:
        return image.getexif()
    except Exception:
        return Image.Exif()


def read_orientation(image: Image.Image) -> int:
    """Return the EXIF orientation, 1 to 8, that is still to be applied to a loaded image."""
    orientation = read_exif(image).get(ExifTags.Base.Orientation)
    return orientation if isinstance(orientation, int) and 1 <= orientation <= 8 else 1


@functools.cache
def _register_formats() -> None:
    from pillow_heif.as_plugin import register_heif_opener

    Image.init()
    register_heif_opener(thumbnails=False, depth_images=False, aux_images=False)


@contextlib.contextmanager
def _naming_damage() -> Iterator[None]:
    # Pillow's plugins raise a dozen unrelated exception types on damaged files.
    try:
        yield
    except (SpreadmarkError, MemoryError):
        raise
    except Exception as error:
        raise UnsupportedImageError(
            f"The image is truncated or damaged ({str(error).strip()}). Send the whole file.",
            "damaged_image",
        ) from error


def _require_still(image: Image.Image) -> None:
    # A phone JPEG's extra frames are previews, depth and gain maps: the first is the picture.
    if image.format == "MPO" or not getattr(image, "is_animated", False):
        return
    if image.format not in ("TIFF", "HEIF"):
        raise UnsupportedImageError(
            f"The file is an animation ({image.format}). Send one frame as a still image.",
            "animated_image",
        )
    if not (isinstance(image, TiffImagePlugin.TiffImageFile) and _only_previews_follow(image)):
        raise UnsupportedImageError(
            f"The file is multi-page ({image.format}). Send each page as a file of its own.",
            "multi_page_image",
        )


def _only_previews_follow(image: TiffImagePlugin.TiffImageFile) -> bool:
    for page in range(1, image.n_frames):
        image.seek(page)
        if not image.tag_v2.get(ExifTags.Base.NewSubfileType, 0) & 1:
            return False
    image.seek(0)
    return True

"""Edits that a published picture meets."""

import io
from dataclasses import dataclass, field

import numpy as np
from PIL import Image, ImageFilter

from spreadmark import _checks, _images
from spreadmark._images import MAX_PIXELS
from spreadmark.errors import TooLargeError

_STRIP_PIXELS = 1 << 20


@dataclass(frozen=True)
class EditedPhoto:
    """An edited file: a JPEG if a quality was asked for, and otherwise a PNG."""

    data: bytes = field(repr=False)
    format: str
    media_type: str
    extension: str
    width: int
    height: int


def attack(
    image: bytes,
    *,
    sigma: float | None = None,
    jpeg_quality: int | None = None,
    scale: float | None = None,
    crop: float | None = None,
    rotate: float | None = None,
    blur: float | None = None,
    seed: int | None = None,
    max_pixels: int = MAX_PIXELS,
) -> EditedPhoto:
    """Edit an image file as it is displayed on a white page, to see what a mark survives.

    The edits are applied in this order: `rotate` (degrees anticlockwise; the canvas stays, except
    for quarter turns), `crop` (the share of the area that is kept, about the centre), `scale`,
    `blur` (a Gaussian's radius), `sigma` (Gaussian noise in grey levels), `jpeg_quality`.
    """
    for name, value, low, high in (
        ("sigma", sigma, 0, 255),
        ("scale", scale, 0.01, 16),
        ("crop", crop, 0.0001, 1),
        ("rotate", rotate, -360, 360),
        ("blur", blur, 0, 100),
    ):
        if value is not None:
            _checks.number(name, value, low, high)
    if jpeg_quality is not None:
        _checks.integer("jpeg_quality", jpeg_quality, 1, 100)
    _checks.seed(seed)
    width, height = _images.image_size(image, max_pixels=max_pixels)
    if width * height * (crop or 1) * (scale or 1) ** 2 > max_pixels:
        raise TooLargeError(
            f"Scaled by {scale:g}, the image would be over the limit of {max_pixels:,} pixels. "
            "Use a smaller scale."
        )

    edited = _images.read_picture(image, max_pixels=max_pixels).displayed()
    if rotate:
        edited = rotated(edited, rotate)
    if crop:
        edited = cropped(edited, crop)
    if scale:
        edited = scaled(edited, scale)
    if blur:
        edited = blurred(edited, blur)
    if sigma:
        edited = noisy(edited, sigma, seed)
    name = "png" if jpeg_quality is None else "jpeg"
    _images.check_size(name, *edited.size)
    kind = _images.FORMATS[name]
    data = saved(edited, name, jpeg_quality)
    return EditedPhoto(data, name, kind.media_type, kind.extension, *edited.size)


def rotated(image: Image.Image, degrees: float) -> Image.Image:
    return image.rotate(degrees, Image.Resampling.BICUBIC, expand=degrees % 90 == 0)


def cropped(
    image: Image.Image, share: float, corner: tuple[float, float] | None = None
) -> Image.Image:
    """Keep a share of the area, about the centre or from a corner given in fractions."""
    side = share**0.5
    across, down = corner or ((1 - side) / 2, (1 - side) / 2)
    left, top = int(across * image.width), int(down * image.height)
    width, height = _times(image, side)
    return image.crop((left, top, left + width, top + height))


def scaled(image: Image.Image, scale: float) -> Image.Image:
    return image.resize(_times(image, scale), Image.Resampling.LANCZOS)


def blurred(image: Image.Image, radius: float) -> Image.Image:
    return image.filter(ImageFilter.GaussianBlur(radius))


def noisy(image: Image.Image, sigma: float, seed: int | None) -> Image.Image:
    generator, levels = np.random.default_rng(seed), np.array(image)
    rows = max(1, _STRIP_PIXELS // image.width)
    for top in range(0, image.height, rows):
        strip = levels[top : top + rows]
        noise = np.float32(sigma) * generator.standard_normal(strip.shape, np.float32)
        strip[:] = np.rint(strip + noise).clip(0, 255)
    return Image.fromarray(levels)


def saved(image: Image.Image, name: str, quality: int | None = None) -> bytes:
    """Encode an image: JPEG with 4:2:0 colour, and PNG for speed."""
    file = io.BytesIO()
    options = {"png": {"compress_level": 1}, "jpeg": {"subsampling": 2}}.get(name, {})
    image.save(file, name, **options, **({"quality": quality} if quality else {}))
    return file.getvalue()


def _times(image: Image.Image, factor: float) -> tuple[int, int]:
    return max(1, round(image.width * factor)), max(1, round(image.height * factor))

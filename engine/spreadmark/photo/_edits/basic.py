"""Single edits of a Pillow image."""

import numpy as np
from PIL import Image, ImageFilter

from spreadmark._images.formats import pillow
from spreadmark._imaging.maps import Matrix, corners_of, homography

_STRIP_PIXELS = 1 << 20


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
    left, top = min(left, image.width - width), min(top, image.height - height)
    # `crop` would hold a large picture against Pillow's pixel limit, which is the host program's.
    box = left, top, left + width, top + height
    return image.resize((width, height), Image.Resampling.NEAREST, box)


def scaled(
    image: Image.Image, scale: float, method: Image.Resampling = Image.Resampling.LANCZOS
) -> Image.Image:
    return image.resize(_times(image, scale), method)


def in_perspective(image: Image.Image, strength: float, seed: int | None) -> Image.Image:
    """Move each corner inwards at random, by up to `strength` of half of each side, on black."""
    corners = corners_of(*image.size)
    inwards = corners.mean(axis=0) - corners
    moved = corners + inwards * np.random.default_rng(seed).uniform(0, strength, (4, 2))
    return projected(image, homography(moved, corners))


def projected(image: Image.Image, source_of: Matrix) -> Image.Image:
    """Fill each pixel from the place that a homography gives for it."""
    numbers = (source_of / source_of[2, 2]).ravel()[:8].tolist()
    return image.transform(
        image.size, Image.Transform.PERSPECTIVE, numbers, Image.Resampling.BILINEAR
    )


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
    options = {"png": {"compress_level": 1}, "jpeg": {"subsampling": 2}}.get(name, {})
    return pillow.saved(image, name, **options, **({"quality": quality} if quality else {}))


def _times(image: Image.Image, factor: float) -> tuple[int, int]:
    return max(1, round(image.width * factor)), max(1, round(image.height * factor))

"""Named sets of edits, which the report and the benchmarks put a marked picture through."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image, ImageEnhance, ImageOps

from spreadmark import _images
from spreadmark.photo._edits.basic import (
    blurred,
    cropped,
    in_perspective,
    noisy,
    rotated,
    saved,
    scaled,
)
from spreadmark.photo._edits.camera import CAMERA_QUALITY, camera_shot

Change = Callable[[Image.Image, int | None], Image.Image]


@dataclass(frozen=True)
class Edit:
    """A change to the pixels, given a seed, and then the format that they are saved in."""

    name: str
    change: Change = lambda image, _: image
    format: str = "tiff"
    quality: int | None = None

    def apply(self, image: Image.Image, seed: int | None) -> bytes:
        edited = self.change(image, seed)
        # A picture that is too long for the format would be shrunk to fit by whoever saves it.
        fit = _images.FORMATS[self.format].longest_side / max(edited.size)
        return saved(scaled(edited, fit) if fit < 1 else edited, self.format, self.quality)


STANDARD_EDITS = (
    Edit("none"),
    *(Edit(f"JPEG {quality}", format="jpeg", quality=quality) for quality in (90, 75, 50, 30)),
    Edit("WebP 75", format="webp", quality=75),
    Edit("noise 5", lambda image, seed: noisy(image, 5, seed)),
    Edit("noise 10", lambda image, seed: noisy(image, 10, seed)),
    Edit("noise 20", lambda image, seed: noisy(image, 20, seed)),
    Edit("blur 1", lambda image, _: blurred(image, 1)),
    Edit("resize 50%", lambda image, _: scaled(image, 0.5)),
    Edit("resize 75%", lambda image, _: scaled(image, 0.75)),
    Edit("resize 150%", lambda image, _: scaled(image, 1.5)),
    Edit("crop to half", lambda image, _: cropped(image, 0.5)),
    Edit("crop to a quarter", lambda image, _: cropped(image, 0.25, (0.1, 0.37))),
    Edit("rotate 90", lambda image, _: rotated(image, 90)),
    Edit("mirror", lambda image, _: ImageOps.mirror(image)),
    Edit("rotate 5", lambda image, _: rotated(image, 5)),
    Edit("greyscale", lambda image, _: image.convert("L")),
    Edit("brightness 130%", lambda image, _: ImageEnhance.Brightness(image).enhance(1.3)),
    Edit("resize 75%, JPEG 70", lambda image, _: scaled(image, 0.75), "jpeg", 70),
)
SCREENSHOT = Edit("screenshot", lambda image, _: scaled(cropped(image, 0.5), 0.8), "jpeg", 75)
PERSPECTIVE = Edit("perspective 0.3", lambda image, seed: in_perspective(image, 0.3, seed))
CAMERA = Edit(
    "camera 20°", lambda image, seed: camera_shot(image, 20, seed), "jpeg", CAMERA_QUALITY
)


def _random_crop(image: Image.Image, side: float, seed: int | None) -> Image.Image:
    across, down = np.random.default_rng(seed).uniform(0, 1 - side, 2)
    return cropped(image, side**2, (across, down))


def _hue_turned(image: Image.Image, turns: float) -> Image.Image:
    table = [(hue + round(255 * turns)) % 256 for hue in range(256)] + 2 * list(range(256))
    return image.convert("HSV").point(table).convert("RGB")


def _blurred_by_kernel(image: Image.Image, side: int) -> Image.Image:
    import scipy.ndimage  # slow to import, and the report does without

    levels = np.asarray(image, np.float32)
    levels = scipy.ndimage.gaussian_filter(
        levels, 0.15 * side + 0.35, radius=side // 2, axes=(0, 1)
    )
    return Image.fromarray(np.rint(levels).astype(np.uint8))


def _compressed_cropped_dimmed(image: Image.Image, quality: int, seed: int | None) -> Image.Image:
    compressed = Image.open(io.BytesIO(saved(image, "jpeg", quality)))
    return ImageEnhance.Brightness(_random_crop(compressed, 0.71, seed)).enhance(0.5)


def _each(
    name: str, change: Callable[[Image.Image, Any, int | None], Image.Image], *strengths: float
) -> Iterator[Edit]:
    def at(strength: float) -> Edit:
        return Edit(f"{name} {strength:g}", lambda image, seed: change(image, strength, seed))

    return map(at, strengths)


_SIDES = (0.32, 0.45, 0.55, 0.63, 0.71, 0.77, 0.84, 0.89, 0.95, 1)
_FACTORS = (0.1, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2)

VIDEOSEAL_EDITS = (
    *(edit for edit in STANDARD_EDITS if edit.name in ("none", "mirror", "greyscale")),
    *_each("rotate", lambda image, by, _: image.rotate(by, expand=by == 90), 5, 10, 30, 45, 90),
    *_each("resize", lambda image, by, _: scaled(image, by, Image.Resampling.BILINEAR), *_SIDES),
    *_each("crop", _random_crop, *_SIDES),
    *_each("perspective", in_perspective, *(tenths / 10 for tenths in range(1, 9))),
    *_each("brightness", lambda im, by, _: ImageEnhance.Brightness(im).enhance(by), *_FACTORS),
    *_each("contrast", lambda im, by, _: ImageEnhance.Contrast(im).enhance(by), *_FACTORS),
    *_each("hue", lambda image, by, _: _hue_turned(image, by), *(n / 10 for n in range(-4, 6))),
    *(Edit(f"JPEG {quality}", format="jpeg", quality=quality) for quality in range(40, 100, 10)),
    *_each("blur", lambda image, side, _: _blurred_by_kernel(image, side), 3, 5, 9, 13, 17),
    *_each("JPEG, crop and dim", _compressed_cropped_dimmed, 40, 60, 80),
)
"""The 78 edits on which Meta validates VideoSeal."""

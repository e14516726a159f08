"""Edit a picture on request, to see what its mark survives."""

from collections.abc import Callable
from dataclasses import dataclass, field

from PIL import Image

from spreadmark import _checks, _images
from spreadmark._compute import Progress
from spreadmark._images import MAX_PIXELS, ImageFile, ImageInput
from spreadmark._progress import Meter
from spreadmark.errors import TooLargeError
from spreadmark.photo._edits.basic import (
    blurred,
    cropped,
    in_perspective,
    noisy,
    rotated,
    saved,
    scaled,
)
from spreadmark.photo._edits.bending import MAX_BEND, bent
from spreadmark.photo._edits.camera import CAMERA_QUALITY, MAX_TILT, camera_shot


@dataclass(frozen=True)
class EditedPhoto(ImageFile):
    """An edited file: a JPEG if a quality or a camera was asked for, and otherwise a PNG."""

    data: bytes = field(repr=False)
    format: str
    media_type: str
    extension: str
    width: int
    height: int


def attack(
    image: ImageInput,
    *,
    sigma: float | None = None,
    jpeg_quality: int | None = None,
    scale: float | None = None,
    crop: float | None = None,
    rotate: float | None = None,
    blur: float | None = None,
    perspective: float | None = None,
    camera: float | None = None,
    bend: float | None = None,
    seed: int | None = None,
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> EditedPhoto:
    """Edit an image file as it is displayed on a white page, to see what a mark survives.

    The edits are applied in the order below.

    Args:
        image: A file's bytes, a path, an open file, a PIL image or an array.
        bend: Displace the picture smoothly at random, by this share of its long side (rms), 0 to
            0.05. At 0.01 it is hard to notice.
        perspective: Move each corner inwards by up to this share of half of each side, 0 to 0.8.
        rotate: Degrees anticlockwise. The canvas stays, except for quarter turns.
        crop: The share of the area that is kept, about the centre.
        scale: The factor to resize by.
        camera: Simulate a 2000 x 1500 camera shot of a screen, tilted by 0 to 60 degrees.
        blur: The radius of a Gaussian blur, in pixels.
        sigma: Gaussian noise, in grey levels.
        jpeg_quality: Save as a JPEG of this quality. A camera saves at 85 unless this is given.
        seed: Makes the noise, the bend, the corners and the camera repeatable.
        max_pixels: Refuse a larger picture, coming in or going out.
        progress: Told the fraction done between edits. It may raise to stop the work.

    >>> copy = attack("marked.jpg", crop=0.5, jpeg_quality=75)
    >>> decode(copy.data, key="secret").found
    True
    """
    for name, value, low, high in (
        ("sigma", sigma, 0, 255),
        ("scale", scale, 0.01, 16),
        ("crop", crop, 0.0001, 1),
        ("rotate", rotate, -360, 360),
        ("blur", blur, 0, 100),
        ("perspective", perspective, 0, 0.8),
        ("camera", camera, 0, MAX_TILT),
        ("bend", bend, 0, MAX_BEND),
    ):
        if value is not None:
            _checks.number(name, value, low, high)
    if jpeg_quality is not None:
        _checks.integer("jpeg_quality", jpeg_quality, 1, 100)
    _checks.seed(seed)
    file = _images.readable(image)
    width, height = _images.image_size(file, max_pixels=max_pixels)
    if width * height * (crop or 1) * (scale or 1) ** 2 > max_pixels:
        raise TooLargeError(
            f"Scaled by {scale:g}, the image would be over the limit of {max_pixels:,} pixels. "
            "Use a smaller scale."
        )

    steps: list[tuple[float | None, Callable[[Image.Image, float], Image.Image]]] = [
        (bend or None, lambda image, by: bent(image, by, seed)),
        (perspective or None, lambda image, by: in_perspective(image, by, seed)),
        (rotate or None, rotated),
        (crop, cropped),
        (scale, scaled),
        (camera, lambda image, by: camera_shot(image, by, seed)),
        (blur or None, blurred),
        (sigma or None, lambda image, by: noisy(image, by, seed)),
    ]
    report = Meter(progress)
    edited = _images.read_picture(file, max_pixels=max_pixels).displayed()
    for done, (amount, edit) in enumerate(steps, start=1):
        report(done / (len(steps) + 2))
        if amount is not None:
            edited = edit(edited, amount)
    if camera is not None:
        jpeg_quality = jpeg_quality or CAMERA_QUALITY
    report(1 - 1 / (len(steps) + 2))
    name = "png" if jpeg_quality is None else "jpeg"
    _images.check_size(name, *edited.size)
    kind = _images.FORMATS[name]
    data = saved(edited, name, jpeg_quality)
    report(1.0)
    return EditedPhoto(data, name, kind.media_type, kind.extension, *edited.size)

"""Mark a photo, put it through the standard edits, and say which the mark survives."""

from collections.abc import Callable
from dataclasses import dataclass

from PIL import Image, ImageEnhance, ImageOps

from spreadmark import _checks, _images
from spreadmark._compute import Progress
from spreadmark._images import MAX_PIXELS
from spreadmark._progress import Meter
from spreadmark.photo._decode import decode
from spreadmark.photo._edits.attack import blurred, cropped, noisy, rotated, saved, scaled
from spreadmark.photo._embed import embed


@dataclass(frozen=True)
class Edit:
    """A change to the pixels, given a seed, and then the format that they are saved in."""

    name: str
    change: Callable[[Image.Image, int | None], Image.Image] = lambda image, _: image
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


@dataclass(frozen=True)
class EditResult:
    """Whether the whole payload came back after one edit, and with what margin."""

    name: str
    survived: bool
    margin_db: float | None


@dataclass(frozen=True)
class RobustnessReport:
    """The marked photo's PSNR, and the result of each edit."""

    psnr: float
    edits: tuple[EditResult, ...]


def robustness_report(
    image: bytes,
    *,
    key: str,
    payload: str | bytes,
    psnr: float | None = None,
    seed: int | None = 0,
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> RobustnessReport:
    """Mark an image file as `embed` does, and read it after 21 standard edits and a screenshot."""
    _checks.seed(seed)
    edits = (*STANDARD_EDITS, SCREENSHOT)
    meter = Meter(progress)

    def step(done: int) -> Meter:
        return meter.part((done + 1) / (len(edits) + 1))

    marked = embed(
        image, key=key, payload=payload, psnr=psnr, max_pixels=max_pixels, progress=step(0)
    )
    displayed = _images.read_picture(marked.data, max_pixels=max_pixels).displayed()
    expected = payload.encode() if isinstance(payload, str) else payload
    results = []
    for done, edit in enumerate(edits, start=1):
        edited = edit.apply(displayed, seed)
        reading = decode(edited, key=key, max_pixels=3 * max_pixels, progress=step(done))
        survived = reading.payload == expected
        results.append(EditResult(edit.name, survived, reading.margin_db if survived else None))
    return RobustnessReport(marked.psnr, tuple(results))

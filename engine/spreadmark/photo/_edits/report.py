"""Mark a photo, put it through the standard edits, and say which the mark survives."""

from dataclasses import dataclass

from spreadmark import _checks, _images
from spreadmark._compute import Progress
from spreadmark._images import MAX_PIXELS
from spreadmark._progress import Meter
from spreadmark.photo._decode import decode
from spreadmark.photo._edits.suites import CAMERA, PERSPECTIVE, SCREENSHOT, STANDARD_EDITS
from spreadmark.photo._embed import embed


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
    edits = (*STANDARD_EDITS, SCREENSHOT, PERSPECTIVE, CAMERA)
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

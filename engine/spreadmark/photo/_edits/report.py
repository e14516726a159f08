"""Mark a photo, put it through the standard edits, and say which the mark survives."""

from dataclasses import dataclass

from spreadmark import _checks, _images
from spreadmark._compute import Progress
from spreadmark._images import MAX_PIXELS, ImageInput
from spreadmark._marks.embedding import embed
from spreadmark._marks.marking.strength import Strength
from spreadmark._progress import Meter
from spreadmark._recipients.names import recipient_id
from spreadmark.photo._decode import decode
from spreadmark.photo._edits.suites import CAMERA, PERSPECTIVE, SCREENSHOT, STANDARD_EDITS


@dataclass(frozen=True)
class EditResult:
    """Whether the whole message came back after one edit, and with what margin."""

    name: str
    survived: bool
    margin_db: float | None


@dataclass(frozen=True)
class RobustnessReport:
    """The marked photo's PSNR, and the result of each edit."""

    psnr: float
    edits: tuple[EditResult, ...]

    def __repr__(self) -> str:
        lost = [edit.name for edit in self.edits if not edit.survived]
        return f"<RobustnessReport: {self.psnr} dB, {len(self.edits)} edits, lost under {lost}>"


def robustness_report(
    image: ImageInput,
    *,
    key: str,
    payload: str | bytes | None = None,
    recipient: str | None = None,
    strength: Strength | None = None,
    psnr: float | None = None,
    seed: int | None = 0,
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> RobustnessReport:
    """Mark a picture as `embed` does, and read it after each of 24 edits.

    They are the 21 standard ones, of which the first is none, and then a screenshot, a perspective
    and a simulated camera shot.

    Args:
        image: A file's bytes, a path, an open file, a PIL image or an array.
        key: The secret to mark and read with.
        payload: The message, as for `embed`.
        recipient: Instead of `payload`, as for `embed`.
        strength: "robust" or "invisible", as for `embed`.
        psnr: Instead of `strength`, as for `embed`.
        seed: Makes the noise, the perspective and the camera repeatable.
        max_pixels: Refuse a larger picture.
        progress: Told the fraction done now and then. It may raise to stop the work.

    >>> report = robustness_report("photo.jpg", key="secret", payload="417", strength="invisible")
    >>> [edit.name for edit in report.edits if not edit.survived]
    []
    """
    _checks.seed(seed)
    edits = (*STANDARD_EDITS, SCREENSHOT, PERSPECTIVE, CAMERA)
    meter = Meter(progress)

    def step(done: int) -> Meter:
        return meter.part((done + 1) / (len(edits) + 1))

    marked = embed(
        image,
        key=key,
        payload=payload,
        recipient=recipient,
        strength=strength,
        psnr=psnr,
        max_pixels=max_pixels,
        progress=step(0),
    )
    displayed = _images.read_picture(marked.data, max_pixels=max_pixels).displayed()
    sent = payload if recipient is None else recipient_id(recipient, key)
    expected = sent.encode() if isinstance(sent, str) else sent
    results = []
    for done, edit in enumerate(edits, start=1):
        edited = edit.apply(displayed, seed)
        reading = decode(edited, key=key, max_pixels=3 * max_pixels, progress=step(done))
        survived = reading.payload == expected
        results.append(EditResult(edit.name, survived, reading.margin_db if survived else None))
    return RobustnessReport(marked.psnr, tuple(results))

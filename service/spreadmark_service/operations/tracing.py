"""From a leaked photo and a list of recipients to a name."""

import base64
import io
from typing import Literal

from pydantic import Field, field_validator

from spreadmark import photo
from spreadmark_service.operations.base import Progress, Result
from spreadmark_service.operations.examination import Examination, OriginalName
from spreadmark_service.operations.keyed import KeyName
from spreadmark_service.operations.photos import SamePicture
from spreadmark_service.settings import Settings

# Without the original, a poor copy is scored at every period that its mark could have.
_SECONDS_PER_NAME, _SECONDS_PER_NAME_BLINDLY = 60e-6, 250e-6

Reason = Literal["no_mark", "not_listed", "other_picture", "moved_mark", "original_is_marked"]


class Match(Result):
    """A recipient whose copy went into the leak."""

    recipient: str = Field(description="As listed.", examples=["agency-a@example.com"])
    score: float = Field(
        description="How strongly the copy carries this recipient's mark. The innocent score "
        "about 0, give or take 1.",
        examples=[38.2],
    )
    chance: float = Field(
        description="A bound on the probability that anyone innocent in the list scores as high. "
        "A match needs less than one in a million.",
        examples=[1e-9],
    )
    bound: bool = Field(
        description="Whether the name is confirmed by the layer that is tied to this very picture, "
        "which cannot be copied from another. If not, the match could have been planted. False "
        "without the original, for an earlier release's copy, and where the layer is too faint."
    )


class PhotoTraceResult(Result):
    """Whose copies a leak was made from."""

    found: bool = Field(description="Whether anyone is named.")
    same_picture: SamePicture
    marked: bool = Field(description="Whether a mark under this key is there, whoever it is for.")
    matches: list[Match] = Field(description="Strongest first. None if `same_picture` is false.")
    reason: Reason | None = Field(
        description="Why nobody is named, or null if someone is. `not_listed` is a mark for nobody "
        "listed, or too faint, and `moved_mark` one that was not made for the original."
    )
    complete: bool = Field(
        description="False if the file may hold more names: a budget ended the search, or it "
        "also shows other originals than the one that it was traced against."
    )
    aligned_image: str | None = Field(
        default=None,
        description="With `include_aligned`: the copy laid over the original's frame, a JPEG in "
        "base64. Null if it could not be placed.",
    )
    original_name: OriginalName = None
    key_name: KeyName = None
    verdict: list[str] = Field(
        default_factory=list,
        description="The answer in one sentence for people, and then what else they should know.",
    )
    report_html: str | None = Field(
        default=None,
        description="With `include_report`: one self-contained HTML file, to print or hand on. It "
        "holds no key, no script, and no name but those matched.",
    )


class PhotoTraceRequest(Examination):
    """A leaked copy, who got a copy, and if possible the original."""

    recipients: str = Field(
        repr=False,
        description="One name or address a line, or a table as /v1/photos/recipients reads it, up "
        "to 100,000. Each is also tried as a `text`.",
        examples=["agency-a@example.com\nagency-b@example.com"],
    )
    include_aligned: bool = Field(False, description="Whether to return `aligned_image`.")
    include_report: bool = Field(False, description="Whether to return `report_html`.")

    @field_validator("recipients")
    @classmethod
    def _is_text(cls, recipients: str) -> str:
        if "\0" in recipients:
            raise ValueError("this is not text in UTF-8. Save the list as that, one name a line")
        return recipients

    def estimate(self, settings: Settings) -> float:
        names = min(self.recipients.count("\n") + 1, photo.MAX_RECIPIENTS)
        each = _SECONDS_PER_NAME if self.original or self.archive else _SECONDS_PER_NAME_BLINDLY
        return super().estimate(settings) + names * each

    def check(self, settings: Settings) -> None:
        super().check(settings)
        arguments = self.arguments("include_aligned", "include_report")
        photo.check_trace(**arguments, max_pixels=settings.max_pixels)

    def run(self, settings: Settings, progress: Progress) -> PhotoTraceResult:
        leak = io.BytesIO(self.image.data)
        leak.name = self.image.name  # for the report
        arguments = self.arguments("include_aligned") | self.originals(settings)
        arguments["image"] = leak
        trace = photo.trace(**arguments, max_pixels=settings.max_pixels, progress=progress)
        result = PhotoTraceResult.model_validate(trace)
        result.verdict = list(photo.verdict_of(trace))
        if self.include_aligned and trace.aligned is not None:
            result.aligned_image = base64.b64encode(trace.aligned.data).decode()
        return result

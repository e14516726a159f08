"""From a leaked photo and a list of recipients to a name."""

import base64
from typing import Any

from pydantic import Field, field_validator

from spreadmark import photo
from spreadmark_service.operations.base import Progress, Reply, Result
from spreadmark_service.operations.photo_files import Examination
from spreadmark_service.operations.photos import SamePicture
from spreadmark_service.settings import Settings

_SECONDS_PER_NAME = 40e-6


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


class PhotoTraceResult(Result):
    """Whose copies a leak was made from."""

    found: bool = Field(description="Whether anyone is named.")
    same_picture: SamePicture
    marked: bool = Field(description="Whether a mark under this key is there, whoever it is for.")
    matches: list[Match] = Field(description="Strongest first. None if `same_picture` is false.")
    aligned_image: str | None = Field(
        default=None,
        description="With `include_aligned`: the copy laid over the original's frame, a JPEG in "
        "base64. Null if it could not be placed.",
    )


class PhotoTraceRequest(Examination):
    """A leaked copy, who got a copy, and if possible the original."""

    recipients: str = Field(
        repr=False,
        description="One name or address a line, up to 100,000. Each is also tried as a `text`.",
        examples=["agency-a@example.com\nagency-b@example.com"],
    )
    include_aligned: bool = Field(False, description="Whether to return `aligned_image`.")

    @field_validator("recipients")
    @classmethod
    def _is_text(cls, recipients: str) -> str:
        if "\0" in recipients:
            raise ValueError("this is not text in UTF-8. Save the list as that, one name a line")
        return recipients

    def estimate(self, settings: Settings) -> float:
        names = min(self.recipients.count("\n") + 1, photo.MAX_RECIPIENTS)
        return super().estimate(settings) + names * _SECONDS_PER_NAME

    def check(self, settings: Settings) -> None:
        super().check(settings)
        photo.check_trace(**self._for_engine(settings))

    def run(self, settings: Settings, progress: Progress) -> Reply:
        trace = photo.trace(**self._for_engine(settings), progress=progress)
        result = PhotoTraceResult.model_validate(trace)
        if self.include_aligned and trace.aligned is not None:
            result.aligned_image = base64.b64encode(trace.aligned.data).decode()
        return result.reply()

    def _for_engine(self, settings: Settings) -> dict[str, Any]:
        return {**self.arguments("include_aligned"), "max_pixels": settings.max_pixels}

"""From a leaked photo and a list of recipients to a name."""

import base64
import dataclasses
import functools
import hashlib
import io
import json
import logging
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, PrivateAttr, field_validator

from spreadmark import photo
from spreadmark_service.operations.base import Progress, Result
from spreadmark_service.operations.examination import CutShort, Examination, OriginalName
from spreadmark_service.operations.keyed import KeyName
from spreadmark_service.operations.photos import SamePicture
from spreadmark_service.problems import ServiceError
from spreadmark_service.register.models import SentCopy
from spreadmark_service.settings import Settings

_log = logging.getLogger(__name__)

# Without the original, a poor copy is scored at every period that its mark could have.
_SECONDS_PER_NAME, _SECONDS_PER_NAME_BLINDLY = 60e-6, 250e-6
_SEARCH_SECONDS = 4.0

Reason = Literal["unconfirmed", "no_mark", "not_listed", "other_picture", "original_is_marked"]
OUTCOMES = ("match", "lead", *(one for one in get_args(Reason) if one != "unconfirmed"))
Doubt = Literal["layer_not_found", "no_layer", "shared_id", "smaller_copy"]


class Match(Result):
    """A recipient whose mark is in the leak: a match if it is `bound`, and otherwise a lead."""

    recipient: str = Field(description="As listed.", examples=["agency-a@example.com"])
    score: float = Field(
        description="How strongly the copy carries this recipient's mark. The innocent score "
        "about 0, give or take 1.",
        examples=[38.2],
    )
    chance: float = Field(
        description="A bound on the probability that anyone innocent in the list scores as high "
        "by accident. It is always less than one in a million.",
        examples=[2e-10],
    )
    bound: bool = Field(
        description="Whether the name is confirmed by the layer that is tied to this very picture, "
        "which cannot be copied from another. True for a match, and false for a lead."
    )
    odds: Annotated[str, BeforeValidator(lambda chance: photo.odds_of(chance))] = Field(
        validation_alias="chance",
        description="`chance` in words.",
        examples=["under 1 in a billion"],
    )
    original_name: OriginalName = None
    original_page: int | None = Field(
        default=None, description="The page that shows this picture, if the original is a document."
    )
    page: int = Field(
        description="The leak's page or frame, from 1. If the leak is a single picture and its "
        "original a document: `original_page`.",
        examples=[1],
    )
    box: list[int] = Field(
        description="Roughly where on it: left, top, right and bottom, in displayed pixels.",
        examples=[[0, 0, 2048, 1365]],
    )
    doubt: Doubt | None = Field(
        description="Why a lead is not a match: its layer was not found, its kind of mark has "
        "none, listed names that differ only by case share it, or a smaller copy of theirs was "
        "mixed in. Null for a match."
    )
    vouches_up_to: int | None = Field(
        description="If the leak is larger than any part of a match's layer that was found: the "
        "longest side, in pixels, of a version of their copy that would explain the match.",
        examples=[700],
    )
    asset: str | None = Field(description="The id of the asset, if the register was searched.")
    copies: list[SentCopy] = Field(
        default_factory=list,
        description="If the register was searched: each time that they were sent this picture, "
        "from the first.",
    )


class PhotoTraceResult(Result):
    """Whose copies a leak was made from."""

    found: bool = Field(description="Whether there is a match. A lead does not count.")
    same_picture: SamePicture
    marked: bool = Field(description="Whether a mark under this key is there, whoever it is for.")
    matches: list[Match] = Field(
        description="Everyone whom the picture's own layer confirms, strongest first. A person "
        "comes once for each original picture."
    )
    leads: list[Match] = Field(
        description="Everyone else whose mark is there. A lead is no evidence against anyone."
    )
    reason: Reason | None = Field(
        description="Why there is no match, or null if there is one. `unconfirmed` is for leads, "
        "and `not_listed` for a mark that is for nobody listed, or too faint."
    )
    complete: bool = Field(
        description="False if anything was left unsearched, so that the file may hold more names."
    )
    cut_short: CutShort
    aligned_image: str | None = Field(
        default=None,
        description="With `include_aligned`: the copy laid over the original's frame, a JPEG in "
        "base64. Null if it could not be placed.",
    )
    original_name: OriginalName = None
    key_name: KeyName = None
    verdict: list[str] = Field(
        default_factory=list,
        description="The answer for people: a headline, and then what else they should know. "
        "With no match, the last says what to do next.",
    )
    report_html: str | None = Field(
        default=None,
        description="With `include_report`: one self-contained HTML file, to print or hand on. It "
        "holds no key, no script, and no name but those matched.",
    )


class PhotoTraceRequest(Examination):
    """A leaked copy. Unless the register knows it: who got a copy, the key and the original."""

    recipients: str = Field(
        default_factory=str,
        repr=False,
        description="One name or address a line, or a table as /v1/photos/recipients reads it, up "
        "to 100,000. Each is also tried as a `text`. Absent: the register is searched, which "
        "needs no key and no original.",
        examples=["agency-a@example.com\nagency-b@example.com"],
    )
    include_aligned: bool = Field(False, description="Whether to return `aligned_image`.")
    include_report: bool = Field(False, description="Whether to return `report_html`.")
    report_master: bool = Field(
        True,
        description="Whether a report from the register shows the part of the master that leaked. "
        "It never does to a token without the right `manage`.",
    )
    report_column: str | None = Field(
        None,
        description="For the report's command to repeat the trace: the `column` of your file that "
        "`recipients` were taken from.",
    )
    report_header: int | None = Field(
        None, ge=0, description="Likewise, the `header` with which your file was read."
    )
    _candidates: Any = PrivateAttr(None)

    def among(self, candidates: "photo.Candidates") -> Self:
        """Return the operation for a list that is parsed already, in place of `recipients`."""
        operation = self.model_copy()
        operation._candidates = candidates
        return operation

    @property
    def searches_register(self) -> bool:
        return not self.recipients and self._candidates is None

    def for_rights(self, rights: frozenset[str]) -> Self:
        """Return the operation as a token with these rights may have it."""
        if self.searches_register and "manage" not in rights:
            return self.model_copy(update={"report_master": False})
        return self

    def log(self, reply: bytes, **facts: str) -> str:
        """Log who traced which file, and return the outcome. Nobody that it found is named."""
        result = json.loads(reply)
        outcome = "match" if result["found"] else "lead" if result["leads"] else result["reason"]
        leak = hashlib.sha256(self.image.data).hexdigest()
        told = {"token": self.token, "leak_sha256": leak, "outcome": outcome}
        _log.info("Traced %s for %s: %s", leak, self.token or "anyone", outcome, extra=told | facts)
        return str(outcome)

    def completed(self, settings: Settings) -> Self:
        if not self.searches_register:
            return super().completed(settings)
        if self.key or self.key_name or self.original or self.archive:
            raise ServiceError(
                422,
                "missing_field",
                "`recipients` is missing. To search the register, send no key and no original.",
            )
        return self

    def arguments(self, *without: str) -> dict[str, Any]:
        if self._candidates is None:
            parsed = photo.candidates_of(self.recipients)
            header = parsed.header if self.report_header is None else self.report_header
            self._candidates = dataclasses.replace(
                parsed, column=self.report_column or parsed.column, header=header
            )
        others = super().arguments("report_master", "report_column", "report_header", *without)
        return others | {"recipients": self._candidates}

    @field_validator("recipients")
    @classmethod
    def _is_text(cls, recipients: str) -> str:
        if "\0" in recipients:
            raise ValueError("this is not text in UTF-8. Save the list as that, one name a line")
        return recipients

    def estimate(self, settings: Settings) -> float:
        names = min(self.recipients.count("\n") + 1, photo.MAX_RECIPIENTS)
        each = _SECONDS_PER_NAME if self.original or self.archive else _SECONDS_PER_NAME_BLINDLY
        return super().estimate(settings) + names * each + self.searches_register * _SEARCH_SECONDS

    def check(self, settings: Settings) -> None:
        super().check(settings)
        if not self.searches_register:
            arguments = self.arguments("include_aligned", "include_report")
            photo.check_trace(**arguments, max_pixels=settings.max_pixels)

    def run(self, settings: Settings, progress: Progress) -> PhotoTraceResult:
        leak = io.BytesIO(self.image.data)
        leak.name = self.image.name  # for the report
        given: dict[str, Any] = {"max_pixels": settings.max_pixels, "progress": progress}
        if self.searches_register:
            result, trace = self._in_register(leak, settings, given)
        else:
            given |= self.arguments("include_aligned") | self.originals(settings) | {"image": leak}
            trace = photo.trace(**given)
            result = PhotoTraceResult.model_validate(trace)
        result.verdict = list(photo.verdict_of(trace))
        if self.include_aligned and trace.aligned is not None:
            result.aligned_image = base64.b64encode(trace.aligned.data).decode()
        return result

    def _in_register(
        self, leak: io.BytesIO, settings: Settings, given: dict[str, Any]
    ) -> tuple[PhotoTraceResult, "photo.Trace"]:
        from spreadmark_service.register.register import register_of  # slow, for a command

        register = register_of(settings)
        trace = photo.trace_sent(
            leak,
            register,
            include_report=self.include_report,
            report_master=self.report_master,
            **given,
        )
        result = PhotoTraceResult.model_validate(trace)
        sent = functools.cache(lambda *whose: list(register.ledger.each(*whose))[::-1])
        for one in (*result.matches, *result.leads):
            one.copies = sent(one.asset, one.recipient)
        return result, trace

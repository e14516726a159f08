"""Reading a list of recipients, however it was saved."""

from typing import Annotated, Literal

from pydantic import Field

from spreadmark import InvalidValueError, photo
from spreadmark_service.operations.base import Operation, Progress, Result
from spreadmark_service.operations.fields import Upload
from spreadmark_service.settings import Settings

_SECONDS_PER_BYTE = 2e-6

HeaderLine = Annotated[
    int | None,
    Field(
        ge=0,
        description="The number of the list's header line, or 0 if it has none. Needed only after "
        "the error `header_in_doubt`.",
    ),
]


class LeftOutLine(Result):
    """A line that is not blank, and gave no new name."""

    line: int = Field(description="Its number, from 1.", examples=[1])
    text: str = Field(description="Its cells, cut at 200 characters.", examples=["name, email"])
    reason: Literal["title", "header", "comment", "total", "no_name", "repeat", "hidden"]


class PhotoRecipientsResult(Result):
    """The names in a list, and how it was understood."""

    recipients: list[str] = Field(
        description="Each name once. Empty only if `column` is null.",
        examples=[["agency-a@example.com", "agency-b@example.com"]],
    )
    text: str = Field(
        description="What to send as `recipients` for exactly these names.",
        examples=["agency-a@example.com\nagency-b@example.com"],
    )
    column: str | None = Field(
        description="The column that was read. Null if several could be meant: ask again with one "
        "of `columns`.",
        examples=["email"],
    )
    columns: list[str] = Field(
        description="What `column` can be: each heading, or a number where there is none.",
        examples=[["name", "email"]],
    )
    examples: list[str] = Field(
        description="The first value in each of `columns`.",
        examples=[["Agency A", "agency-a@example.com"]],
    )
    left_out: list[LeftOutLine]
    namesakes: list[str] = Field(
        description="Each name on rows whose other cells differ, in words and with both lines. "
        "Such a list can be traced against, but not marked for."
    )
    remarks: list[str] = Field(description="What to tell whoever gave the list, in sentences.")


class PhotoRecipientsRequest(Operation):
    """A list of people, and if need be how to read it."""

    list: Upload = Field(
        description="Text with a name on each line, a table such as CSV, or a workbook: .xlsx, "
        ".ods or .xls."
    )
    column: str | None = Field(
        None, description="The column with the names: its heading, or its number from 1."
    )
    header: HeaderLine = None
    encoding: str | None = Field(
        None, description="The code page, such as `cp1251`, if it is not Unicode or Windows-1252."
    )

    def estimate(self, settings: Settings) -> float:
        return len(self.list) * _SECONDS_PER_BYTE

    def run(self, settings: Settings, progress: Progress) -> PhotoRecipientsResult:
        try:
            listed = photo.read_recipients(**self.arguments())
        except photo.SeveralColumnsError as doubt:
            return PhotoRecipientsResult(
                recipients=[],
                text="",
                column=None,
                columns=[*doubt.columns],
                examples=[*doubt.columns.values()],
                left_out=[],
                namesakes=[],
                remarks=[doubt.detail],
            )
        _require_traceable(listed)
        return PhotoRecipientsResult(
            recipients=[_on_one_line(name) for name in listed.recipients],
            text=listed.text,
            column=listed.column,
            columns=[*listed.columns],
            examples=[*listed.columns.values()],
            left_out=[LeftOutLine.model_validate(line) for line in listed.left_out],
            namesakes=[*listed.namesakes.values()],
            remarks=[*listed.remarks],
        )


def _on_one_line(name: str) -> str:
    """A spreadsheet's cell may hold a line break, which counts as a space in a name."""
    return " ".join(filter(None, name.splitlines()))


def _require_traceable(listed: "photo.RecipientList") -> None:
    if len(listed.recipients) > photo.MAX_RECIPIENTS:
        raise InvalidValueError(
            f"It has {len(listed.recipients):,} names, and a trace takes "
            f"{photo.MAX_RECIPIENTS:,}. Part the list.",
            "too_many_recipients",
        )

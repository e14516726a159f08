"""What every operation has in common: fields go in, and a `Result` or files come out."""

import abc
import json
import string
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, Self
from urllib.parse import quote

from pydantic import BaseModel, ConfigDict, PrivateAttr

from spreadmark_service.operations.fields import Fields
from spreadmark_service.problems import ServiceError
from spreadmark_service.settings import Settings

if TYPE_CHECKING:
    from spreadmark import copies, photo
    from spreadmark_service.register.ledger import Order

    class PartSink(copies.Sink, Protocol):
        """Where a part's files go."""

        def send(self, order: Order) -> photo.MarkedPhoto:
            """Return a copy from the register, which records it once."""


Progress = Callable[[float], None]
"""Told the fraction of the work done. It raises to stop the work."""

_ACRONYMS = ("psnr", "db")
_PLAIN_IN_A_HEADER = string.punctuation.replace("%", "") + " "


@dataclass(frozen=True)
class Reply:
    """A result in HTTP's terms, which a route sends and a job stores."""

    body: bytes
    media_type: str
    headers: dict[str, str] = field(default_factory=dict)


class Result(BaseModel):
    """A result that is JSON, read from the attributes of the engine's result."""

    model_config = ConfigDict(
        from_attributes=True, json_schema_serialization_defaults_required=True
    )

    def record(self) -> dict[str, Any]:
        """Return the JSON as a client would parse it."""
        return dict(json.loads(self.model_dump_json()))

    def reply(self) -> Reply:
        return Reply(self.model_dump_json().encode(), "application/json")


@dataclass(frozen=True, kw_only=True)
class File:
    """A result that is a file. The fields that a subclass adds are facts about it."""

    body: bytes = field(repr=False)
    media_type: str
    stem: str
    extension: str

    def facts(self) -> dict[str, Any]:
        """Return the facts that are not None, by name, with floats cut to six digits."""
        added = {fact.name: getattr(self, fact.name) for fact in fields(self)[len(fields(File)) :]}
        return {
            name: float(_in_a_header(value)) if isinstance(value, float) else value
            for name, value in added.items()
            if value is not None
        }

    def record(self) -> dict[str, Any]:
        """Return what a command's line of JSON says of the file."""
        return {"media_type": self.media_type, **self.facts()}

    def reply(self) -> Reply:
        """Return the file with a header for each fact: `margin_db` as `Watermark-Margin-DB`."""
        facts = {_header(name): _in_a_header(value) for name, value in self.facts().items()}
        headers = {"Content-Disposition": f'inline; filename="{self.stem}.{self.extension}"'}
        return Reply(self.body, self.media_type, headers | {k: v for k, v in facts.items() if v})


@dataclass(frozen=True, kw_only=True)
class ImageFile(File):
    width: int
    height: int


def _header(fact: str) -> str:
    words = fact.lower().split("_")
    return "-".join(w.upper() if w in _ACRONYMS else w.title() for w in ("watermark", *words))


def _in_a_header(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return quote(",".join(value) if isinstance(value, list) else str(value), _PLAIN_IN_A_HEADER)


class Part(NamedTuple):
    """A share of a job, which any worker may take: one uploaded file, for some recipients."""

    place: int
    """Which of the uploads."""
    input: str
    recipients: dict[str, int]
    """Each one's place in the request."""


class Plan(NamedTuple):
    """What a job in parts must know of its request, to share out the work and keep room."""

    parts: Sequence[Part]
    expected_bytes: int
    remarks: Sequence[str]
    key_name: str | None
    summary: str
    """What it makes, in words."""
    advice: str
    """What to send instead, if there is no room for that."""
    recorded: bool = False
    """Whether the register records the copies."""


class Task(Fields, abc.ABC):
    """The fields of a request, and their checks. Its work is done whole, or in parts."""

    keeps_file_names: ClassVar[bool] = False
    """Whether the result depends on what the uploads are called."""

    _token: str | None = PrivateAttr(None)

    @property
    def token(self) -> str | None:
        """The name of the token that asked for it."""
        return self._token

    def by(self, token: str | None) -> Self:
        """Return the operation as the token with this name asked for it."""
        operation = self.model_copy()
        operation._token = token
        return operation

    def completed(self, settings: Settings) -> Self:
        """Return the operation with what the operator's settings supply filled in."""
        return self

    def estimate(self, settings: Settings) -> float:
        """Return roughly how many seconds of one core the work takes, reading only headers."""
        return 0

    def check(self, settings: Settings) -> None:
        """Raise now whatever the work is sure to raise, so that a job is refused at submission."""
        self.estimate(settings)
        self.require_memory(settings)

    def memory(self, settings: Settings) -> float:
        """Return about the most bytes that research work holds at once, reading only headers."""
        return 0

    def require_memory(self, settings: Settings) -> int:
        """Return `memory`, unless it is more than research work may have."""
        needed, most = round(self.memory(settings)), settings.max_research_memory
        if needed > most:
            raise ServiceError(
                422,
                "too_much_memory",
                f"This would take about {needed / 2**20:,.0f} MiB of memory, and the service "
                f"allows {most / 2**20:,.0f} MiB. Use fewer pixels, or ask whoever runs it to "
                "raise SPREADMARK_MAX_RESEARCH_MEMORY.",
            )
        return needed

    def arguments(self, *without: str) -> dict[str, Any]:
        """Return the fields as keywords for the engine, whose names they share."""
        return {name: value for name, value in self if name not in without}


class Operation(Task):
    """Work with one result."""

    @abc.abstractmethod
    def run(self, settings: Settings, progress: Progress) -> Result | File:
        """Do the work."""


class PartedOperation(Task):
    """Work that makes many files. It is only ever a job, whose parts workers share and resume."""

    @abc.abstractmethod
    def plan(self, settings: Settings) -> Plan:
        """Cut the work into parts."""

    @abc.abstractmethod
    def run_part(
        self, part: Part, sink: "PartSink", settings: Settings, progress: Progress
    ) -> None:
        """Give `sink` what it lacks of a part. Of the uploads, only that part's has its bytes."""

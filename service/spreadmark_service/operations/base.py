"""What every operation has in common: fields go in, and a `Result` or a `File` comes out."""

import abc
import json
import string
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Annotated, Any, Protocol, Self, TypeVar
from urllib.parse import quote

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr

from spreadmark_service.operations.fields import Fields
from spreadmark_service.problems import ServiceError
from spreadmark_service.settings import Settings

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


class Operation(Fields, abc.ABC):
    """The fields of a request, and the work they ask for."""

    def completed(self, settings: Settings) -> Self:
        """Return the operation with what the operator's settings supply filled in."""
        return self

    def estimate(self, settings: Settings) -> float:
        """Return roughly how many seconds of one core the work takes, reading only headers."""
        return 0

    def check(self, settings: Settings) -> None:
        """Raise now whatever `run` is sure to raise, so that a job is refused at submission."""
        self.estimate(settings)

    @abc.abstractmethod
    def run(self, settings: Settings, progress: Progress) -> Result | File:
        """Do the work."""

    def arguments(self, *without: str) -> dict[str, Any]:
        """Return the fields as keywords for the engine, whose names they share."""
        return {name: value for name, value in self if name not in without}


KeyName = Annotated[
    str | None,
    Field(
        description="The name of the service's key under which the mark was found, if it has one.",
        examples=["2027"],
    ),
]


class KeyedOperation(Operation):
    """An operation that needs a secret: one that is sent, or one of the service's."""

    key: str = Field(
        default_factory=str,
        repr=False,
        description="The secret: any non-empty string. May be left out if the service has one set.",
        examples=["correct horse"],
    )
    key_name: str | None = Field(
        None,
        repr=False,
        description="In place of `key`: one of the service's named keys. With neither, marking "
        "uses the current one, and reading and tracing try them all.",
    )
    # No field holds a named key's secret, so no job can store one.
    _named: dict[str, str] = PrivateAttr(default_factory=dict)

    @property
    def secret(self) -> str:
        """The key to use, or to try first."""
        return next(iter(self._named.values()), self.key)

    def completed(self, settings: Settings) -> Self:
        if self.key and self.key_name:
            raise ServiceError(422, "invalid_value", "Give `key` or `key_name`, not both.")
        if self.key:
            return self
        if self.key_name or settings.named_keys:
            return self._with_named(_chosen(settings.named_keys, self.key_name))
        if settings.key is None:
            detail = "The key is missing. Send `key`, or set SPREADMARK_KEY on the service."
            raise ServiceError(422, "missing_key", detail)
        return self.model_copy(update={"key": settings.key.get_secret_value()})

    def arguments(self, *without: str) -> dict[str, Any]:
        arguments = super().arguments("key_name", *without)
        return arguments if "key" in without else arguments | {"key": self.secret}

    def _with_named(self, keys: dict[str, str]) -> Self:
        # The name is fixed now, so that a queued job keeps its key when the current one changes.
        name = next(iter(keys))
        operation = self.model_copy(update={"key_name": name})
        operation._named = {name: keys[name]}
        return operation


class _Decoded(Protocol):
    @property
    def found(self) -> bool: ...


_Found = TypeVar("_Found", bound=_Decoded)


class KeySearch(KeyedOperation):
    """An operation that looks for a mark, under every named key unless one key is given."""

    @property
    def keys(self) -> str | dict[str, str]:
        """The `key` for an engine function that can try several, and name the one that fits."""
        return self._named or self.key

    @property
    def key_count(self) -> int:
        return len(self._named) or 1

    def first_found(
        self, decode: Callable[[str, Progress], _Found], progress: Progress
    ) -> tuple[_Found, str | None]:
        """Try the keys in turn. Return a find with its key's name, or else the first miss."""

        def part(turn: int) -> Progress:
            return lambda done: progress((turn + done) / self.key_count)

        first = None
        for turn, name in enumerate(self._named):
            decoded = decode(self._named[name], part(turn))
            if decoded.found:
                return decoded, name
            first = first or decoded
        return first or decode(self.key, progress), None

    def _with_named(self, keys: dict[str, str]) -> Self:
        operation = self.model_copy()
        operation._named = keys
        return operation


def _chosen(keys: dict[str, str], name: str | None) -> dict[str, str]:
    if name is None:
        return keys
    if name in keys:
        return {name: keys[name]}
    # The name is not quoted: it may be a key, sent in the wrong field.
    known = f"The names are {', '.join(keys)}." if keys else "SPREADMARK_KEYS_FILE is not set."
    raise ServiceError(422, "unknown_key_name", f"`key_name`: no key has that name. {known}")

"""What every operation has in common."""

import abc
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field

from spreadmark_service.operations.fields import Fields
from spreadmark_service.problems import ServiceError
from spreadmark_service.settings import Settings

Progress = Callable[[float], None]
"""Told the fraction of the work done. It raises to stop the work."""


@dataclass(frozen=True)
class Reply:
    """A finished answer, which a route sends and a job stores."""

    body: bytes
    media_type: str
    headers: dict[str, str] = field(default_factory=dict)


def file_reply(body: bytes, media_type: str, name: str, **facts: object) -> Reply:
    """Return a file. Each fact that is not None becomes a `Watermark-*` header."""
    headers = {
        f"Watermark-{fact.replace('_', '-')}": f"{value:.6g}"
        if isinstance(value, float)
        else str(value)
        for fact, value in facts.items()
        if value is not None
    }
    return Reply(body, media_type, {"Content-Disposition": f'inline; filename="{name}"', **headers})


class Result(BaseModel):
    """The JSON of a reply, read from the attributes of the engine's result."""

    model_config = ConfigDict(
        from_attributes=True, json_schema_serialization_defaults_required=True
    )

    def reply(self) -> Reply:
        return Reply(self.model_dump_json().encode(), "application/json")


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
    def run(self, settings: Settings, progress: Progress) -> Reply:
        """Do the work."""

    def arguments(self, *without: str) -> dict[str, Any]:
        """Return the fields as keywords for the engine, whose names they share."""
        return {name: value for name, value in self if name not in without}


class KeyedOperation(Operation):
    """An operation that needs the secret."""

    key: str = Field(
        default_factory=str,
        repr=False,
        description="The secret: any non-empty string. May be left out if the service has one set.",
        examples=["correct horse"],
    )

    def completed(self, settings: Settings) -> Self:
        if self.key:
            return self
        if settings.key is None:
            detail = "The key is missing. Send `key`, or set SPREADMARK_KEY on the service."
            raise ServiceError(422, "missing_key", detail)
        return self.model_copy(update={"key": settings.key.get_secret_value()})

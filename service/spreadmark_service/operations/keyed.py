"""Operations that need a secret: one that is sent, or the service's own, by name or all in turn."""

from collections.abc import Callable
from typing import Annotated, Any, Protocol, Self, TypeVar

from pydantic import Field, PrivateAttr

from spreadmark_service.credentials.keys import chosen_keys
from spreadmark_service.operations.base import Operation, Progress, Task
from spreadmark_service.problems import ServiceError
from spreadmark_service.settings import Settings

KeyName = Annotated[
    str | None,
    Field(
        description="The name of the service's key under which the mark was found, if it has one.",
        examples=["2027"],
    ),
]


class KeyedTask(Task):
    """A request that needs a secret: one that is sent, or one of the service's."""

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
            return self._with_named(chosen_keys(settings.named_keys, self.key_name))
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


class KeyedOperation(KeyedTask, Operation):
    """Work with one result, which needs a secret."""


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

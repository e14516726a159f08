"""One run of a command: its options become the operation that the matching route would run."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol, TypeVar

import click
from pydantic import ValidationError

from spreadmark import SpreadmarkError
from spreadmark_service.cli._console import Console, Status, printable
from spreadmark_service.cli._inputs import STANDARD_STREAM, read_text
from spreadmark_service.cli._outputs import Outputs
from spreadmark_service.cli._process import read_settings
from spreadmark_service.cli._progress import fraction_done
from spreadmark_service.operations.base import Operation, Progress
from spreadmark_service.operations.fields import fault_sentence
from spreadmark_service.operations.keyed import KeyedOperation, KeySearch
from spreadmark_service.problems import ServiceError
from spreadmark_service.settings import Settings
from spreadmark_service.variables import slips

_Operation = TypeVar("_Operation", bound=Operation)
_Outcome = TypeVar("_Outcome", covariant=True)


class _Work(Protocol[_Outcome]):
    def run(self, settings: Settings, progress: Progress) -> _Outcome: ...


class Session:
    """Takes the options that are the command line's own. The rest are fields of the request."""

    def __init__(
        self, *, as_json: bool, output: str | None = None, force: bool = False, **fields: Any
    ) -> None:
        self.output = output
        self.fields = fields
        self.outputs = Outputs(force=force)
        results = sys.stderr if output == STANDARD_STREAM else sys.stdout
        self.console = Console(as_json=as_json, results=results)
        for slip in slips():
            self.console.remark(f"Warning: {slip}")
        self.settings = read_settings()
        if output == "":
            raise usage_error("--output is empty. Give a path.")
        if output == STANDARD_STREAM and sys.stdout.isatty():
            raise usage_error("An image cannot go to a terminal. Redirect it, or name a file.")
        for name in [name for name in fields if name.endswith("_file")]:
            self._read_field(name.removesuffix("_file"), fields.pop(name))

    def operation(self, model: type[_Operation], **given: object) -> _Operation:
        """Return the operation that the options ask for, or raise a usage error."""
        fields = self.fields | given
        if issubclass(model, KeyedOperation):
            self._require_one_key()
        try:
            return model.model_validate(fields).completed(self.settings)
        except ValidationError as error:
            faults = (fault_sentence(next(iter(e["loc"]), None), e["msg"]) for e in error.errors())
            raise usage_error(" ".join(faults)) from None
        except ServiceError as error:
            raise usage_error(error.problem.detail) from None

    def run(self, operation: _Work[_Outcome]) -> _Outcome:
        """Do one long piece of work, with a progress bar on a terminal."""
        with fraction_done() as progress:
            return operation.run(self.settings, progress)

    def save(self, path: Path, data: bytes) -> str:
        """Write a file, or to standard output if that was asked for. Return where it went."""
        if self.output == STANDARD_STREAM:
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
            return STANDARD_STREAM
        self.outputs.write(path, data)
        return str(path)

    @contextlib.contextmanager
    def attempt(self, path: str | None) -> Iterator[None]:
        """Report a failure of the block as that of the input `path`, and carry on."""
        try:
            yield
        except (click.ClickException, BrokenPipeError):
            raise
        except Exception as error:
            self.console.failure(path, error)

    def _require_one_key(self) -> None:
        given = [name for name in ("key", "key_name") if self.fields.get(name)]
        if len(given) > 1:
            raise usage_error("Give `key_file` or `key_name`, not both.")
        if not (given or self.settings.key or self.settings.keys_file):
            raise usage_error(
                "The key is missing. Set SPREADMARK_KEY, or give --key-file. "
                "For named keys, set SPREADMARK_KEYS_FILE."
            )

    def _read_field(self, name: str, path: str | None) -> None:
        if path is None:
            return
        if self.fields.get(name):
            raise usage_error(f"Give one of `{name}` and `{name}_file`.")
        self.outputs.protect(path)
        # The path is never quoted: it may be the key itself, typed in the wrong place.
        try:
            self.fields[name] = read_text(path)
        except SpreadmarkError as error:
            raise usage_error(f"`{name}_file`: {error.detail}") from None
        if not self.fields[name]:
            raise usage_error(f"`{name}_file`: The file is empty.")
        if name == "key" and self.fields[name] != self.fields[name].strip():
            # As `echo secret > key.txt` leaves it on Windows.
            self.console.remark(
                "The key file starts or ends with white space, which is part of the key."
            )


@contextlib.contextmanager
def running(options: dict[str, Any]) -> Iterator[Session]:
    """Yield a session, and end the command with the status that its results call for."""
    try:
        session = Session(**options)
        yield session
    except KeyboardInterrupt:
        click.echo("\nInterrupted.", err=True)
        sys.exit(Status.INTERRUPTED)
    sys.exit(session.console.status)


def usage_error(detail: str) -> click.UsageError:
    """Return an error in the command line. Each `field` in `detail` is spelt as its option."""
    context = click.get_current_context()
    for option in context.command.params:
        detail = detail.replace(f"`{option.name}`", max(option.opts, key=len))
    return click.UsageError(printable(detail), context)


def keys_tried(request: KeySearch) -> str:
    """Return in words the keys under which a mark was sought."""
    if request.key_count > 1:
        return f"any of the {request.key_count} keys"
    return f"the key {request.key_name}" if request.key_name else "this key"

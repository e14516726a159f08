"""The work of `register`'s subcommands."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from spreadmark import SpreadmarkError
from spreadmark_service.cli._console import Record, printable, sending
from spreadmark_service.cli._destination import names_folder
from spreadmark_service.cli._inputs import STANDARD_STREAM
from spreadmark_service.cli._process import require_known_settings
from spreadmark_service.cli._register_access import existing_register, in_plain_words, no_register
from spreadmark_service.cli._session import Session, running, usage_error
from spreadmark_service.database.pages import every_row
from spreadmark_service.jobs.erasure import erase_asset, erase_person
from spreadmark_service.operations.assets import storable
from spreadmark_service.register.backup import back_up
from spreadmark_service.register.models import Asset
from spreadmark_service.register.register import Register

_ASSETS_AT_ONCE = 1000


def list_rows(options: dict[str, Any]) -> None:
    with _managing(options) as session:
        register, asset, recipient = _selected(session)
        if asset or recipient:
            for copy in register.ledger.each(asset, recipient):
                row = copy.model_dump(mode="json")
                session.console.result(row, f'"{copy.recipient}" was {sending(row)}')
        else:
            for one in _assets(register):
                line = f"{one.id}  {one.created_at:%Y-%m-%d}  {one.name}, {_copies(one.copy_count)}"
                session.console.result(one.model_dump(mode="json"), line)
        if not session.console.counts:
            session.console.note(
                f"There are no {'such copies' if asset or recipient else 'assets'}."
            )


def export_rows(options: dict[str, Any]) -> None:
    output = options.pop("output")
    with _managing(options | {"as_json": False}) as session:
        path = None if output in (None, STANDARD_STREAM) else _file(output, "`output`")
        register, asset, recipient = _selected(session)
        pieces = register.ledger.csv(asset, recipient)
        if path:
            session.outputs.write(path, b"".join(pieces))
        elif sys.stdout.isatty():
            for line in b"".join(pieces).decode("utf-8-sig").splitlines():
                session.console.say(line)
        else:
            sys.stdout.buffer.writelines(pieces)
            sys.stdout.buffer.flush()


def erase_rows(options: dict[str, Any], *, asks: bool) -> None:
    with _managing(options) as session:
        if list(session.fields.values()).count(None) != 1:
            raise usage_error("Give one of `asset` and `recipient`.")
        register, asset, recipient = _selected(session)
        count = sum(1 for _ in register.ledger.each(asset, recipient))
        name = register.assets.name(asset) if asset else recipient
        what = f'"{name}" and the record of {_copies(count)}'
        if asks and not _confirms(f"Erase {what}? No such copy can be traced afterwards."):
            raise SpreadmarkError("Nothing was erased. Answer y, or add --yes.", "not_confirmed")
        if asset:
            erase_asset(session.settings, asset)
        elif recipient:
            erase_person(session.settings, recipient)
        record: Record = {"asset": asset, "recipient": recipient, "copy_count": count}
        session.console.result(record, f"Erased {what}.")


def back_up_to(path: str, options: dict[str, Any]) -> None:
    with _managing(options) as session:
        require_known_settings()
        target, live = _file(path, "PATH"), session.settings.sqlite_file
        if live and not live.exists():
            raise no_register(session.settings)
        back_up(session.settings, target, replace=options["force"])
        size = target.stat().st_size
        session.console.result({"output": path, "size": size}, f"{path} ({size:,} bytes)")


@contextlib.contextmanager
def _managing(options: dict[str, Any]) -> Iterator[Session]:
    with running(options) as session, session.attempt(None), in_plain_words():
        yield session


def _selected(session: Session) -> tuple[Register, str | None, str | None]:
    """Return the register, and the asset and person that the options name."""
    for name, value in session.fields.items():
        try:
            if value is not None and not storable(value).strip():
                raise usage_error(f"`{name}` is empty.")
        except ValueError as error:
            raise usage_error(f"`{name}`: {error}.") from None
    register, asset = existing_register(session), session.fields["asset"]
    if asset:
        try:
            with in_plain_words():
                register.assets.name(asset)
        except SpreadmarkError as error:
            if error.code == "asset_not_found":
                detail = "No asset has that id. `spreadmark register list` shows the ids."
                raise SpreadmarkError(detail, error.code) from None
            raise
    return register, asset, session.fields["recipient"]


def _assets(register: Register) -> Iterator[Asset]:
    found = every_row(lambda cursor: register.assets.page(_ASSETS_AT_ONCE, cursor))
    return map(Asset.model_validate, found)


def _file(path: str, option: str) -> Path:
    if path in ("", STANDARD_STREAM) or names_folder(path):
        raise usage_error(f"{option} takes a file's name.")
    return Path(path)


def _confirms(question: str) -> bool:
    try:
        return click.confirm(printable(question), err=True)
    except click.Abort:  # Ctrl-C, or nobody is there to answer
        return False


def _copies(count: int) -> str:
    return f"{count:,} {'copy' if count == 1 else 'copies'}"

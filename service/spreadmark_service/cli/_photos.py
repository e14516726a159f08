"""The work of `mark` and `read`."""

import contextlib
import json
from collections.abc import Sequence
from typing import Any

from spreadmark import InvalidValueError, UnsupportedImageError
from spreadmark_service.cli._batch import run_batch
from spreadmark_service.cli._console import Record
from spreadmark_service.cli._destination import Destination
from spreadmark_service.cli._inputs import STANDARD_STREAM
from spreadmark_service.cli._session import Session, extension_in, facts_in, running, usage_error
from spreadmark_service.cli._sources import Source, find_sources
from spreadmark_service.cli._suffixes import WRITTEN, extension_of
from spreadmark_service.operations.base import Reply
from spreadmark_service.operations.photos import PhotoDecodeRequest, PhotoEmbedRequest


def mark_photos(paths: Sequence[str], jobs: int | None, options: dict[str, Any]) -> None:
    with running(options) as session:
        sources = find_sources(paths, output=options["output"])
        destination = Destination(options["output"], sources)
        if destination.extension in ("png", "jpg", "webp", "tif"):
            session.fields["format"] = session.fields["format"] or destination.extension
        operation = _marking(session)
        for source in sources:
            session.outputs.protect(source.path)

        def precheck(source: Source) -> None:
            # A folder that is marked again after an interruption passes quickly over what is done.
            likely = operation.format or extension_of(source.name)
            if (
                likely
                and (operation.format or likely in WRITTEN)
                and session.output != STANDARD_STREAM
            ):
                session.outputs.check(destination.path(source, likely))

        def finish(source: Source, reply: Reply) -> None:
            output = session.save(destination.path(source, extension_in(reply)), reply.body)
            facts = facts_in(reply)
            session.console.result(
                {"input": source.path, "output": output, **facts},
                f"{source.path} -> {output} "
                f"(PSNR {facts['psnr']:.1f} dB, margin {facts['margin_db']:.1f} dB)",
            )

        run_batch(
            session, operation, sources, jobs=jobs, verb="marked", finish=finish, precheck=precheck
        )


def read_photos(paths: Sequence[str], jobs: int | None, options: dict[str, Any]) -> None:
    with running(options) as session:
        operation = session.operation(PhotoDecodeRequest, image=b"")

        def finish(source: Source, reply: Reply) -> None:
            reading = json.loads(reply.body)
            line = f"{source.path}: {_describe(reading)}"
            session.console.result({"input": source.path, **reading}, line)

        run_batch(session, operation, find_sources(paths), jobs=jobs, verb="read", finish=finish)


def _marking(session: Session) -> PhotoEmbedRequest:
    """Return the operation with no image yet, refusing once what every photo would fail on."""
    operation = session.operation(PhotoEmbedRequest, image=b"")
    try:
        with contextlib.suppress(UnsupportedImageError):
            operation.check(session.settings)
    except InvalidValueError as error:
        raise usage_error(error.detail) from None
    return operation


def _describe(reading: Record) -> str:
    if not reading["found"]:
        return "no mark under this key"
    text, geometry = reading["text"], reading["geometry"]
    notes = [f"margin {reading['margin_db']:.1f} dB"]
    if round(geometry["scale"], 2) != 1:
        notes.append(f"scaled to {geometry['scale']:.0%}")
    if round(geometry["rotation"], 1):
        notes.append(f"turned {geometry['rotation']:.1f}°")
    if geometry["mirrored"]:
        notes.append("mirrored")
    message = f"hex {reading['payload_hex']}" if text is None else f'"{text}"'
    return f"{message} ({', '.join(notes)})"

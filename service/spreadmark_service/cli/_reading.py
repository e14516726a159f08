"""The work of `read`."""

from collections.abc import Sequence
from typing import Any

from spreadmark_service.cli._batch import run_batch
from spreadmark_service.cli._console import Record
from spreadmark_service.cli._originals import OriginalOption
from spreadmark_service.cli._session import keys_tried, running
from spreadmark_service.cli._sources import InputFile, find_sources
from spreadmark_service.operations.base import Progress
from spreadmark_service.operations.photos import PhotoDecodeRequest

# A recipient's id has this many hexadecimal digits.
_ID_DIGITS = 16


def read_photos(paths: Sequence[str], jobs: int | None, options: dict[str, Any]) -> None:
    with running(options) as session:
        sources = find_sources(paths)
        originals = OriginalOption(session, sources)
        request = session.operation(PhotoDecodeRequest, image=b"")
        ids: list[str] = []

        def work(source: InputFile, image: bytes, progress: Progress) -> Record:
            return originals.examine(request, source, image, progress)

        def finish(source: InputFile, reading: Record) -> None:
            lines = _describe(reading, request)
            if reading["cut_short"]:
                lines.append("the file is cut short, so only a part of it was searched")
            elif not reading["complete"]:
                lines.append(
                    "the search used up its budget, and may have missed a mark: "
                    "cut the picture into parts, and read those"
                )
            if reading["same_picture"] is False:
                lines.append(f"it {originals.mismatch(reading['original'])}")
            session.console.result(reading, *(f"{source.path}: {line}" for line in lines))
            if reading["text"] is None and len(reading["payload_hex"] or "") == _ID_DIGITS:
                ids.append(source.path)

        run_batch(session, sources, work, finish, jobs=jobs, verb="read")
        if ids:
            session.console.note("If that hex is a recipient's id, `spreadmark trace` names them.")


def _describe(reading: Record, request: PhotoDecodeRequest) -> list[str]:
    if not reading["found"]:
        return [f"no mark under {keys_tried(request)}"]
    lines: list[str] = []
    for mark in reading["marks"]:
        notes = [f"margin {mark['margin_db']:.1f} dB"]
        if not lines:
            notes += [f"key {reading['key_name']}"] if reading["key_name"] else []
            notes += _changes(reading["geometry"])
        if mark["page"] > 1:
            notes.append(f"page {mark['page']}")
        if request.all_marks or len(reading["marks"]) > 1:
            notes.append("from {},{} to {},{}".format(*mark["box"]))
        message = f"hex {mark['payload_hex']}" if mark["text"] is None else f'"{mark["text"]}"'
        lines.append(f"{message} ({', '.join(notes)})")
    return lines


def _changes(geometry: Record) -> list[str]:
    changes = []
    if round(geometry["scale"], 2) != 1:
        changes.append(f"scaled to {geometry['scale']:.0%}")
    if round(geometry["rotation"], 1):
        changes.append(f"turned {geometry['rotation']:.1f}°")
    if geometry["mirrored"]:
        changes.append("mirrored")
    return changes

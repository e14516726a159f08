"""The work of the `binary` and `natural` commands."""

import base64
from pathlib import Path
from typing import Any

from spreadmark import SpreadmarkError
from spreadmark.saving import extension_of, with_extension
from spreadmark_service.cli._compiling import compiling_announced
from spreadmark_service.cli._console import in_words, table
from spreadmark_service.cli._destination import names_folder
from spreadmark_service.cli._inputs import STANDARD_STREAM, read_bytes
from spreadmark_service.cli._session import Session, running, usage_error
from spreadmark_service.operations import binary, edits, natural
from spreadmark_service.operations.base import File, Operation, Result

STEPS: dict[str, type[Operation]] = {
    "binarize": binary.BinarizeRequest,
    "sample": binary.SampleRequest,
    "embed": binary.BinaryEmbedRequest,
    "attack": binary.BinaryAttackRequest,
    "decode": binary.BinaryDecodeRequest,
    "restore": binary.RestoreRequest,
    "predict": binary.BinaryPredictRequest,
}
NATURAL_STEPS: dict[str, type[Operation]] = {
    "embed": natural.NaturalEmbedRequest,
    "attack": edits.PhotoAttackRequest,
    "decode": natural.NaturalDecodeRequest,
    "predict": natural.NaturalPredictRequest,
}


def run_step(group: str, step: str, options: dict[str, Any]) -> None:
    with running(options) as session, session.attempt(options.get("image")):
        fields, output = session.fields, session.output
        if output and names_folder(output):
            raise usage_error("--output is a folder. Give the name of a file.")
        if output and "format" in fields and extension_of(Path(output)) in ("tif", "npy"):
            fields["format"] = fields["format"] or extension_of(Path(output))
        if step == "decode":
            fields["include_image"] = output is not None
        steps = NATURAL_STEPS if group == "natural" else STEPS
        operation = session.operation(steps[step], **_read_files(session))
        if output and output != STANDARD_STREAM:
            session.outputs.check(with_extension(Path(output), getattr(operation, "format", "png")))
        with compiling_announced(session.console):
            made = session.run(operation)
        if isinstance(made, File):
            _report_file(session, made)
        elif step == "predict":
            session.console.result(
                {"input": fields["image"], **made.record()}, *table(made.record())
            )
        else:
            _report_decoded(session, made)


def _read_files(session: Session) -> dict[str, bytes]:
    files = {}
    for name in ("image", "original"):
        if (path := session.fields.get(name)) is not None:
            session.outputs.protect(path)
            try:
                files[name] = read_bytes(path)
            except SpreadmarkError as error:
                if name == "image":
                    raise
                raise usage_error(f"`{name}`: {error.detail}") from None
    return files


def _report_file(session: Session, file: File) -> None:
    output = _save(session, file.body, file.extension)
    facts = file.record()
    notes = [f"{facts['width']} x {facts['height']}"] + [
        f"{name.replace('_', ' ')} {' '.join(value) if name == 'notices' else in_words(value)}"
        for name, value in facts.items()
        if value and name not in ("media_type", "width", "height")
    ]
    record = {"input": session.fields.get("image"), "output": output, **facts}
    session.console.result(record, f"{output} ({', '.join(notes)})")


def _report_decoded(session: Session, result: Result) -> None:
    decoded = result.record()
    restored = decoded.pop("restored_image")
    decoded["output"] = restored and _save(session, base64.b64decode(restored), "png")
    shown = decoded | {"payload_hex": None} if decoded["text"] else decoded
    session.console.result({"input": session.fields["image"], **decoded}, *table(shown))


def _save(session: Session, data: bytes, extension: str) -> str:
    return session.save(with_extension(Path(session.output or ""), extension), data)

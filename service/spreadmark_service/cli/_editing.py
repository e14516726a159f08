"""The work of `attack` and `robustness-report`."""

from pathlib import Path
from typing import Any

from spreadmark.saving import extension_of, with_extension
from spreadmark_service.cli._compiling import compiling_announced
from spreadmark_service.cli._console import table
from spreadmark_service.cli._destination import names_folder
from spreadmark_service.cli._inputs import read_bytes
from spreadmark_service.cli._marking import check_message
from spreadmark_service.cli._session import running, usage_error
from spreadmark_service.operations.edits import PhotoAttackRequest, RobustnessReportRequest

# For a name that ends in .jpg: as an editor saves, so that the edits asked for do the harm.
_JPEG_QUALITY = 95


def attack_photo(path: str, options: dict[str, Any]) -> None:
    with running(options) as session, session.attempt(path):
        fields, output = session.fields, options["output"]
        if names_folder(output):
            raise usage_error("--output is a folder. Give the name of a file.")
        if extension_of(Path(output)) == "jpg" and not (fields["jpeg_quality"] or fields["camera"]):
            fields["jpeg_quality"] = _JPEG_QUALITY
        request = session.operation(PhotoAttackRequest, image=b"")
        session.outputs.protect(path)
        with compiling_announced(session.console):
            edited = session.run(request.model_copy(update={"image": read_bytes(path)}))
        saved = session.save(with_extension(Path(output), edited.extension), edited.body)
        session.console.result(
            {"input": path, "output": saved, **edited.record()},
            f"{path} -> {saved} ({edited.width} x {edited.height})",
        )


def report_on_photo(path: str, options: dict[str, Any]) -> None:
    with running(options) as session, session.attempt(path):
        request = session.operation(RobustnessReportRequest, image=b"")
        check_message(session, request)
        with compiling_announced(session.console):
            report = session.run(request.model_copy(update={"image": read_bytes(path)}))
        edits = report.edits
        results = {
            edit.name: f"read, margin {edit.margin_db:.1f} dB" if edit.survived else "LOST"
            for edit in edits
        }
        session.console.result(
            {"input": path, **report.record()},
            *table(results),
            "",
            f"The mark was read in {sum(edit.survived for edit in edits)} of {len(edits)} "
            f"cases, at a PSNR of {report.psnr:.1f} dB.",
        )

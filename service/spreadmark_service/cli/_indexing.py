"""The work of `index`."""

from typing import Any

from spreadmark import SpreadmarkError, photo
from spreadmark_service.cli._compiling import compiling_announced
from spreadmark_service.cli._originals import remark_on_skips
from spreadmark_service.cli._progress import fraction_done
from spreadmark_service.cli._session import running, usage_error
from spreadmark_service.cli._sources import is_folder


def index_folder(folder: str, options: dict[str, Any]) -> None:
    with running(options) as session, session.attempt(folder):
        if not is_folder(folder):
            raise usage_error(f"{folder} is not a folder. Give the one that holds the originals.")
        archive = photo.Archive(folder, max_pixels=session.settings.max_pixels)
        with compiling_announced(session.console), fraction_done() as progress:
            new = archive.save(progress=progress)
        if not options["as_json"]:
            remark_on_skips(session.console, archive)
        if not (count := len(archive.names)):
            raise SpreadmarkError("There are no images in the folder.", "no_images")
        session.console.result(
            {"input": folder, "originals": count, "new": new, "left_out": archive.skipped},
            f"{folder}: {count:,} original{'s' * (count != 1)} in the index, "
            f"{new:,} new or changed",
        )

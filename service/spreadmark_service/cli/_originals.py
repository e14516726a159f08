"""--original and --archive: files, and folders in which each copy's original is sought."""

import os
from collections.abc import Sequence
from pathlib import Path

from spreadmark import SpreadmarkError, frame_sizes, photo
from spreadmark.saving import from_encodable
from spreadmark_service.cli._compiling import compiling_announced
from spreadmark_service.cli._console import Console, Record
from spreadmark_service.cli._inputs import read_bytes
from spreadmark_service.cli._progress import fraction_done
from spreadmark_service.cli._session import Session, usage_error
from spreadmark_service.cli._sources import InputFile, is_folder
from spreadmark_service.operations.base import Progress
from spreadmark_service.operations.examination import Examination
from spreadmark_service.operations.fields import NamedFile

_MOST_SKIPS_SHOWN = 20
_WORTH_AN_INDEX = 100


class OriginalOption:
    """Threads share it."""

    def __init__(self, session: Session, copies: Sequence[InputFile]) -> None:
        self._session = session
        self._paths: list[str] = list(dict.fromkeys(session.fields.pop("original")))
        if session.fields.pop("archive"):
            if session.settings.originals is None:
                raise usage_error("`archive`: Set SPREADMARK_ORIGINALS to the folder of originals.")
            self._paths.append(str(session.settings.originals))
        files: list[tuple[str, bytes]] = []
        self._folders: dict[str, photo.Archive] = {}
        for path in self._paths:
            try:
                if is_folder(path):
                    self._folders[str(Path(path))] = self._folder(path, copies)
                else:
                    files.append((path, self._file(path)))
            except SpreadmarkError as error:
                which = f" {path}:" if len(self._paths) > 1 else ""
                raise usage_error(f"`original`:{which} {error.detail}") from None
        given = photo.Originals(files, max_pixels=session.settings.max_pixels) if files else None
        self._originals = {"original": given, "archive": self._folders or None}

    def examine(
        self, request: Examination, source: InputFile, image: bytes, progress: Progress
    ) -> Record:
        """Run a request on a copy and its original, and return the reply with their paths."""
        request = request.of(NamedFile(source.path, image), self._originals)
        reply = request.run(self._session.settings, progress).record()
        if not self._paths:
            return {"input": source.path, **reply}
        is_one_file = len(self._paths) == 1 and not self._folders
        name = reply["original_name"]
        path = self._paths[0] if is_one_file else name and from_encodable(name)
        return {"input": source.path, "original": path, **reply}

    def mismatch(self, original: str | None) -> str:
        """Return in words that a copy does not show its original."""
        if original:
            return f"does not show {original}"
        return (
            f"shows no photo in {self._paths[0]}"
            if len(self._paths) == 1
            else "shows none of the originals"
        )

    def protect_all(self) -> None:
        """Count the folders' pictures among the inputs, for a command that writes a file."""
        for archive in self._folders.values():
            for name in archive.names:
                self._session.outputs.protect(_prefix(archive) + name)

    def _file(self, path: str) -> bytes:
        self._session.outputs.protect(path)
        data = read_bytes(path)
        frame_sizes(data, max_pixels=self._session.settings.max_pixels)
        return data

    def _folder(self, path: str, copies: Sequence[InputFile]) -> "photo.Archive":
        console = self._session.console
        archive = photo.Archive(path, max_pixels=self._session.settings.max_pixels)
        with compiling_announced(console), fraction_done() as progress:
            sketched = archive.refresh(progress=progress)
        remark_on_skips(console, archive)
        if not archive.names:
            raise SpreadmarkError("The folder has no images, other than marked copies.")
        if sketched >= _WORTH_AN_INDEX:
            console.note(f"`spreadmark index` on {path} would save this wait next time.")
        # The leaks may lie among the originals, where one would fit another best.
        root, examined = Path(path).resolve(), [Path(os.path.realpath(one.path)) for one in copies]
        without = {one.relative_to(root).as_posix() for one in examined if one.is_relative_to(root)}
        return archive if without.issuperset(archive.names) else archive.without(without)


def remark_on_skips(console: Console, archive: "photo.Archive") -> None:
    for name, reason in list(archive.skipped.items())[:_MOST_SKIPS_SHOWN]:
        console.remark(f"Skipped the original {_prefix(archive)}{name}: {reason}")
    if (more := len(archive.skipped) - _MOST_SKIPS_SHOWN) > 0:
        console.remark(f"Skipped {more:,} more. `spreadmark index --json` lists them all.")


def _prefix(archive: "photo.Archive") -> str:
    return os.path.join(archive.folder, "")  # noqa: PTH118

"""--original: one file, or a folder in which each copy's original is sought."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

from spreadmark import SpreadmarkError, check_image, image_size, photo
from spreadmark._compute import run_all
from spreadmark_service.cli._console import Record
from spreadmark_service.cli._delivery import is_delivery
from spreadmark_service.cli._inputs import read_bytes
from spreadmark_service.cli._progress import counting
from spreadmark_service.cli._session import Session, usage_error
from spreadmark_service.cli._sources import NotAPhoto, Source, find_sources, is_folder
from spreadmark_service.operations.base import Progress
from spreadmark_service.operations.photo_files import Examination


class OriginalOption:
    """Threads share it."""

    def __init__(self, session: Session, copies: Sequence[Source]) -> None:
        self._session = session
        self._path: str | None = session.fields.pop("original")
        self._only: bytes | None = None
        self._paths: list[str] = []
        self._finder: photo.Originals | None = None
        limit = session.settings.max_pixels
        try:
            if self._path is not None and is_folder(self._path):
                self._paths = self._readable(_candidates(self._path, copies))
                self._finder = photo.Originals(self._paths, max_pixels=limit)
            elif self._path is not None:
                self._only = read_bytes(self._path)
                image_size(self._only, max_pixels=limit, lenient=True)
        except SpreadmarkError as error:
            raise usage_error(f"`original`: {error.detail}") from None

    def examine(
        self, request: Examination, source: Source, image: bytes, progress: Progress
    ) -> Record:
        """Run a request on a copy and its original, and return the reply with their paths."""
        path, original = self._path, self._only
        if self._finder is not None:
            # If none fits, any will do to say so. With no original, a moved mark would be believed.
            index = self._finder.find(image, progress=lambda _: progress(0))
            path = self._paths[index or 0]
            original = read_bytes(path)
        request = request.model_copy(update={"image": image, "original": original})
        reply = json.loads(request.run(self._session.settings, progress).body)
        if self._path is None:
            return {"input": source.path, **reply}
        is_meant = self._finder is None or reply["same_picture"]
        return {"input": source.path, "original": path if is_meant else None, **reply}

    def mismatch(self, original: str | None) -> str:
        """Return in words that a copy does not show its original."""
        return f"does not show {original}" if original else f"shows no photo in {self._path}"

    def _readable(self, sources: Sequence[Source]) -> list[str]:
        """Return the paths of the photos, so that one bad file does not fail every search."""
        settings = self._session.settings

        def fault_of(source: Source) -> str | None:
            try:
                check_image(source.read(settings), max_pixels=settings.max_pixels, lenient=True)
            except (NotAPhoto, SpreadmarkError) as reason:
                return str(reason)
            finally:
                count(1)
            return None

        with counting(len(sources), "original") as count:
            faults = dict(zip((s.path for s in sources), run_all(fault_of, sources), strict=True))
        for path, fault in faults.items():
            if fault:
                self._session.console.remark(f"Skipped the original {path}: {fault}")
        if all(faults.values()):
            raise SpreadmarkError("The folder has no images, other than marked copies.")
        return [path for path, fault in faults.items() if not fault]


def _candidates(folder: str, copies: Sequence[Source]) -> list[Source]:
    """Leave marked copies out: one would fit best, and cancel the very mark that is sought."""
    examined = {os.path.realpath(copy.path) for copy in copies}
    sources = [
        source
        for source in find_sources([folder])
        if not any(is_delivery(Path(folder, above)) for above in source.name.parents[1:])
    ]
    return [
        source for source in sources if os.path.realpath(source.path) not in examined
    ] or sources

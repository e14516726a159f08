"""--original: one file, or a folder in which each copy's original is sought."""

import json
import os
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from spreadmark import SpreadmarkError, check_image, image_size, photo
from spreadmark_service.cli._console import Record
from spreadmark_service.cli._delivery import is_delivery
from spreadmark_service.cli._inputs import read_bytes
from spreadmark_service.cli._session import Session, usage_error
from spreadmark_service.cli._sources import NotAPhoto, Source, find_sources, is_folder
from spreadmark_service.operations.base import Progress
from spreadmark_service.operations.photo_files import Examination


class Original(NamedTuple):
    path: str | None
    """None if there is no original, or the copy shows none of a folder's."""
    data: bytes | None


class OriginalOption:
    """Threads share it."""

    def __init__(self, session: Session, copies: Sequence[Source]) -> None:
        self._session = session
        self._path: str | None = session.fields.pop("original")
        self._only = Original(None, None)
        self._paths: list[str] = []
        self._finder: photo.Originals | None = None
        self._lock = threading.Lock()
        try:
            if self._path is not None and is_folder(self._path):
                self._paths = self._photos_in(self._path, copies)
                self._finder = photo.Originals(self._paths, max_pixels=session.settings.max_pixels)
            elif self._path is not None:
                data = read_bytes(self._path)
                image_size(data, max_pixels=session.settings.max_pixels, lenient=True)
                self._only = Original(self._path, data)
        except SpreadmarkError as error:
            raise usage_error(f"`original`: {error.detail}") from None

    def examine(
        self, request: Examination, source: Source, image: bytes, progress: Progress
    ) -> Record:
        """Run a request on a copy and its original, and return the reply with their paths."""
        original = self._original_of(image, progress)
        request = request.model_copy(update={"image": image, "original": original.data})
        reply = json.loads(request.run(self._session.settings, progress).body)
        paths = {} if self._path is None else {"original": original.path}
        return {"input": source.path, **paths, **reply}

    def mismatch(self, original: str | None) -> str:
        """Return in words that a copy does not show its original."""
        return f"does not show {original}" if original else f"shows no photo in {self._path}"

    def _original_of(self, image: bytes, progress: Progress) -> Original:
        if self._finder is None:
            return self._only
        with self._lock:  # the first search describes every original, for the others to use
            index = self._finder.find(image, progress=lambda _: progress(0))
        if index is None:
            # With no original at all, a mark that was moved to another picture would be believed.
            return Original(None, read_bytes(self._paths[0]))
        return Original(self._paths[index], read_bytes(self._paths[index]))

    def _photos_in(self, folder: str, copies: Sequence[Source]) -> list[str]:
        settings, paths = self._session.settings, []
        examined = {os.path.realpath(copy.path) for copy in copies}
        # A marked copy would be the best likeness, and would cancel the very mark that is sought.
        sources = [
            source
            for source in find_sources([folder])
            if not any(is_delivery(Path(folder, above)) for above in source.name.parents[1:])
        ]
        for source in [s for s in sources if os.path.realpath(s.path) not in examined] or sources:
            try:
                check_image(source.read(settings), max_pixels=settings.max_pixels, lenient=True)
            except NotAPhoto as reason:
                self._session.console.remark(f"Skipped the original {source.path}: {reason}")
            except SpreadmarkError as error:
                self._session.console.remark(f"Skipped the original {source.path}: {error.detail}")
            else:
                paths.append(source.path)
        if not paths:
            raise SpreadmarkError("The folder has no images, other than marked copies.")
        return paths

"""The operator's folder of originals."""

import functools
import os
from pathlib import Path

from spreadmark import photo
from spreadmark_service.problems import ServiceError, try_later
from spreadmark_service.settings import Settings


def operator_s_archive(settings: Settings) -> "photo.Archive":
    """Return the archive that SPREADMARK_ORIGINALS names. A process keeps its sketches."""
    if settings.originals is None:
        detail = "There is no archive. Give `original`, or set SPREADMARK_ORIGINALS to a folder."
        raise ServiceError(422, "no_archive", detail)
    try:
        with os.scandir(settings.originals):
            return _archive(settings.originals, settings.max_pixels)
    except OSError as error:
        detail = f"The folder SPREADMARK_ORIGINALS cannot be read: {error.strerror}."
        raise try_later(503, "archive_unavailable", detail, seconds=60) from None


@functools.lru_cache(maxsize=1)
def _archive(folder: Path, max_pixels: int) -> "photo.Archive":
    return photo.Archive(folder, max_pixels=max_pixels)

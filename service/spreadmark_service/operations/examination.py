"""What reading and tracing share: a copy that was found somewhere, and its original."""

import abc
from contextlib import AbstractContextManager
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PrivateAttr

from spreadmark import check_source, coding_seconds, frame_sizes
from spreadmark.errors import blaming
from spreadmark.saving import encodable
from spreadmark_service.operations.base import Progress, Result
from spreadmark_service.operations.fields import NamedFile, NamedUpload, Uploads
from spreadmark_service.operations.keyed import KeySearch
from spreadmark_service.operations.originals import operator_s_archive
from spreadmark_service.operations.photo_files import sizes_in
from spreadmark_service.settings import Settings

# Seconds of one core, without the codec's, when nothing is found. A search shrinks a large picture
# first, so its time stops growing at a small size.
_SEARCH_SECONDS = 0.6
_ALIGNING_SECONDS = 3.0
_SKETCHING_SECONDS = 0.06
_CHOOSING_SECONDS = 4.0
_FULL_SEARCH_PIXELS = 400_000
_SHRINKING_SECONDS_PER_PIXEL = 0.02e-6

OriginalName = Annotated[
    str | None,
    BeforeValidator(lambda name: name and encodable(name)),
    Field(
        description="The original that the copy shows: the name of its upload, or its path within "
        "the archive. Null if it shows none.",
        examples=["day-2/still-07.jpg"],
    ),
]

CutShort = Annotated[
    bool, Field(description="Whether the file ends early, so that only a part of it was searched.")
]


class Examination(KeySearch):
    """Work on a copy that was found somewhere, with or without its original."""

    image: NamedUpload = Field(
        description="The copy: a document, or whatever a viewer would show, even an animation or a "
        "file cut short."
    )
    original: Uploads = Field(
        default_factory=list,
        description="The photo or document before it was marked. With it far poorer copies are "
        "read. Repeat it for several, and those that the copy shows are found.",
    )
    archive: bool = Field(
        False, description="Whether to seek the original in the folder SPREADMARK_ORIGINALS."
    )
    _gathered: dict[str, Any] | None = PrivateAttr(None)

    def of(self, image: NamedFile, originals: dict[str, Any]) -> Self:
        """Return the operation for one of many copies, whose `originals` are gathered already."""
        operation = self.model_copy(update={"image": image})
        operation._gathered = originals
        return operation

    @abc.abstractmethod
    def run(self, settings: Settings, progress: Progress) -> Result:
        """Do the work, with `arguments` and `originals`."""

    def originals(self, settings: Settings) -> dict[str, Any]:
        """Return the engine's keywords `original` and `archive`."""
        return self._gathered or {
            "original": [(file.name, file.data) for file in self.original] or None,
            "archive": operator_s_archive(settings) if self.archive else None,
        }

    def arguments(self, *without: str) -> dict[str, Any]:
        """Return the engine's other keywords."""
        arguments = super().arguments("original", "archive", *without)
        return arguments | {"image": self.image.data, "key": self.keys}

    def estimate(self, settings: Settings) -> float:
        copy, limit = self.image.data, settings.max_pixels
        search = _SEARCH_SECONDS * (1 + self.key_count) / 2
        sizes = frame_sizes(copy, max_pixels=limit)
        seconds = sum(_seconds_on(width * height, search) for width, height in sizes)
        seconds += coding_seconds(copy, all_frames=True, max_pixels=limit)
        originals: list[tuple[int, int]] = []
        for file in self.original:
            with self._blaming(file):
                originals += sizes_in(file.data, settings, lenient=True)
                seconds += coding_seconds(file.data, max_pixels=limit)
        is_a_choice = self.archive or len(originals) > 1
        each = _SKETCHING_SECONDS if is_a_choice else _ALIGNING_SECONDS
        seconds += sum(_seconds_on(width * height, each) for width, height in originals)
        if self.archive:
            seconds += operator_s_archive(settings).seconds_behind()
        return seconds + is_a_choice * (_CHOOSING_SECONDS + _ALIGNING_SECONDS)

    def check(self, settings: Settings) -> None:
        check_source(self.image.data, max_pixels=settings.max_pixels, lenient=True)
        for file in self.original:
            with self._blaming(file):
                check_source(file.data, max_pixels=settings.max_pixels, lenient=True)
        if self.archive:
            operator_s_archive(settings)

    def _blaming(self, file: NamedFile) -> AbstractContextManager[None]:
        is_one_of_many = file.name and len(self.original) > 1
        return blaming(f"The original {file.name!r}" if is_one_of_many else "The original")


def _seconds_on(pixels: int, full_search: float) -> float:
    search = full_search * min(1, pixels / _FULL_SEARCH_PIXELS)
    return pixels * _SHRINKING_SECONDS_PER_PIXEL + search

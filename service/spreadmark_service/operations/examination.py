"""What reading and tracing share: a copy that was found somewhere, and its original."""

import abc
import itertools
from collections.abc import Callable
from contextlib import AbstractContextManager, closing
from typing import Annotated, Any, Generic, NamedTuple, Protocol, Self, TypeVar

from pydantic import Field, PrivateAttr

from spreadmark import check_image, coding_seconds, frame_sizes
from spreadmark.errors import blaming
from spreadmark_service.operations.base import Progress, Result
from spreadmark_service.operations.fields import NamedFile, NamedUpload, Uploads
from spreadmark_service.operations.keyed import KeySearch
from spreadmark_service.operations.originals import Folder, Shelf, operator_s_archive
from spreadmark_service.operations.photo_files import pixels_in
from spreadmark_service.settings import Settings

# Seconds of one core, without the codec's, when nothing is found. A search shrinks a large picture
# first, so its time stops growing at a small size.
_SEARCH_SECONDS = 0.6
_ALIGNING_SECONDS = 3.0
_SKETCHING_SECONDS = 0.06
_CHOOSING_SECONDS = 4.0
_FULL_SEARCH_PIXELS = 400_000
_SHRINKING_SECONDS_PER_PIXEL = 0.02e-6
# A master may lie beside a crop of it and a marked copy, which fit a leak just as well.
_MOST_ORIGINALS_TRIED = 3
_CHOOSING_SHARE = 0.4

OriginalName = Annotated[
    str | None,
    Field(
        description="The original that the copy shows: the name of its upload, or its path within "
        "the archive. Null if it shows none.",
        examples=["day-2/still-07.jpg"],
    ),
]


class _Judged(Protocol):
    @property
    def same_picture(self) -> bool | None: ...


_Answer = TypeVar("_Answer", bound=_Judged)


class Examined(NamedTuple, Generic[_Answer]):
    answer: _Answer
    original: NamedFile | None
    """What the copy was held against, unless that was any one of many that it does not show."""
    shows_more: bool = False
    """Whether it also shows originals that it was not held against, as a collage does."""

    @property
    def original_name(self) -> str | None:
        return (self.original.name or None) if self.original and self.answer.same_picture else None


class Examination(KeySearch):
    """Work on a copy that was found somewhere, with or without its original."""

    image: NamedUpload = Field(
        description="The copy: whatever a viewer would show, even an animation or a file cut short."
    )
    original: Uploads = Field(
        default_factory=list,
        description="The photo before it was marked. With it far poorer copies are read, and a "
        "mark that was moved to another picture is found out. Repeat it for several, and the one "
        "that the copy shows is found.",
    )
    archive: bool = Field(
        False, description="Whether to seek the original in the folder SPREADMARK_ORIGINALS."
    )
    _shelf: Shelf | None = PrivateAttr(None)

    def of(self, image: NamedFile, shelf: Shelf | None) -> Self:
        """Return the operation for one of many copies, whose originals are gathered already."""
        operation = self.model_copy(update={"image": image})
        operation._shelf = shelf
        return operation

    @abc.abstractmethod
    def run(self, settings: Settings, progress: Progress) -> Result:
        """Do the work, through `examined`."""

    def arguments(self, *without: str) -> dict[str, Any]:
        """Return the engine's keywords, but for the original, which `examined` chooses."""
        arguments = super().arguments("original", "archive", *without)
        return arguments | {"image": self.image.data, "key": self.keys}

    def estimate(self, settings: Settings) -> float:
        copy, limit = self.image.data, settings.max_pixels
        search = _SEARCH_SECONDS * (1 + self.key_count) / 2
        sizes = frame_sizes(copy, max_pixels=limit)
        seconds = sum(_seconds_on(width * height, search) for width, height in sizes)
        seconds += coding_seconds(copy, all_frames=True, max_pixels=limit)
        is_a_choice = self.archive or len(self.original) > 1
        for file in self.original:
            with self._blaming(file):
                each = _SKETCHING_SECONDS if is_a_choice else _ALIGNING_SECONDS
                seconds += _seconds_on(pixels_in(file.data, settings, lenient=True), each)
                seconds += coding_seconds(file.data, max_pixels=limit)
        if self.archive:
            seconds += operator_s_archive(settings).seconds_behind()
        return seconds + is_a_choice * (_CHOOSING_SECONDS + _ALIGNING_SECONDS)

    def check(self, settings: Settings) -> None:
        check_image(self.image.data, max_pixels=settings.max_pixels, lenient=True)
        for file in self.original:
            with self._blaming(file):
                check_image(file.data, max_pixels=settings.max_pixels, lenient=True)
        if self.archive:
            operator_s_archive(settings)

    def examined(
        self, engine: Callable[..., _Answer], settings: Settings, progress: Progress, *without: str
    ) -> Examined[_Answer]:
        """Call `photo.decode` or `photo.trace` with the original that the copy shows, if any."""
        done = 0.0

        def part(start: float, stop: float) -> Progress:
            def report(fraction: float) -> None:
                nonlocal done
                progress(done := max(done, start + fraction * (stop - start)))

            return report

        def against(original: NamedFile | None, start: float = 0) -> Examined[_Answer]:
            answer = engine(
                **self.arguments(*without),
                original=original and original.data,
                max_pixels=settings.max_pixels,
                progress=part(start, 1),
            )
            return Examined(answer, original)

        if (shelf := self._shelf or self._gathered(settings)) is None or shelf.only:
            return against(shelf.only if shelf else None)
        # The search is ended first, so that its memory is free for what follows.
        with closing(shelf.shown_in(self.image.data, part(0, _CHOOSING_SHARE))) as search:
            shown = list(itertools.islice(search, 2 * _MOST_ORIGINALS_TRIED))
        first = None
        for one in shown[:_MOST_ORIGINALS_TRIED]:
            tried = against(one.file, _CHOOSING_SHARE)
            is_marked = getattr(tried.answer, "reason", None) == "original_is_marked"
            if tried.answer.same_picture and not is_marked:
                others = (other for other in shown if other.file.data != self.image.data)
                return tried._replace(shows_more=any(map(one.is_apart_from, others)))
            first = first or tried
        if first:
            return first._replace(shows_more=len(shown) > _MOST_ORIGINALS_TRIED)
        # If none fits, any will do to say so. With no original, a moved mark would be believed.
        tried = against(shelf.any_one(), _CHOOSING_SHARE)
        return tried if tried.answer.same_picture else Examined(tried.answer, None)

    def _gathered(self, settings: Settings) -> Shelf | None:
        folders = [Folder(operator_s_archive(settings))] if self.archive else []
        if not (self.original or folders):
            return None
        return Shelf(self.original, folders, settings.max_pixels)

    def _blaming(self, file: NamedFile) -> AbstractContextManager[None]:
        is_one_of_many = file.name and len(self.original) > 1
        return blaming(f"The original {file.name!r}" if is_one_of_many else "The original")


def _seconds_on(pixels: int, full_search: float) -> float:
    search = full_search * min(1, pixels / _FULL_SEARCH_PIXELS)
    return pixels * _SHRINKING_SECONDS_PER_PIXEL + search

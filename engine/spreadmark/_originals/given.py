"""Originals that are given one by one, as files or pictures."""

import contextlib
import functools
import os
import threading
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from spreadmark import _images
from spreadmark._compute import Progress
from spreadmark._images import MAX_PIXELS, ImageInput, Readable
from spreadmark._originals.collection import Collection
from spreadmark._originals.search import Stored, stored_of
from spreadmark._originals.sketches import Sketch, sketch_of
from spreadmark._progress import Meter, run_pieces
from spreadmark._registration.pictures import Original, read_original
from spreadmark._sources.pictures import SourcePicture, originals_in
from spreadmark.errors import InvalidValueError, blaming

Pictures: TypeAlias = Iterable[ImageInput | tuple[str, ImageInput]] | Mapping[str, ImageInput]


class Given(NamedTuple):
    """One of the originals, which is read when it is needed."""

    name: str | None
    label: str
    """What an error calls it."""
    file: str | os.PathLike[str] | Readable


class Originals(Collection[int]):
    """Pictures that copies may have been made from. Each is sketched once, on the first search.

    `find` gives an index. Threads may share one. An `Archive` can also save its sketches.

    Args:
        originals: Files' bytes, paths, open files, PIL images or arrays. Paths are read as they are
            needed, so only 10 kB of each picture stays in memory. To choose what `original_name`
            calls them, give a mapping of names to pictures, or pairs if the names may repeat.
        max_pixels: Refuse a larger picture.

    >>> paths = sorted(Path("shoot").glob("*.jpg"))
    >>> paths[Originals(paths).find("leak.jpg")]
    PosixPath('shoot/first.jpg')
    """

    def __init__(self, originals: Pictures, *, max_pixels: int = MAX_PIXELS) -> None:
        if isinstance(originals, str | bytes) or not isinstance(originals, Iterable):
            raise InvalidValueError(
                f"originals must be a list of pictures, not {type(originals).__name__}."
            )
        listed = originals.items() if isinstance(originals, Mapping) else originals
        self._given = [_given(one, index) for index, one in enumerate(listed)]
        self.max_pixels = max_pixels
        self._sketches: dict[int, Sketch] = {}
        self._lock = threading.Lock()

    def __repr__(self) -> str:
        return f"Originals({len(self._given)} pictures)"

    def _stored(self, report: Meter, *, may_stand_alone: bool = False) -> list[tuple[int, Stored]]:
        """With `may_stand_alone`, an original that is the only one gets no sketch."""
        pictures_in = functools.lru_cache(1)(self._pictures_in)

        def open(index: int, number: int) -> Original:
            picture = pictures_in(index)[number]
            with self._blaming(index):
                return read_original(picture, self.max_pixels, self._given[index].name)

        if not (may_stand_alone and len(self._given) == 1 and len(pictures_in(0)) == 1):
            with self._lock:
                run_pieces(self._sketch, range(len(self._given)), report)
        return [
            (index, one)
            for index in range(len(self._given))
            for one in stored_of(self._sketches.get(index), functools.partial(open, index))
        ]

    def _check(self) -> None:
        for index in range(len(self._given)):
            self._pictures_in(index)

    def _sketch(self, index: int) -> None:
        if index not in self._sketches:
            file = _images.readable(self._given[index].file, "original")
            with self._blaming(index):
                self._sketches[index] = sketch_of(file, self.max_pixels)

    def _pictures_in(self, index: int) -> list[SourcePicture]:
        file = _images.readable(self._given[index].file, "original")
        with self._blaming(index):
            return originals_in(file, self.max_pixels)

    def _blaming(self, index: int) -> contextlib.AbstractContextManager[None]:
        return blaming(self._given[index].label if len(self._given) > 1 else "The original")


def as_several(original: ImageInput | Pictures | None) -> Pictures:
    """Return a list of one for a picture, though many forms of picture can be iterated."""
    is_picture = isinstance(original, str | bytes | bytearray | memoryview | np.ndarray)
    if isinstance(original, Iterable) and not (is_picture or hasattr(original, "read")):
        return cast(Pictures, original)
    return [] if original is None else [cast(ImageInput, original)]


def _given(picture: ImageInput | tuple[str, ImageInput], index: int) -> Given:
    if isinstance(picture, tuple) and len(picture) == 2:
        name, picture = picture
        if not isinstance(name, str):
            raise InvalidValueError(f"An original's name must be text, not {type(name).__name__}.")
        in_full = name
    else:
        in_full = path_of(picture)
        name = os.path.basename(in_full)  # noqa: PTH119
    label = f"The original {in_full!r}" if in_full else f"Original {index}"
    # An open file can be read only once.
    file = (
        picture if isinstance(picture, str | os.PathLike) else _images.readable(picture, "original")
    )
    return Given(name or None, label, file)


def path_of(picture: object) -> str:
    """Return a path or an open file's name, and for other pictures nothing."""
    path = picture if isinstance(picture, str | os.PathLike) else getattr(picture, "name", None)
    return os.fsdecode(path) if isinstance(path, str | os.PathLike) else ""


def find_original(
    image: ImageInput,
    originals: Iterable[ImageInput],
    *,
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> int | None:
    """Return the index of the original that a copy shows, or None if it shows none of them.

    Of several frames of one scene it returns the most alike. For many copies, make one `Originals`
    and call its `find`.

    Args:
        image: The copy: a file's bytes, a path, an open file, a PIL image or an array.
        originals: The unmarked pictures, each in any of those forms.
        max_pixels: Refuse a larger picture.
        progress: Told the fraction done now and then. It may raise to stop the work.

    >>> find_original("leak.jpg", ["first.jpg", "second.jpg"])
    1
    """
    return Originals(originals, max_pixels=max_pixels).find(image, progress=progress)

"""Originals that are given one by one, as files or pictures."""

import os
import threading
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from spreadmark import _images
from spreadmark._compute import Progress
from spreadmark._images import MAX_PIXELS, ImageInput, Readable
from spreadmark._originals.search import Showing, search
from spreadmark._originals.sketches import Sketch, sketch_of
from spreadmark._progress import Meter, run_pieces
from spreadmark._registration.pictures import Original, read_original
from spreadmark.errors import InvalidValueError, blaming

Pictures: TypeAlias = Iterable[ImageInput | tuple[str, ImageInput]] | Mapping[str, ImageInput]


class NamedPicture(NamedTuple):
    name: str | None
    data: Readable


class Given(NamedTuple):
    """One of the originals, which is read when it is needed."""

    name: str | None
    label: str
    """What an error calls it."""
    file: str | os.PathLike[str] | Readable

    def read(self) -> NamedPicture:
        return NamedPicture(self.name, _images.readable(self.file, "original"))


class Originals:
    """Pictures that copies may have been made from. Each is sketched once, on the first search.

    Threads may share one. For a folder, an `Archive` can also save its sketches.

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
        self._max_pixels = max_pixels
        self._sketches: dict[int, Sketch] = {}
        self._lock = threading.Lock()

    def __repr__(self) -> str:
        return f"Originals({len(self._given)} pictures)"

    def find(self, image: ImageInput, *, progress: Progress | None = None) -> int | None:
        """Return the index of the original that a copy shows, or None if it shows none of them."""
        report = Meter(progress)
        first = next(self.find_each(image, progress=report), None)
        report(1.0)
        return first.original if first else None

    def find_each(
        self, image: ImageInput | Readable, *, progress: Progress | None = None
    ) -> Iterator[Showing[int]]:
        """Yield each `original` that a copy shows, with its `page` and `box`, likeliest first.

        There are several in a collage, and where a master lies beside its own crops or beside
        frames much like it.
        """
        report = Meter(progress)
        copy = _images.readable(image)
        _images.frame_size(copy, self._max_pixels, 0)  # a bad copy is refused before the long part
        with self._lock:
            run_pieces(self._sketch, range(len(self._given)), report.part(0.7))
        sketches = [self._sketches[index] for index in range(len(self._given))]
        return search(copy, self._max_pixels, sketches, self._open, report)

    def _sketch(self, index: int) -> None:
        if index not in self._sketches:
            with blaming(self._given[index].label):
                data = _images.readable(self._given[index].file, "originals")
                self._sketches[index] = sketch_of(data, self._max_pixels)

    def _open(self, index: int) -> Original:
        _, label, file = self._given[index]
        return read_original(_images.readable(file, "originals"), self._max_pixels, label)


def given_in(originals: Originals) -> list[Given]:
    return originals._given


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

    Of several frames of one scene it returns the most alike, and `trace` then says whether that
    is the very picture. For many copies, make one `Originals` and call its `find`.

    Args:
        image: The copy: a file's bytes, a path, an open file, a PIL image or an array.
        originals: The unmarked pictures, each in any of those forms.
        max_pixels: Refuse a larger picture.
        progress: Told the fraction done now and then. It may raise to stop the work.

    >>> find_original("leak.jpg", ["first.jpg", "second.jpg"])
    1
    """
    return Originals(originals, max_pixels=max_pixels).find(image, progress=progress)

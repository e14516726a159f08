"""Originals that are given one by one, as files or pictures."""

import os
import threading
from collections.abc import Iterable, Iterator

from spreadmark import _images
from spreadmark._archive.search import Showing, search
from spreadmark._archive.sketches import Sketch, sketch_of
from spreadmark._compute import Progress
from spreadmark._images import MAX_PIXELS, ImageInput
from spreadmark._progress import Meter, run_pieces
from spreadmark.errors import InvalidValueError, blaming
from spreadmark.photo._aligning.pictures import Original, read_original


class Originals:
    """Pictures that copies may have been made from. Each is sketched once, on the first search.

    Threads may share one. For a folder, an `Archive` can also save its sketches.

    Args:
        originals: Files' bytes, paths, open files, PIL images or arrays. Paths are read as they are
            needed, so only 10 kB of each picture stays in memory.
        max_pixels: Refuse a larger picture.

    >>> paths = sorted(Path("shoot").glob("*.jpg"))
    >>> paths[Originals(paths).find("leak.jpg")]
    PosixPath('shoot/first.jpg')
    """

    def __init__(self, originals: Iterable[ImageInput], *, max_pixels: int = MAX_PIXELS) -> None:
        if isinstance(originals, str | bytes) or not isinstance(originals, Iterable):
            raise InvalidValueError(
                f"originals must be a list of pictures, not {type(originals).__name__}."
            )
        given = list(originals)
        self._names = [_name(one, index) for index, one in enumerate(given)]
        # An open file can be read only once.
        self._files = [
            one if isinstance(one, str | os.PathLike) else _images.readable(one, "originals")
            for one in given
        ]
        self._max_pixels = max_pixels
        self._sketches: dict[int, Sketch] = {}
        self._lock = threading.Lock()

    def __repr__(self) -> str:
        return f"Originals({len(self._files)} pictures)"

    def find(self, image: ImageInput, *, progress: Progress | None = None) -> int | None:
        """Return the index of the original that a copy shows, or None if it shows none of them."""
        report = Meter(progress)
        first = next(self.find_each(image, progress=report), None)
        report(1.0)
        return first.original if first else None

    def find_each(
        self, image: ImageInput, *, progress: Progress | None = None
    ) -> Iterator[Showing[int]]:
        """Yield each `original` that a copy shows, with its `page` and `box`, likeliest first.

        There are several in a collage, and where a master lies beside its own crops or beside
        frames much like it.
        """
        report = Meter(progress)
        copy = _images.readable(image)
        _images.frame_size(copy, self._max_pixels, 0)  # a bad copy is refused before the long part
        with self._lock:
            run_pieces(self._sketch, range(len(self._files)), report.part(0.7))
        sketches = [self._sketches[index] for index in range(len(self._files))]
        return search(copy, self._max_pixels, sketches, self._open, report)

    def _sketch(self, index: int) -> None:
        if index not in self._sketches:
            with blaming(self._names[index]):
                data = _images.readable(self._files[index], "originals")
                self._sketches[index] = sketch_of(data, self._max_pixels)

    def _open(self, index: int) -> Original:
        data = _images.readable(self._files[index], "originals")
        return read_original(data, self._max_pixels, self._names[index])


def _name(file: ImageInput, index: int) -> str:
    name = os.fspath(file) if isinstance(file, str | os.PathLike) else getattr(file, "name", None)
    return f"The original {name!r}" if name and isinstance(name, str) else f"Original {index}"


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

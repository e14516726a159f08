"""Find which of many originals a copy shows."""

import os
import threading
from collections.abc import Iterable

import numpy as np

from spreadmark import _images
from spreadmark._compute import Progress, computing
from spreadmark._images import MAX_PIXELS, ImageInput
from spreadmark._progress import Meter
from spreadmark.errors import InvalidValueError, blaming
from spreadmark.photo._aligning import plain
from spreadmark.photo._aligning.alignment import FEATURE_PIXELS, align, features_for
from spreadmark.photo._aligning.features import Features
from spreadmark.photo._aligning.matching import consensuses
from spreadmark.photo._aligning.pictures import Copy, read_original
from spreadmark.photo._aligning.refinement import refined
from spreadmark.photo._imaging.patch import Patch

_VOTING_FEATURES = 500
# The frames of a burst all get votes, so every original near the lead is looked at closely.
_NEAR_THE_LEAD, _MOST_LEADERS = 0.6, 24
_CLEAR_VOTES = 12
_RUNNERS_UP = 3
_NEAR_SHADING = 100.0  # a mean square, in grey levels
_THUMBNAIL_PIXELS = 15_000
_CLOSE_PIXELS = 400_000


class Originals:
    """Pictures that copies may have been made from. Each is described once, on the first search.

    Threads may share one.

    Args:
        originals: Files' bytes, paths, open files, PIL images or arrays. Paths are read as they are
            needed, so only 250 kB of each picture stays in memory.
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
        # An open file can be read only once.
        self._files = [
            one if isinstance(one, str | os.PathLike) else _images.readable(one, "originals")
            for one in originals
        ]
        self._max_pixels = max_pixels
        self._descriptions: list[tuple[Features, Patch]] = []
        self._lock = threading.Lock()

    def __repr__(self) -> str:
        return f"Originals({len(self._files)} pictures)"

    @computing()
    def find(self, image: ImageInput, *, progress: Progress | None = None) -> int | None:
        """Return the index of the original that a copy shows, or None if it shows none of them."""
        report = Meter(progress)
        copy = Copy(_images.readable(image), self._max_pixels)
        ours = features_for(copy).first(_VOTING_FEATURES)
        votes, errors = np.zeros((2, len(self._files)))
        for index in range(len(self._files)):
            report(0.8 * index / len(self._files))
            theirs, thumbnail = self._described(index)
            found = next(consensuses(ours, theirs), None)
            votes[index] = len(found.places) if found else 0
            errors[index] = (plain.nearest_shading(copy, thumbnail) or [np.inf])[0]

        by_votes = np.argsort(-votes, kind="stable").tolist()
        least = max(_CLEAR_VOTES, _NEAR_THE_LEAD * votes.max(initial=0))
        leaders = [index for index in by_votes[:_MOST_LEADERS] if votes[index] >= least]
        likeness = {index: self._likeness(copy, index, report) for index in leaders}
        # A small or plain crop gets few votes, or none.
        by_shading = np.argsort(errors, kind="stable").tolist()
        runners_up = [index for index in by_shading[:_RUNNERS_UP] if errors[index] < _NEAR_SHADING]
        for index in runners_up + by_votes[:_RUNNERS_UP]:
            if index not in likeness and not any(likeness.values()):
                likeness[index] = self._likeness(copy, index, report)
        report(1.0)
        return max(filter(likeness.get, likeness), key=likeness.__getitem__, default=None)

    def _described(self, index: int) -> tuple[Features, Patch]:
        with self._lock:
            if index == len(self._descriptions):
                with blaming(self._name(index)):
                    data = _images.readable(self._files[index], "originals")
                    picture = Copy(data, self._max_pixels, most_pixels=3 * FEATURE_PIXELS)
                thumbnail = picture.with_pixels(_THUMBNAIL_PIXELS)
                self._descriptions.append((features_for(picture), thumbnail))
            return self._descriptions[index]

    def _likeness(self, copy: Copy, index: int, report: Meter) -> float:
        """Return 0 unless the copy shows the original; more for finer agreement over more of it."""
        data = _images.readable(self._files[index], "originals")
        original = read_original(data, self._max_pixels, self._name(index))
        fit = align(copy, original, report) or plain.as_whole(copy, original)
        if (fit := fit or plain.by_shading(copy, original)) is None:
            return 0.0
        fit = refined(copy, original, fit.warp, _CLOSE_PIXELS, 2) or fit
        return fit.explained + 1 / (1 + fit.difference)

    def _name(self, index: int) -> str:
        file = self._files[index]
        return (
            f"The original {os.fspath(file)!r}"
            if isinstance(file, str | os.PathLike)
            else f"Original {index}"
        )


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

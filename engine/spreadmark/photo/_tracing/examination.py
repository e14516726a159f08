"""Examine a copy beside its original: place it, cancel the picture, and hear the mark."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from spreadmark import _images
from spreadmark._caching import cached_property
from spreadmark._framing import Message
from spreadmark._progress import Meter
from spreadmark.photo._luma import LumaSource, Plane
from spreadmark.photo._marking.mask import expected_mask
from spreadmark.photo._pattern import Pattern
from spreadmark.photo._reading.host import cancel_host
from spreadmark.photo._reading.search import Search
from spreadmark.photo._reading.sightings import WORTH_READING, FrameReader, Sighting
from spreadmark.photo._reading.wide_search import WideSearch
from spreadmark.photo._tracing import plain
from spreadmark.photo._tracing.alignment import ALIKE, align, is_convincing
from spreadmark.photo._tracing.belonging import KnownMark, is_displaced
from spreadmark.photo._tracing.cancelling import Residue, cancel
from spreadmark.photo._tracing.folding import Fold, Register, fold
from spreadmark.photo._tracing.pictures import Copy, Level, Original, stored_corner
from spreadmark.photo._tracing.refinement import Fit
from spreadmark.photo._tracing.registers import (
    belongs_to_a_zoomed_frame,
    likeliest_register,
    usual_register,
)
from spreadmark.photo._tracing.warp import Warp

# Pilots this clear are a mark, even as the best of the few million places that a search tries.
_PRESENT = 7.0
_MOST_SIGHTINGS = 3
# A later placing is heard only if the pictures agree about as well under it as under the first.
_NO_WORSE = 0.02
_SHORTEST_SIDE = 16
# The variance that an everyday JPEG adds, in grey levels.
_NOISE_FLOOR = 2.0
# The mask is flattened, since older marks have a flatter one and it costs newer ones nothing.
_MASK_POWER = 0.6
# A blind lock this significant is a mark, whether or not its frame reads.
SURE_LOCK = 34.0


@dataclass(frozen=True)
class Hearing:
    """The mark's frequencies as heard under one placing of the copy."""

    fold: Fold
    register: Register
    warp: Warp
    pull: Plane
    """What was folded."""


Recogniser = Callable[[Hearing], list[Message]]
"""Returns the messages that a hearing shows, strongest first."""


@dataclass(frozen=True)
class Verdict:
    same_picture: bool
    marked: bool
    """Whether a mark under the key is in the copy, be it where it belongs or not."""
    warp: Warp | None = None
    messages: tuple[Message, ...] = ()
    """Empty unless `same_picture`."""


class Examination:
    """One key's look at one copy and its original."""

    def __init__(self, copy: Copy, original: Original, pattern: Pattern, report: Meter) -> None:
        self._copy, self._original, self._pattern, self._report = copy, original, pattern, report
        self._usual = usual_register(original)
        self._is_placed = False

    def verdict(self, recognise: Recogniser) -> Verdict:
        best, is_moved = None, False
        for fit in self._placings():
            if best and (fit.agreement < best.agreement - _NO_WORSE or fit.warp.is_near(best.warp)):
                continue
            best = best or fit
            self._report(0.5)
            residue = cancel(self._copy, self._original, fit.warp, self._usual.period)
            mask = self._mask.at(residue.x, residue.y)
            hearing = self._best_hearing(residue, mask)
            # A picture that repeats itself fits in many places, so the next may yet be right.
            if self._is_astray(hearing, residue):
                is_moved = True
            elif verdict := self._judged(hearing, residue, mask, recognise):
                return verdict
        # Nothing lies where this original would have it, so any mark was made in another picture.
        is_moved = is_moved or any(map(is_sure, self._sightings))
        if best is None:
            return Verdict(same_picture=False, marked=is_moved)
        is_alike = best.agreement > ALIKE or best.difference < plain.MOST_DIFFERENCE
        return Verdict(is_alike and not is_moved, is_moved, best.warp)

    def _placings(self) -> Iterator[Fit]:
        copy, original = self._copy, self._original
        if min(*copy.size, *original.size) < _SHORTEST_SIDE:
            return
        if fit := align(copy, original, self._report) or plain.as_whole(copy, original):
            self._is_placed = is_convincing(fit)
            yield fit
        if fit := plain.as_crop(copy, original, self._pattern, self._usual, self._mask):
            yield fit
        yield from plain.as_sighted(copy, original, self._usual, self._sightings)
        if fit := plain.by_shading(copy, original):
            yield fit

    def _best_hearing(self, residue: Residue, mask: Plane) -> Hearing:
        """Allow for an original that has been resized, or that is itself a marked copy."""
        usual = self._hearing(residue, residue.pull * mask, self._usual)
        if usual.fold.presence >= _PRESENT:
            return usual
        uncancelled = cancel_host(residue.level.plane, _NOISE_FLOOR) * residue.gain
        for pull in (usual.pull, uncancelled):
            self._report()
            register = likeliest_register(self._original, self._pattern, residue.x, residue.y, pull)
            hearing = self._hearing(residue, pull, register)
            if hearing.fold.presence >= _PRESENT:
                return hearing
        return usual

    def _hearing(self, residue: Residue, pull: Plane, register: Register) -> Hearing:
        folded = fold(self._pattern, register, residue.x, residue.y, pull, residue.pixel)
        return Hearing(folded, register, residue.warp, pull)

    def _is_astray(self, hearing: Hearing, residue: Residue) -> bool:
        register = hearing.register
        if register.period_index is None and belongs_to_a_zoomed_frame(
            register, self._original, self._copy, residue.warp
        ):
            return True
        return is_displaced(residue, hearing.pull, self._pattern, register)

    def _judged(
        self, hearing: Hearing, residue: Residue, mask: Plane, recognise: Recogniser
    ) -> Verdict | None:
        """Return None if no mark is heard under this placing."""
        self._report(0.7)
        if not (messages := recognise(hearing)):
            return Verdict(True, True, residue.warp) if hearing.fold.presence >= _PRESENT else None
        mark = KnownMark(residue, mask, self._pattern, hearing.register, messages[0])
        if mark.outlives_the_picture() or mark.ignores_the_warp():
            return Verdict(False, True, residue.warp)
        return Verdict(True, True, residue.warp, tuple(messages))

    @cached_property
    def _mask(self) -> Level:
        picture, size = self._original.picture, self._original.size
        as_written = picture.with_metadata(format=_images.nearest_format(picture))
        mask = expected_mask(as_written, round(self._usual.period))
        amplitudes = _images.upright(mask.amplitudes, picture.orientation) ** _MASK_POWER
        # The cells start at the stored corner, and may stop short of the opposite one.
        corner = np.array(stored_corner(size, picture.orientation))
        x, y = ((corner > 0) * (corner - mask.cell * np.array(amplitudes.shape[::-1]))).tolist()
        return Level(amplitudes, (mask.cell, mask.cell), (x, y))

    @cached_property
    def _sightings(self) -> list[Sighting]:
        """The best few blind locks, as far as the first that is surely a mark."""
        copy, reader, found = self._copy, FrameReader(self._pattern), []
        search = Search(LumaSource(copy.data, copy.max_pixels, copy.frame), reader)
        wide = WideSearch(search, self._report.part(0.95), thorough=False)
        # The wide search is slow, and could name nobody in a copy that its own detail has placed.
        for sighting in (search if self._is_placed else wide).sightings():
            self._report()
            found += [sighting] if sighting.lock.significance >= WORTH_READING else []
            if is_sure(sighting):
                break
        return sorted(found, key=lambda one: -one.lock.significance)[:_MOST_SIGHTINGS]


def is_sure(sighting: Sighting) -> bool:
    return sighting.frame is not None or sighting.lock.significance >= SURE_LOCK


def examine(
    data: bytes,
    original: Original,
    pattern: Pattern,
    max_pixels: int,
    report: Meter,
    recognise: Recogniser,
) -> tuple[Verdict, int]:
    """Return the verdict on the first frame of a file that shows the original, and that frame."""
    frame = _frame_with(data, original, max_pixels, report)
    examination = Examination(Copy(data, max_pixels, frame), original, pattern, report)
    return examination.verdict(recognise), frame


def _frame_with(data: bytes, original: Original, max_pixels: int, report: Meter) -> int:
    count = _images.frame_count(data, max_pixels=max_pixels)
    if count == 1:
        return 0
    frames = (
        n for n in range(count) if align(Copy(data, max_pixels, n), original, report, quick=n > 1)
    )
    return next(frames, 0)

"""Examine a copy beside its original: place it, cancel the picture, and hear the mark."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from spreadmark import _images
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
from spreadmark.photo._tracing.belonging import is_displaced, outlives_the_picture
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
_SHORTEST_SIDE = 16
# A blind lock this significant is a mark, whether or not its frame reads.
SURE_LOCK = 34.0


@dataclass(frozen=True)
class Hearing:
    """The mark's frequencies as heard under one placing of the copy."""

    fold: Fold
    register: Register
    warp: Warp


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
            if best and (fit.agreement < best.agreement - 0.02 or fit.warp.is_near(best.warp)):
                continue
            best = best or fit
            self._report(0.5)
            verdict = self._heard(
                cancel(self._copy, self._original, fit.warp, self._usual.period), recognise
            )
            if verdict and verdict.same_picture:
                return verdict
            is_moved = is_moved or verdict is not None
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

    def _heard(self, residue: Residue, recognise: Recogniser) -> Verdict | None:
        """Return None if no mark is heard under this placing."""
        mask, pattern = self._mask.at(residue.x, residue.y), self._pattern
        pull = residue.pull * mask
        moved = Verdict(same_picture=False, marked=True, warp=residue.warp)
        hearing = self._hearing(residue, pull, self._usual)
        if hearing.fold.presence < _PRESENT:
            hearing, pull = self._in_other_ways(residue, mask) or (hearing, pull)
            if belongs_to_a_zoomed_frame(
                hearing.register, self._original, self._copy, residue.warp
            ):
                return moved
        if is_displaced(residue, pull, pattern, hearing.register):
            return moved
        self._report(0.7)
        messages = recognise(hearing)
        if messages and outlives_the_picture(residue, mask, pattern, hearing.register, messages[0]):
            return moved
        if messages or hearing.fold.presence >= _PRESENT:
            return Verdict(True, True, residue.warp, tuple(messages))
        return None

    def _in_other_ways(self, residue: Residue, mask: Plane) -> tuple[Hearing, Plane] | None:
        """Allow for an original that has been resized, or that is itself a marked copy."""
        uncancelled = cancel_host(residue.level.plane, 2.0) * residue.gain
        for pull in (residue.pull * mask, uncancelled):
            self._report()
            register = likeliest_register(self._original, self._pattern, residue.x, residue.y, pull)
            hearing = self._hearing(residue, pull, register)
            if hearing.fold.presence >= _PRESENT:
                return hearing, pull
        return None

    def _hearing(self, residue: Residue, pull: Plane, register: Register) -> Hearing:
        folded = fold(self._pattern, register, residue.x, residue.y, pull, residue.pixel)
        return Hearing(folded, register, residue.warp)

    @functools.cached_property
    def _mask(self) -> Level:
        picture, size = self._original.picture, self._original.size
        mask = expected_mask(picture, round(self._usual.period))
        amplitudes = np.ascontiguousarray(_images.upright(mask.amplitudes, picture.orientation))
        # The cells start at the stored corner, and may stop short of the opposite one.
        corner = np.array(stored_corner(size, picture.orientation))
        x, y = ((corner > 0) * (corner - mask.cell * np.array(amplitudes.shape[::-1]))).tolist()
        return Level(amplitudes, (mask.cell, mask.cell), (x, y))

    @functools.cached_property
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
    return Examination(Copy(data, max_pixels, frame), original, pattern, report).verdict(
        recognise
    ), frame


def _frame_with(data: bytes, original: Original, max_pixels: int, report: Meter) -> int:
    count = _images.frame_count(data, max_pixels=max_pixels)
    if count == 1:
        return 0
    frames = (
        n for n in range(count) if align(Copy(data, max_pixels, n), original, report, quick=n > 1)
    )
    return next(frames, 0)

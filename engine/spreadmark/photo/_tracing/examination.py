"""Examine a copy beside its original: place it, cancel the picture, and hear the mark."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from spreadmark import _images
from spreadmark._caching import cached_property
from spreadmark._framing import Message
from spreadmark._images import Readable
from spreadmark._progress import Meter
from spreadmark.photo._aligning import plain
from spreadmark.photo._aligning.alignment import ALIKE, align, is_convincing
from spreadmark.photo._aligning.pictures import Copy, Original
from spreadmark.photo._aligning.refinement import Fit
from spreadmark.photo._format.folding import Fold, fold
from spreadmark.photo._format.placement import Placement, placement_for
from spreadmark.photo._format.scanning import likeliest_placement
from spreadmark.photo._format.tile import Pattern
from spreadmark.photo._imaging.luma import Plane
from spreadmark.photo._imaging.patch import Patch
from spreadmark.photo._imaging.pyramid import SHORTEST_SIDE, pages_of
from spreadmark.photo._imaging.resampling import gathered
from spreadmark.photo._imaging.spectrum import spectrum_of
from spreadmark.photo._imaging.warp import Warp
from spreadmark.photo._marking.mask import expected_mask
from spreadmark.photo._reading.host import cancel_host
from spreadmark.photo._reading.search import Search
from spreadmark.photo._reading.sightings import WORTH_READING, FrameReader, Sighting
from spreadmark.photo._reading.wide_search import WideSearch
from spreadmark.photo._tracing.belonging import KnownMark, is_displaced, is_zoomed
from spreadmark.photo._tracing.cancelling import Residue, cancel

# Pilots this clear are a mark, even as the best of the few million places that a search tries.
_PRESENT = 7.0
_MOST_LOCKS = 3
# A later placing is heard only if the pictures agree about as well under it as under the first.
_NO_WORSE = 0.02
# The variance that an everyday JPEG adds, in grey levels.
_NOISE_FLOOR = 2.0
# The mask is flattened, since older marks have a flatter one and it costs newer ones nothing.
_MASK_POWER = 0.6
_SCANNED_SIDE = 900
# A period this near the usual one is only noise's doing.
_SAME_PERIOD = 6e-4


@dataclass(frozen=True)
class Hearing:
    """The mark's frequencies as heard under one placing of the copy."""

    fold: Fold
    placement: Placement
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
    """One copy beside its original. What needs no key is done once, however many keys are tried."""

    def __init__(
        self, copy: Copy, original: Original, fit: Fit | None, reader: FrameReader, report: Meter
    ) -> None:
        """`fit` is how the pictures' own detail places the copy, if it does."""
        self.copy, self._original, self._reader, self._report = copy, original, reader, report
        self._fit = fit or plain.as_whole(copy, original)
        self._usual = placement_for(original.size, original.orientation)

    def verdict(self, pattern: Pattern, recognise: Recogniser) -> Verdict:
        best, is_moved = None, False
        for fit in filter(None, self._placings(pattern)):
            if best and (fit.agreement < best.agreement - _NO_WORSE or fit.warp.is_near(best.warp)):
                continue
            best = best or fit
            self._report(0.5)
            residue = self._residue if fit is self._fit else self._cancelled(fit)
            mask = self._mask.at(residue.x, residue.y)
            hearing = self._best_hearing(pattern, residue, mask)
            # A picture that repeats itself fits in many places, so the next may yet be right.
            if self._is_astray(hearing, residue):
                is_moved = True
            elif verdict := self._judged(hearing, residue, mask, recognise):
                return verdict
        # Nothing lies where this original would have it, so any mark was made in another picture.
        is_moved = is_moved or any(sighting.is_sure for sighting in self._sightings)
        if best is None:
            return Verdict(same_picture=False, marked=is_moved)
        is_alike = best.agreement > ALIKE or best.difference < plain.MOST_DIFFERENCE
        return Verdict(is_alike and not is_moved, is_moved, best.warp)

    def _placings(self, pattern: Pattern) -> Iterator[Fit | None]:
        copy, original = self.copy, self._original
        if min(original.size) >= SHORTEST_SIDE:
            yield self._fit
            yield plain.as_crop(copy, original, pattern, self._usual, self._mask)
            locks = (one.lock for one in self._sightings if one.lock.pattern is pattern)
            yield from (plain.as_locked(copy, original, self._usual, lock) for lock in locks)
            yield plain.by_shading(copy, original)

    def _best_hearing(self, pattern: Pattern, residue: Residue, mask: Plane) -> Hearing:
        """Allow for an original that has been resized, or that is itself a marked copy."""
        usual = _hearing(pattern, residue, residue.pull * mask, self._usual)
        if usual.fold.presence >= _PRESENT:
            return usual
        uncancelled = cancel_host(residue.level.plane, _NOISE_FLOOR) * residue.gain
        for pull in (usual.pull, uncancelled):
            self._report()
            hearing = _hearing(pattern, residue, pull, self._scanned(pattern, residue, pull))
            if hearing.fold.presence >= _PRESENT:
                return hearing
        return usual

    def _scanned(self, pattern: Pattern, residue: Residue, pull: Plane) -> Placement:
        """Find the placement in an original that was resized, or turned upright, since marking."""
        size, step = self._original.size, math.sqrt(self._original.pixels) / _SCANNED_SIDE
        shape = math.ceil(size[1] / step), math.ceil(size[0] / step)
        laid = Patch(gathered(pull, residue.x / step, residue.y / step, shape), (step, step))
        found, _ = likeliest_placement(spectrum_of(laid), size, pattern)
        is_usual = abs(found.period / self._usual.period - 1) < _SAME_PERIOD
        return replace(self._usual, corner=found.corner) if is_usual else found

    def _is_astray(self, hearing: Hearing, residue: Residue) -> bool:
        placement = hearing.placement
        if placement.period_index is None and is_zoomed(
            placement, self._original, self.copy, residue.warp
        ):
            return True
        return is_displaced(residue, hearing.pull, hearing.fold.pattern, placement)

    def _judged(
        self, hearing: Hearing, residue: Residue, mask: Plane, recognise: Recogniser
    ) -> Verdict | None:
        """Return None if no mark is heard under this placing."""
        self._report(0.7)
        if not (messages := recognise(hearing)):
            return Verdict(True, True, residue.warp) if hearing.fold.presence >= _PRESENT else None
        mark = KnownMark(residue, mask, hearing.fold.pattern, hearing.placement, messages[0])
        if mark.outlives_the_picture() or mark.ignores_the_warp():
            return Verdict(False, True, residue.warp)
        return Verdict(True, True, residue.warp, tuple(messages))

    def _cancelled(self, fit: Fit) -> Residue:
        return cancel(self.copy, self._original, fit.warp, self._usual.period)

    @cached_property
    def _residue(self) -> Residue:
        assert self._fit
        return self._cancelled(self._fit)

    @cached_property
    def _mask(self) -> Patch:
        picture = self._original.picture
        as_written = picture.with_metadata(format=_images.nearest_format(picture))
        mask = expected_mask(as_written, round(self._usual.period))
        return self._original.placed(mask.amplitudes**_MASK_POWER, mask.cell)

    @cached_property
    def _sightings(self) -> list[Sighting]:
        """The best few blind locks, as far as the first that is surely a mark."""
        search, found = Search(self.copy, self._reader), []
        wide = WideSearch(search, self._report.part(0.95), thorough=False)
        # The wide search is slow, and could name nobody in a copy that its own detail has placed.
        for sighting in (search if self._fit and is_convincing(self._fit) else wide).sightings():
            self._report()
            found += [sighting] if sighting.lock.significance >= WORTH_READING else []
            if sighting.is_sure:
                break
        return sorted(found, key=lambda one: -one.lock.significance)[:_MOST_LOCKS]


def _hearing(pattern: Pattern, residue: Residue, pull: Plane, placement: Placement) -> Hearing:
    folded = fold(pattern, placement, residue.x, residue.y, pull, residue.pixel)
    return Hearing(folded, placement, residue.warp, pull)


def examine(
    file: Readable, original: Original, reader: FrameReader, max_pixels: int, report: Meter
) -> Examination | None:
    """Return the examination of the first page that shows the original, or else of the first."""
    first = None
    for page, _ in pages_of(file, max_pixels, report.part(0.1)):
        copy = Copy(file, max_pixels, page.number)
        if fit := align(copy, original, report, quick=page.number > 1):
            return Examination(copy, original, fit, reader, report)
        first = first or copy
    return Examination(first, original, None, reader, report) if first else None

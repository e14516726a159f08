"""Examine a copy beside its original: place it, cancel the picture, and hear each key's mark."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from spreadmark._caching import cached_property
from spreadmark._compute import together
from spreadmark._images import Readable
from spreadmark._imaging.pyramid import SHORTEST_SIDE
from spreadmark._imaging.warp import Warp
from spreadmark._keys import Key
from spreadmark._marks.format.tile import Pattern
from spreadmark._marks.reading.host import cancel_host
from spreadmark._marks.reading.lock import Lock
from spreadmark._marks.reading.search import Search
from spreadmark._marks.reading.sightings import WORTH_READING, FrameReader, Sighting
from spreadmark._marks.reading.wide_search import WideSearch
from spreadmark._progress import Meter
from spreadmark._registration import plain
from spreadmark._registration.alignment import ALIKE
from spreadmark._registration.pictures import Copy, Original
from spreadmark._registration.refinement import Fit, is_convincing
from spreadmark._registration.showings import showings
from spreadmark._tracing.cancelling import Residue, cancel
from spreadmark._tracing.hearing import NOISE_FLOOR, Hearing, Marking, hearing_of
from spreadmark._tracing.lineup import Suspect
from spreadmark._tracing.renditions import Rendition, rendition_of, shown_rendition
from spreadmark._tracing.verdict import Verdict, judged

Recogniser = Callable[[Hearing], list[Suspect]]
"""Returns those whose marks a hearing shows."""

_MOST_LOCKS, _MOST_SHOWINGS = 3, 32
# A later placing is heard only if the pictures agree about as well under it as under the first.
_NO_WORSE = 0.02
# A copy that shows more of each side than this, but all of neither, is a zoom and no rendition.
_NEARLY_WHOLE, _WHOLE = 0.85, 0.997


def verdicts(
    file: Readable,
    original: Original,
    reader: FrameReader,
    recognise: Recogniser,
    max_pixels: int,
    report: Meter,
) -> Iterator[tuple[Verdict, Copy, Key]]:
    """Judge each showing of the original on each page, under the key that tells the most."""
    if min(original.size) < SHORTEST_SIDE:
        return
    marking = Marking(original)
    for page, part in reader.pages(file, max_pixels, report):
        copy = Copy(file, max_pixels, page.number)
        found = showings(copy, original, part, quick=page.number > 1)
        fits: list[Fit | None] = [*itertools.islice(found, _MOST_SHOWINGS + 1)]
        reader.is_complete &= len(fits) <= _MOST_SHOWINGS
        fits = fits or [plain.as_whole(copy, original)]
        # Placing a copy by its pilots is slow, so only a few pages are worth it.
        if fits == [None] and not reader.may_search_widely(page.number):
            continue
        blind = _BlindLook(copy, reader, part, is_wide=not (fits[0] and is_convincing(fits[0])))
        for done, fit in enumerate(fits[:_MOST_SHOWINGS], start=1):
            step = part.part(0.9 * done / len(fits))
            verdict, key = _Showing(copy, marking, fit, blind, step).verdict(
                reader.patterns, recognise
            )
            yield verdict, copy, key


class _BlindLook:
    """What the keys alone see in a page. It is searched once, when that is first wanted."""

    def __init__(self, copy: Copy, reader: FrameReader, report: Meter, *, is_wide: bool) -> None:
        """The wide search is slow, and could name nobody in a copy that its detail has placed."""
        self._copy, self._reader, self._report, self._is_wide = copy, reader, report, is_wide

    def locks(self, pattern: Pattern) -> list[Lock]:
        return [one.lock for one in self._sightings if one.lock.pattern is pattern]

    def sure_lock(self, pattern: Pattern) -> Lock | None:
        sure = (one.lock for one in self._sightings if one.is_sure)
        return next((lock for lock in sure if lock.pattern is pattern), None)

    @cached_property
    def _sightings(self) -> list[Sighting]:
        """The best few, as far as the first that is surely a mark."""
        search, found = Search(self._copy, self._reader), []
        wide = WideSearch(search, self._report.part(0.95), thorough=False)
        for sighting in (wide if self._is_wide else search).sightings():
            self._report()
            found += [sighting] if sighting.lock.significance >= WORTH_READING else []
            if sighting.is_sure:
                break
        return sorted(found, key=lambda one: -one.lock.significance)[:_MOST_LOCKS]


class _Showing:
    """One showing of the original in a copy. `fit` is where the pictures' own detail puts it."""

    def __init__(
        self, copy: Copy, marking: Marking, fit: Fit | None, blind: _BlindLook, report: Meter
    ) -> None:
        self._copy, self._marking, self._original = copy, marking, marking.original
        self._fit, self._blind, self._report = fit, blind, report
        self._residue = (
            together(lambda: self._cancelled(fit), lambda: marking.amplitudes)[0] if fit else None
        )

    def verdict(self, patterns: Sequence[Pattern], recognise: Recogniser) -> tuple[Verdict, Key]:
        # A key whose pilots are there is the likeliest, and its layer spares the others their turn.
        if len(patterns) > 1 and (residue := self._residue):
            patterns = sorted(
                patterns, key=lambda one: -hearing_of(one, self._marking, residue).tile.presence
            )
        heard = []
        for pattern in patterns:
            heard.append((self._verdict_under(pattern, recognise), pattern.key))
            if heard[-1][0].is_settled:
                break
        return max(heard, key=lambda pair: pair[0].weight)

    def _verdict_under(self, pattern: Pattern, recognise: Recogniser) -> Verdict:
        first, best = None, Verdict("other_picture")
        for fit in filter(None, self._placings(pattern)):
            if first and (
                fit.agreement < first.agreement - _NO_WORSE or fit.warp.is_near(first.warp)
            ):
                continue
            first = first or fit
            self._report(0.5)
            verdict = replace(self._verdict_at(fit, pattern, recognise), warp=fit.warp)
            best = max(best, verdict, key=lambda one: one.weight)
            # A picture that repeats itself fits in many places, so the next may yet be right.
            if best.is_settled or best.reason in (None, "not_listed", "original_is_marked"):
                return best
        # Nothing lies where this original would have it, so any mark was made in another picture.
        marked = best.marked or self._blind.sure_lock(pattern) is not None
        if first and (first.agreement > ALIKE or first.difference < plain.MOST_DIFFERENCE):
            return Verdict("moved_mark" if marked else "no_mark", marked, first.warp)
        return Verdict("other_picture", marked, first.warp if first else None)

    def _placings(self, pattern: Pattern) -> Iterator[Fit | None]:
        copy, original, usual = self._copy, self._original, self._marking.placement
        yield self._fit
        yield plain.as_crop(copy, original, pattern, usual, self._marking.amplitudes)
        for lock in self._blind.locks(pattern):
            yield plain.as_locked(copy, original, usual, lock)
        yield plain.by_shading(copy, original)

    def _verdict_at(self, fit: Fit, pattern: Pattern, recognise: Recogniser) -> Verdict:
        """Try each picture that may have been marked, until a layer settles which it was."""

        def judge(hearing: Hearing) -> Verdict:
            self._report(0.7)
            return judged(hearing, recognise(hearing), lambda: self._blind.sure_lock(pattern))

        residue = self._residue if fit is self._fit and self._residue else self._cancelled(fit)
        usual, heard = hearing_of(pattern, self._marking, residue), []
        if not usual.has_pilots and (placement := self._marking.own_placement(pattern)):
            # Cancelling a marked original takes the copy's mark out too, or adds its own negative.
            pull = cancel_host(residue.level.plane, NOISE_FLOOR) * residue.gain
            heard.append(judge(replace(usual, placement=placement, pull=pull)))
            if not heard[0].marked:
                bound = judge(usual)
                return bound if bound.is_settled else Verdict("original_is_marked")
        elif not usual.has_pilots and (
            found := rendition_of(self._copy, self._original, residue, pattern)
        ):
            heard.append(judge(self._of_rendition(found, usual)))
        if not any(one.is_settled for one in heard):
            heard.append(judge(usual))
        # A rendition whose tile was taken off still has its layer.
        if not heard[-1].is_settled and (shown := self._shown_rendition(residue.warp)):
            heard += [one for one in [judge(self._of_rendition(shown, usual))] if one.is_settled]
        return max(heard, key=lambda one: one.weight)

    def _of_rendition(self, rendition: Rendition, usual: Hearing) -> Hearing:
        original, placement = rendition.original, rendition.placement
        if original is self._original:
            return replace(usual, placement=placement)
        residue = cancel(self._copy, original, rendition.warp, placement.period)
        return hearing_of(usual.pattern, Marking(original, placement), residue)

    def _shown_rendition(self, warp: Warp) -> Rendition | None:
        shares = abs(warp.linear) @ self._copy.size / self._original.size
        is_cut = shares.min() < (_WHOLE if shares.max() > _WHOLE else _NEARLY_WHOLE)
        return shown_rendition(self._copy, self._original, warp) if is_cut else None

    def _cancelled(self, fit: Fit) -> Residue:
        return cancel(self._copy, self._original, fit.warp, self._marking.placement.period)

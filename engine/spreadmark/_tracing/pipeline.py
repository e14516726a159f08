"""One picture of a leak, step by step: registrations, evidence, scores and outcomes."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from spreadmark._images import Readable
from spreadmark._keys import Key
from spreadmark._marks.format.tile import Pattern
from spreadmark._marks.reading.sightings import FrameReader
from spreadmark._originals.search import OriginalSearch
from spreadmark._progress import Meter
from spreadmark._registration.areas import Area, area_of, areas_left
from spreadmark._registration.by_pilots import registrations_by_pilots
from spreadmark._registration.instances import Registration
from spreadmark._registration.pictures import Leak, Original
from spreadmark._sources.figures import figures_on
from spreadmark._sources.pictures import Contents, SourcePicture
from spreadmark._tracing.blind import Survey
from spreadmark._tracing.detail import has_finer_detail
from spreadmark._tracing.evidence import Evidence, Place
from spreadmark._tracing.exhibits import LONGEST_SHOWN
from spreadmark._tracing.informed import likeliest_first
from spreadmark._tracing.scores import Scorer
from spreadmark._tracing.verdict import Examined, Outcome, Shown, named_at

# Under this agreement with its original, a picture may have another mixed into it.
_UNMIXED = 0.85
# A registration with this much of its area confirmed already has nothing to add.
_COVERED = 0.9
_CLEAR_TILE = 6.0
_OF_A_FIGURE, _MOST_FIGURES = 0.6, 12
# Two originals whose compositions correlate this well are one picture.
_TWINS = 0.98


def examine_each(
    contents: Contents,
    examine_one: Callable[[SourcePicture, Readable, Meter], Iterable[Examined]],
    report: Meter,
) -> Iterator[Examined]:
    """Examine each picture of a leak. If it is of a page, go on with the figures on that."""
    for picture, image, part in contents.each(report):
        examinations = list(examine_one(picture, image, part.part(0.9)))
        yield from examinations
        first, *others = (one.open_figures for one in examinations)
        boxes = [box for box in first if all(box in figures for figures in others)]
        contents.has_more |= len(boxes) > _MOST_FIGURES
        for box in boxes[:_MOST_FIGURES]:
            figure = picture._replace(box=box)
            yield from examine_one(figure, figure.image(), part.part(1.0))


def examine(
    leak: Leak,
    picture: SourcePicture,
    search: OriginalSearch,
    scorers: Mapping[Key, Scorer],
    reader: FrameReader,
    report: Meter,
) -> Examined:
    """Test each original that the picture shows, and then search what that leaves with the keys.

    The second step is all that a trace with no original does. So originals can only add to it.
    """
    patterns, outcomes = reader.patterns, list[Outcome]()

    def is_open(one: Registration) -> bool:
        confirmed = (each.place for each in outcomes if each.settles)
        return not any(p.registration and p.area.share_of(one.area) > _COVERED for p in confirmed)

    def test(registrations: Iterable[Registration]) -> None:
        for informed in likeliest_first(leak, filter(is_open, registrations), patterns):
            own = informed.registration
            rivals = next((one for one in search.instances if _any_in([own], one)), [own])
            for guess in informed.guesses() if is_open(own) else ():
                outcomes.extend(scored := [_scored(leak, one, scorers, rivals) for one in guess])
                if any(outcome.settles for outcome in scored):
                    break

    for rivals in search.instances:
        test(rivals)
    report(0.3)
    if not (is_settled := _is_accounted_for(leak, outcomes)):
        survey = Survey(leak, reader, report.part(0.8))
        for evidence in survey.evidence():
            if not _is_spare(evidence, outcomes):
                outcomes.append(_scored(leak, evidence, scorers))
        marked = [one.place.registration for one in outcomes if one.is_marked]
        unmarked = [rivals for rivals in search.instances if not _any_in(rivals, marked)]
        test(registrations_by_pilots(leak, unmarked, search.guesses, patterns, survey.sightings))
    report(1.0)
    shown = list(_shown(leak, picture, search, outcomes, patterns))
    figures = [] if is_settled or picture.box else figures_on(leak)
    return Examined(
        named_at(picture, outcomes, shown),
        shown,
        keys_seen=[one.key for one in outcomes if one.is_marked],
        has_nameless_mark=any(one.has_pilots and not one.detections for one in outcomes),
        open_figures=[
            box for box in figures if _is_open(area_of(leak, np.reshape(box, (2, 2))), outcomes)
        ],
        is_settled=is_settled,
        is_complete=search.is_complete,
    )


def _is_open(figure: Area, outcomes: Iterable[Outcome]) -> bool:
    """Say whether no name is confirmed in a figure, or held back there by finer detail."""
    confirmed = (one.place.area for one in outcomes if one.is_confirmed)
    return not any(area.share_of(figure) > _OF_A_FIGURE for area in confirmed)


def _scored(
    leak: Leak,
    evidence: Evidence,
    scorers: Mapping[Key, Scorer],
    rivals: Sequence[Registration] = (),
) -> Outcome:
    """`rivals` are the originals that fit there. What was marked may be a small version."""
    place, detections = evidence.place, scorers[evidence.key].score(evidence)
    # A layer that was found in the leak's own frame, with no tile, does not bear out the guess.
    is_guess_right = any(one.box is None or one.tile > _CLEAR_TILE for one in detections)
    if is_guess_right and any(has_finer_detail(leak, one, evidence.pixel) for one in rivals):
        detections = [replace(one, reach=one.reach._replace(is_missing=True)) for one in detections]
    box = next((one.box for one in detections if one.box is not None), None)
    if box is not None and not place.registration:
        place = Place(box, area_of(leak, box))
    return Outcome(
        evidence.key, place, detections, bool(evidence.tile and evidence.tile.is_present)
    )


def _is_accounted_for(leak: Leak, outcomes: Iterable[Outcome]) -> bool:
    places = [one.place for one in outcomes if one.settles and _is_unmixed(one.place)]
    return bool(places) and not areas_left(leak, (one.area for one in places))


def _is_spare(evidence: Evidence, outcomes: Iterable[Outcome]) -> bool:
    """Say whether this is of a picture whose layer is confirmed already, under the same key."""
    return any(
        one.key is evidence.key
        and one.settles
        and one.accounts_for(evidence.place)
        and _is_unmixed(one.place)
        for one in outcomes
    )


def _is_unmixed(place: Place) -> bool:
    return place.registration is None or place.registration.fit.agreement > _UNMIXED


def _any_in(rivals: Iterable[Registration], others: Sequence[Registration | None]) -> bool:
    return any(one is other for one in rivals for other in others)


def _shown(
    leak: Leak,
    picture: SourcePicture,
    search: OriginalSearch,
    outcomes: Sequence[Outcome],
    patterns: Sequence[Pattern],
) -> Iterator[Shown]:
    """Yield for each place the original whose mark is there, or else the one that is most alike."""
    ranked = sorted(outcomes, key=lambda one: (not one.is_confirmed, not one.is_marked))
    by_mark = [one.place.registration for one in ranked if one.is_marked]
    by_looks = [one for rivals in search.instances for one in rivals if one.is_alike]
    by_pilots = [one.place.registration for one in outcomes if one.has_pilots]
    taken: list[Registration] = []
    for one in filter(None, [*by_mark, *by_looks]):
        if not any(one.is_rival_of(other) for other in taken):
            taken.append(one)
            is_marked = not _any_in([one], by_pilots) and one.original.is_marked(patterns)
            rivals = [one, *(other for other in by_looks if other.is_rival_of(one))]
            is_identical = not by_mark and any(each.original.equals(leak) for each in rivals)
            twins = [
                _in_brief(picture, other, False, is_identical)
                for other in rivals[1:]
                if _are_twins(one.original, other.original)
                and not other.original.is_marked(patterns)
            ]
            yield replace(_in_brief(picture, one, is_marked, is_identical), twins=twins)


def _are_twins(one: Original, other: Original) -> bool:
    if one.source == other.source:
        return False
    ours, theirs = one.composition.ravel(), other.composition.ravel()
    return bool(ours @ theirs > _TWINS * np.linalg.norm(ours) * np.linalg.norm(theirs))


def _in_brief(
    picture: SourcePicture, one: Registration, is_marked: bool, is_identical: bool
) -> Shown:
    original = one.original
    assert original.source
    thumbnail = original.colours.reduce(max(1, max(original.colours.size) // LONGEST_SHOWN))
    about = original.source, original.name, original.size, thumbnail
    return Shown(picture, *about, one.fit.warp, one.area, is_marked, is_identical)

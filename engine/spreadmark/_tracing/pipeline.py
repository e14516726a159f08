"""One picture of a leak, step by step: registrations, evidence, scores and outcomes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from spreadmark._keys import Key
from spreadmark._marks.format.tile import Pattern
from spreadmark._marks.reading.sightings import FrameReader
from spreadmark._originals.search import OriginalSearch
from spreadmark._progress import Meter
from spreadmark._registration.areas import areas_left
from spreadmark._registration.by_pilots import registrations_by_pilots
from spreadmark._registration.instances import Registration
from spreadmark._registration.pictures import Leak
from spreadmark._sources.pictures import SourcePicture
from spreadmark._tracing.blind import Survey
from spreadmark._tracing.evidence import Evidence
from spreadmark._tracing.informed import informed_evidence
from spreadmark._tracing.scores import Scorer
from spreadmark._tracing.verdict import Examined, Outcome, Shown

# Under this agreement with its original, a picture may have another mixed into it.
_UNMIXED = 0.85
# A registration with this much of its area confirmed already has nothing to add.
_COVERED = 0.9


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

    def test(registrations: Iterable[Registration]) -> None:
        for one in registrations:
            if not any(known.area.share_of(one.area) > _COVERED for known in _confirmed(outcomes)):
                for guess in informed_evidence(leak, one, patterns):
                    outcomes.extend(scored := [_scored(each, scorers) for each in guess])
                    if any(outcome.is_confirmed for outcome in scored):
                        break

    test(one for rivals in search.instances for one in rivals)
    report(0.3)
    if not (is_settled := _is_accounted_for(leak, _confirmed(outcomes))):
        survey = Survey(leak, reader, report.part(0.8))
        for evidence in survey.evidence():
            if not _is_spare(evidence, outcomes):
                outcomes.append(_scored(evidence, scorers))
        marked = [one.place.registration for one in outcomes if one.is_marked]
        unmarked = [rivals for rivals in search.instances if not _any_in(rivals, marked)]
        test(registrations_by_pilots(leak, unmarked, search.guesses, patterns, survey.sightings))
    report(1.0)
    shown = _shown(leak, picture, search, outcomes, patterns)
    return Examined(picture.page, outcomes, list(shown), is_settled)


def _scored(evidence: Evidence, scorers: Mapping[Key, Scorer]) -> Outcome:
    has_pilots = evidence.tile is not None and evidence.tile.is_present
    return Outcome(evidence.key, evidence.place, scorers[evidence.key].score(evidence), has_pilots)


def _confirmed(outcomes: Iterable[Outcome]) -> list[Registration]:
    registrations = (one.place.registration for one in outcomes if one.is_confirmed)
    return [one for one in registrations if one]


def _is_accounted_for(leak: Leak, confirmed: Sequence[Registration]) -> bool:
    is_unmixed = all(one.fit.agreement > _UNMIXED for one in confirmed)
    return bool(confirmed) and is_unmixed and not areas_left(leak, (one.area for one in confirmed))


def _is_spare(evidence: Evidence, outcomes: Iterable[Outcome]) -> bool:
    """Say whether this guesses at a layer with no tile, in a picture that the keys have settled."""
    return evidence.tile is None and any(
        one.key is evidence.key and not one.place.registration and one.accounts_for(evidence.place)
        for one in outcomes
    )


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
            yield Shown(picture, one, is_marked, is_identical)

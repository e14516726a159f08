"""From all that was detected to the answer: who is a match, who only a lead, or why nobody is."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from PIL import Image

from spreadmark._imaging.warp import Warp
from spreadmark._keys import Key
from spreadmark._registration.areas import Area
from spreadmark._sources.figures import Box
from spreadmark._sources.pictures import SourcePicture
from spreadmark._tracing.evidence import Place
from spreadmark._tracing.result import Doubt, Match, Reason, Trace
from spreadmark._tracing.scores import LAYER_PER_TILE, Detection

# Beside a match, a lead's layer must score this much, and this share of what its tile promises.
_FAINTEST_LAYER, _OF_THE_PROMISE = 2.5, 0.4
# A place is part of another if that holds this much of it.
_WITHIN = 0.7
# Only an original can tell so small a part of a picture from another picture that is laid on it.
_INSET = 0.3
# A square picture of this side holds all of a layer's waves. One this many times larger holds more.
_WAVES_SIDE, _LARGER = 560, 1.4


@dataclass(frozen=True)
class Outcome:
    """What one key's evidence at one place came to."""

    key: Key
    place: Place
    detections: Sequence[Detection]
    has_pilots: bool

    @property
    def is_confirmed(self) -> bool:
        return any(one.is_confirmed for one in self.detections)

    @property
    def settles(self) -> bool:
        """Whether no other guess at what was marked could change anything."""
        return self.is_confirmed and not any(one.reach.is_missing for one in self.detections)

    @property
    def is_marked(self) -> bool:
        return self.has_pilots or bool(self.detections)

    def accounts_for(self, other: Place) -> bool:
        """Say whether another place is part of the picture whose layer this one confirms."""
        ours = self.place
        is_inset = not ours.registration and other.pixels < _INSET * ours.pixels
        return self.is_confirmed and not is_inset and ours.area.share_of(other.area) > _WITHIN


@dataclass(frozen=True)
class Shown:
    """An original that a picture of the leak shows. It is small, since a document has many."""

    picture: SourcePicture
    original: SourcePicture
    name: str | None
    size: tuple[int, int]
    thumbnail: Image.Image
    warp: Warp
    area: Area
    is_marked: bool
    is_identical: bool
    twins: Sequence["Shown"] = ()
    """The same picture among the other originals, as a photo is in a deck and a fact sheet."""

    def is_of(self, other: "Shown") -> bool:
        """Say whether both are of one original, though it may have been given twice."""
        return self.original[:2] == other.original[:2]


@dataclass(frozen=True)
class Named:
    match: Match
    shown: Shown | None


@dataclass(frozen=True)
class Examined:
    """All that was found in one picture of the leak."""

    named: Sequence[Named]
    shown: Sequence[Shown]
    keys_seen: Sequence[Key]
    """The key of each mark."""
    has_nameless_mark: bool
    open_figures: Sequence[Box]
    """If it shows a page: the figures on it in which nobody is confirmed."""
    is_settled: bool
    """Whether originals account for all of it, and its layers confirm them."""
    is_complete: bool
    """Whether every original that fits was tried."""

    @property
    def is_original(self) -> bool:
        return any(one.is_identical and not one.is_marked for one in self.shown)


def named_in(examinations: Iterable[Examined]) -> list[Named]:
    """Return the matches and then the leads, strongest first, a person once for each original."""
    everyone = [one for examination in examinations for one in examination.named]
    everyone.sort(key=lambda one: (not one.match.bound, one.shown is None, -one.match.score))
    kept: list[Named] = []
    for one in everyone:
        if not any(_repeats(one, other) for other in kept):
            kept.append(one)
    return sorted(kept, key=lambda one: (not one.match.bound, -one.match.score))


def verdict(
    examinations: Sequence[Examined], named: Sequence[Named], *, has_originals: bool
) -> tuple[Trace, Shown | None]:
    """Return the answer, and the original that speaks for the whole leak."""
    matches = tuple(one.match for one in named if one.match.bound)
    leads = tuple(one.match for one in named if not one.match.bound)
    marked = [key for each in examinations for key in each.keys_seen]
    shown = [one for each in examinations for one in each.shown]
    first = next((one.shown for one in named if one.shown), None)
    first = first or min(shown, key=lambda one: one.is_marked, default=None)
    reasons: dict[Reason, bool] = {
        "unconfirmed": bool(leads),
        "not_listed": bool(marked),
        "original_is_marked": first is not None and first.is_marked,
        "other_picture": has_originals and not shown,
        "no_mark": True,
    }
    key_name = named[0].match.key_name if named else marked[0].name if marked else None
    return Trace(
        found=bool(matches),
        same_picture=bool(shown) if has_originals else None,
        matches=matches,
        leads=leads,
        marked=bool(marked),
        reason=None if matches else next(reason for reason, holds in reasons.items() if holds),
        key_name=key_name,
        original_name=first.name if first else None,
        is_original=bool(shown) and not marked and all(one.is_original for one in examinations),
        original_is_marked=reasons["original_is_marked"],
    ), first


def named_at(
    picture: SourcePicture, outcomes: Sequence[Outcome], all_shown: Sequence[Shown]
) -> list[Named]:
    """Return who is in one picture of the leak."""
    corner = picture.box[:2] if picture.box else (0, 0)
    named = list[Named]()
    for outcome in outcomes:
        place = outcome.place
        is_settled = any(one.accounts_for(place) for one in outcomes)
        beside = [one for one in outcomes if _overlap(one.place, place)]
        shown = _shown_at(place, all_shown)
        left, top, right, bottom = (round(edge) for edge in (place.box + corner).ravel())
        box = left, top, right, bottom
        where = Match("", 0.0, 0.0, page=picture.page, box=box, key_name=outcome.key.name)
        for one in outcome.detections:
            alike = [
                each for other in beside for each in other.detections if each.names == one.names
            ]
            if is_settled and not one.is_confirmed and _lacks_its_layer(one):
                continue
            doubt, score = _doubt_of(one, alike), round(one.score, 1)
            match = replace(where, score=score, chance=one.chance, bound=not doubt, doubt=doubt)
            match = replace(match, vouches_up_to=None if doubt else _vouched(place, shown, alike))
            named += (Named(replace(match, recipient=n), shown) for n in one.names)
    return named


def _lacks_its_layer(one: Detection) -> bool:
    return one.layer < max(_FAINTEST_LAYER, _OF_THE_PROMISE * LAYER_PER_TILE * one.tile)


def _overlap(one: Place, other: Place) -> bool:
    return one is other or min(one.area.share_of(other.area), other.area.share_of(one.area)) > 0.4


def _doubt_of(one: Detection, alike: Sequence[Detection]) -> Doubt | None:
    """`alike` is every detection of the same message in the same picture."""
    if len(one.names) > 1:
        return "shared_id"
    # Under a wrong guess at what was marked fine octaves are missing too, so a find outweighs that.
    missing = [each.reach.side for each in alike if each.reach.is_missing]
    found = [each.reach.side for each in alike if not each.reach.is_missing]
    if missing and max(found, default=0) <= max(missing):
        return "smaller_copy"
    return None if one.is_confirmed else "layer_not_found" if one.has_layer else "no_layer"


def _vouched(place: Place, shown: Shown | None, alike: Sequence[Detection]) -> int | None:
    """Return the size up to which the layer was found, if the leak shows the picture larger."""
    size = np.ptp(place.box, axis=0)
    if shown:
        size = np.divide(shown.size, shown.warp.scale)
    by_waves = _WAVES_SIDE * math.sqrt(size.max() / max(1, size.min()))
    side = max(by_waves, *(one.reach.side for one in alike))
    return 100 * math.ceil(side / 100) if size.max() > _LARGER * side else None


def _shown_at(place: Place, shown: Sequence[Shown]) -> Shown | None:
    """Return the original of a place, even if its mark was found without that."""
    own = (one for one in shown if place.registration and one.warp is place.registration.fit.warp)
    near = (one for one in shown if one.area.share_of(place.area) > _WITHIN)
    return next(own, None) or next(near, None)


def _repeats(one: Named, earlier: Named) -> bool:
    if one.match.recipient != earlier.match.recipient:
        return False
    if one.shown is None or earlier.shown is None or one.match.bound != earlier.match.bound:
        return True
    return one.shown.is_of(earlier.shown)

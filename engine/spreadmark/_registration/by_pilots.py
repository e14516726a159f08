"""Register a leak by its mark, where the picture has too little detail or repeats itself."""

from collections.abc import Iterator, Sequence

from spreadmark._marks.format.placement import placement_for
from spreadmark._marks.format.tile import Pattern
from spreadmark._marks.reading.sightings import Sighting
from spreadmark._registration import plain
from spreadmark._registration.instances import Registration, registered
from spreadmark._registration.pictures import Leak, Original
from spreadmark._registration.refinement import Fit

_MOST_LOCKS = 3
# Another place is worth testing only if the pictures agree about as well there as at the first.
_NO_WORSE = 0.02


def registrations_by_pilots(
    leak: Leak,
    instances: Sequence[Sequence[Registration]],
    unplaced: Sequence[Original],
    patterns: Sequence[Pattern],
    sightings: Sequence[Sighting],
) -> Iterator[Registration]:
    """Yield other places for instances that showed no mark, and any for originals that had none."""
    tasks = [(rivals[0].original, [rivals[0].fit]) for rivals in instances]
    for original, known in [*tasks, *((original, []) for original in unplaced)]:
        for fit in filter(None, _fits(leak, original, patterns, sightings)):
            is_worse = known and fit.agreement < known[0].agreement - _NO_WORSE
            if not is_worse and not any(fit.warp.is_near(one.warp) for one in known):
                known.append(fit)
                yield registered(leak, original, fit)


def _fits(
    leak: Leak, original: Original, patterns: Sequence[Pattern], sightings: Sequence[Sighting]
) -> Iterator[Fit | None]:
    placement = placement_for(original.size, original.orientation)
    for pattern in patterns:
        yield plain.as_crop(leak, original, pattern, placement)
    for sighting in sorted(sightings, key=lambda one: -one.lock.significance)[:_MOST_LOCKS]:
        yield plain.as_locked(leak, original, placement, sighting.lock)

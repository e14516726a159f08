"""Long work cut into pieces: spread over the cores, with progress told between them."""

from collections.abc import Callable

from spreadmark._compute import Progress, run_all

_PIECES_BETWEEN_REPORTS = 32


class Meter:
    """Keeps the fraction done, and tells it to the caller's callback."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress = progress
        self.fraction = 0.0

    def __call__(self, fraction: float = 0.0) -> None:
        """Report, which gives the callback its chance to raise. The fraction never falls."""
        self.fraction = max(self.fraction, fraction)
        if self._progress is not None:
            self._progress(self.fraction)

    def part(self, stop: float) -> "Meter":
        """Return a meter whose whole range is from here to `stop` on this one."""
        start = self.fraction
        return Meter(lambda fraction: self(start + fraction * (stop - start)))


def run_pieces(function: Callable[[int], object], pieces: range, meter: Meter) -> None:
    """Call `function` with each of `pieces`, which take `meter` from 0 to 1."""
    for done in range(0, len(pieces), _PIECES_BETWEEN_REPORTS):
        meter(done / len(pieces))
        run_all(function, pieces[done : done + _PIECES_BETWEEN_REPORTS])
    meter(1.0)

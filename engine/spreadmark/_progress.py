"""Long work cut into pieces: spread over the cores, with progress told between them."""

import threading
from collections.abc import Callable

from spreadmark._compute import Progress, run_all
from spreadmark.errors import InvalidValueError


class Meter:
    """Keeps the fraction done, and tells it to the caller's callback."""

    def __init__(self, progress: Progress | None) -> None:
        if progress is not None and not callable(progress):
            raise InvalidValueError(
                "progress must be a function that takes the fraction done, "
                f"not {type(progress).__name__}."
            )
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
    caller = threading.get_ident()

    def run(index: int) -> None:
        if threading.get_ident() == caller:
            meter(index / len(pieces))
        function(pieces[index])

    run_all(run, range(len(pieces)))
    meter(1.0)

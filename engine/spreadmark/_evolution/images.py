"""An image as the recursion sees it: by how well it can be denoised. Two have a closed form."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from spreadmark._caching import cached_property
from spreadmark._evolution.averages import deficits, error_rate

Prior = Literal["infinite_range", "ising"]


class Pixels(NamedTuple):
    """Averages over the pixels of a denoiser's estimate f, of an image x from x + noise."""

    slope: float  # of f in its own pixel
    miss: float  # 1 − x·f, the paper's 1 − R
    doubt: float  # 1 − f², its 1 − Q
    mean: float  # f, its r
    ber: float  # the share of wrong signs


class Image(Protocol):
    """An image together with its denoiser."""

    @property
    def r0(self) -> float:
        """The size of the image's mean."""

    def denoised(self, assumed: float, actual: float, mean: float) -> Pixels:
        """Denoise at an `actual` variance, taking it to be `assumed` and the image's `mean` so."""


class Known:
    """The informed decoder's image, which has R = Q = 1."""

    def __init__(self, r0: float) -> None:
        self.r0 = r0

    def denoised(self, assumed: float, actual: float, mean: float) -> Pixels:
        return Pixels(0.0, 0.0, 0.0, self.r0, 0.0)


@dataclass(frozen=True)
class InfiniteRange:
    """A draw of the paper's eq. (10), and a decoder that assumes its own α."""

    alpha: float
    assumed_alpha: float

    @cached_property
    def r0(self) -> float:
        """The positive root of r₀ = tanh(α₀·r₀), eq. (65), or zero if there is none."""
        if self.alpha <= 1 + 1e-12:
            return 0.0
        root = 1.0
        while True:  # from above, Newton's steps on this convex function only ever go down
            value = math.tanh(self.alpha * root)
            lower = root - (root - value) / (1 - self.alpha * (1 - value**2))
            if not 0 < lower < root:
                return root
            root = lower

    def colours(self, mean: float) -> list[tuple[int, float, float]]:
        """List white and black, each with its share of the image and the prior's pull to it."""
        return [(f, (1 + f * self.r0) / 2, f * self.assumed_alpha * mean) for f in (1, -1)]

    def denoised(self, assumed: float, actual: float, mean: float) -> Pixels:
        R_hat, Q_hat = 1 / assumed, actual / assumed**2  # eq. (64)
        miss, doubt, following, ber = 0.0, 0.0, self.r0, 0.0
        for colour, share, pull in self.colours(mean):
            own_miss, own_doubt = deficits(R_hat + pull, Q_hat)
            miss += share * own_miss  # eq. (62)
            doubt += share * own_doubt  # eq. (63)
            following -= colour * share * own_miss  # eq. (61)
            ber += share * error_rate(R_hat + pull, Q_hat)  # eq. (74)
        return Pixels(doubt * R_hat, miss, doubt, following, ber)

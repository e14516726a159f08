"""The 16 ways in which a whole picture can lie in a leak, with no original to say which."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from spreadmark._images import Picture
from spreadmark._imaging.luma import Plane

# The prior of each other way up, beside upright, and of a negative.
_IF_TURNED, _IF_INVERTED = 0.03, 0.03


@dataclass(frozen=True)
class Turn:
    """One of the ways in which a picture can be mirrored, turned by right angles, or inverted."""

    across: int = 1
    down: int = 1
    transposed: bool = False
    sign: int = 1

    @property
    def odds(self) -> float:
        is_turned = self.transposed or -1 in (self.across, self.down)
        return _IF_TURNED**is_turned * _IF_INVERTED ** (self.sign < 0)

    def undone(self, cosines: Plane) -> Plane:
        if self == Turn():
            return cosines
        rows, columns = (np.arange(count) for count in cosines.shape)
        signs = np.outer(self.sign * self.down**rows, self.across**columns).astype(np.float32)
        return (cosines * signs).T if self.transposed else cosines * signs

    def undone_in(self, picture: Picture) -> Picture:
        """Turn a picture back, but leave a negative as it is."""
        if (self.across, self.down, self.transposed) == (1, 1, False):
            return picture
        samples = picture.to_upright().samples[:: self.down, :: self.across]
        samples = samples.swapaxes(0, 1) if self.transposed else samples
        return replace(picture.with_samples(samples), orientation=1)


TURNS = [Turn(*one) for one in itertools.product((1, -1), (1, -1), (False, True), (1, -1))]

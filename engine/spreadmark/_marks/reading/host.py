"""Cancel the host: keep each place and frequency in proportion to how little picture is there.

The picture is modelled as Gaussian with a variance that is read off overlapping local spectra. An
edge is loud in one direction only, so the mark can still be heard across the others.
"""

import numpy as np

from spreadmark._imaging.local_spectra import (
    ACROSS,
    DOWN,
    Bins,
    padded_detail,
    variances,
    weighted,
)
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.patch import Patch
from spreadmark._imaging.spectrum import Spectrum, spectrum_of

# Taking the detail weakens the noise at low frequencies, and compression coarsens high ones.
_FLOOR_SHAPE = (np.hypot(ACROSS, DOWN) / 0.22) ** 3


def cancel_host(plane: Plane, floor: float) -> Plane:
    """Return the plane weighted for the mark. Variance below `floor` is taken to be noise."""
    floors = np.float32(floor) * _FLOOR_SHAPE

    def gains(_: int, spectra: Bins) -> Bins:
        # To the power -7/8 and not -1, since the mark itself is stronger where the picture is.
        noise = variances(spectra)
        noise += floors
        root = np.sqrt(noise)
        np.sqrt(np.sqrt(root, out=root), out=root)
        return np.divide(root, noise, out=root)

    return weighted(padded_detail(plane), gains, plane.shape)


def mark_spectrum(patch: Patch, floor: float, padding: float = 2.0) -> Spectrum:
    """Return the spectrum in which a patch shows its mark. All keys share this work."""
    return spectrum_of(patch.holding(cancel_host(patch.plane, floor)), padding)

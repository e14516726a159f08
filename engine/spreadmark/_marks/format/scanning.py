"""Find the placement in a picture that was only resized, where the tile still starts at a corner.

That leaves one number to search for, not six, so a thumbnail's few faint pilots are enough.
"""

import itertools
import math

import numpy as np

from spreadmark._imaging.spectrum import Spectrum, no_louder
from spreadmark._marks.format.placement import Placement
from spreadmark._marks.format.tile import Pattern

# A marked picture is 4.9 periods across, give or take half a step of their ladder.
_TILES_ACROSS = np.geomspace(4.3, 5.6, 600)
# The tile starts half a marked pixel in: this share of it, at a short period and at a long one.
_INSETS = (0.5 / 129, 0.5 / 400)
# Compression may have erased the pilots beyond any of these radii.
_KNEES = np.array([14.0, 22.0, 45.0])


def likeliest_placement(
    spectrum: Spectrum, size: tuple[int, int], pattern: Pattern
) -> tuple[Placement, float]:
    """Return where the pilots fit best in the whole of a picture of `size`, and their amplitude.

    The amplitude is in units of the noise.
    """
    periods = math.sqrt(math.prod(size)) / _TILES_ACROSS
    bins = spectrum.patch.pixel * spectrum.size / periods[:, None]
    heard = spectrum.sample((bins[:, None] * pattern.pilots).reshape(-1, 2))
    heard = heard.reshape(len(periods), -1) * pattern.phases.conj()
    heard = no_louder(heard).astype(np.complex64)

    corners = list(itertools.product((0, size[0]), (0, size[1])))
    shifts = (spectrum.patch.to_picture(spectrum.middle) - corners)[:, None] / periods[:, None]
    shifts = np.array([shifts - inset for inset in _INSETS]) % 1
    angles = (2 * np.pi * shifts @ pattern.pilots.T).astype(np.float32)
    in_phase = heard.real * np.cos(angles) + heard.imag * np.sin(angles)

    weights = 1 / (1 + (np.hypot(*pattern.pilots.T)[:, None] / _KNEES) ** 4)
    fits = in_phase @ weights / np.sqrt((heard != 0) @ weights**2 + 1e-9)
    inset, corner, best, _ = np.unravel_index(fits.argmax(), fits.shape)
    period = float(periods[best])
    return Placement(period, corners[corner], inset=_INSETS[inset] * period), float(fits.max())

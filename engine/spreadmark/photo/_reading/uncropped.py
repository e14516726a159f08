"""Lock onto a copy that was only resized, where the tile still starts at one of the corners.

That leaves one number to search for, not six, so a thumbnail's few faint pilots are enough.
"""

import itertools

import numpy as np

from spreadmark.photo._pattern import Pattern
from spreadmark.photo._reading.lock import Lock, no_louder
from spreadmark.photo._reading.patches import Patch

# A marked picture is 4.9 periods across, give or take half a step of their ladder.
_TILES_ACROSS = np.geomspace(4.3, 5.6, 600)
# The tile starts half a marked pixel in: this share of it, at a short period and at a long one.
_INSETS = (0.5 / 129, 0.5 / 400)
# Compression may have erased the pilots beyond any of these radii.
_KNEES = np.array([14.0, 22.0, 45.0])
# Chance gives the best of these guesses about 7, and a lock with six free numbers about 12.
_FEWER_GUESSES = 5.0


def uncropped_lock(residue: Patch, size: tuple[int, int], pattern: Pattern) -> Lock:
    """Return the best lock for the whole of a file of `size`, whose host is cancelled."""
    spectrum, to_file = residue.spectrum, residue.matrix()
    pixel = np.diag(to_file)[:2]
    periods = np.sqrt(np.prod(size)) / _TILES_ACROSS
    bins = pixel * spectrum.size / periods[:, None]
    heard = spectrum.sample((bins[:, None] * pattern.pilots).reshape(-1, 2))
    heard = heard.reshape(len(periods), -1) * pattern.phases.conj()
    heard = no_louder(heard).astype(np.complex64)

    middle = (np.floor_divide(residue.size, 2) + 0.5) * pixel + to_file[:2, 2]
    corners = np.array(list(itertools.product((0, size[0]), (0, size[1]))))
    shifts = (middle - corners)[:, None] / periods[:, None]
    shifts = np.concatenate([shifts - inset for inset in _INSETS]) % 1
    angles = (2 * np.pi * shifts @ pattern.pilots.T).astype(np.float32)
    in_phase = heard.real * np.cos(angles) + heard.imag * np.sin(angles)

    weights = 1 / (1 + (np.hypot(*pattern.pilots.T)[:, None] / _KNEES) ** 4)
    fits = in_phase @ weights / np.sqrt((heard != 0) @ weights**2 + 1e-9)
    start, best, _ = np.unravel_index(fits.argmax(), fits.shape)
    significance = max(float(fits.max()), 0) ** 2 + _FEWER_GUESSES
    return Lock(np.diag(bins[best]), shifts[start, best], significance)

"""Turn a recipient's fine octaves into changes of single pixels, as the picture is stored."""

import numpy as np

from spreadmark._imaging.blocks import BLOCK, DCT
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.pyramid import stored_corner
from spreadmark._keys import Key
from spreadmark._marks.format.fine import carriers_of
from spreadmark._marks.marking.blend import Specks
from spreadmark._marks.marking.medium import Medium

# Saving a JPEG's pixels with its steps again, now or later, rounds away whatever is under half of
# one. At this share of a step, one value in ten moves a coefficient, which is enough.
_SHARE_OF_STEP = 0.3


class FineOctaves:
    """All that is the same for every recipient of one picture.

    Attributes:
        error: The mean squared error that they add.
    """

    def __init__(self, medium: Medium, period: int, key: Key) -> None:
        picture = medium.picture
        is_transposed = picture.orientation >= 5
        size = picture.size[::-1] if is_transposed else picture.size
        carriers = carriers_of(picture, stored_corner(size, picture.orientation), period, key)
        self._slots = carriers.slots
        rows, columns, cosines = carriers.rows, carriers.columns, carriers.cosines
        if is_transposed:
            rows, columns, cosines = columns, rows, cosines % BLOCK * BLOCK + cosines // BLOCK
        amplitudes = carriers.amplitudes
        if medium.steps is not None:
            least = _SHARE_OF_STEP * np.take(medium.steps, cosines) * (amplitudes > 0)
            amplitudes = np.maximum(amplitudes, least)
        self.error = float(np.square(amplitudes).sum()) / np.prod(size).item()
        self._waves = DCT[cosines] * (amplitudes * carriers.signs).astype(np.float32)[..., None]
        down, across = np.divmod(np.arange(BLOCK**2), BLOCK)
        rows, columns = BLOCK * rows[:, None] + down, BLOCK * columns[:, None] + across
        self._order = np.argsort(rows, axis=None, kind="stable")
        self._rows, self._columns = rows.ravel()[self._order], columns.ravel()[self._order]

    def specks(self, codeword: Plane) -> Specks:
        levels = codeword[self._slots][:, None] @ self._waves
        return Specks(self._rows, self._columns, levels.ravel()[self._order])

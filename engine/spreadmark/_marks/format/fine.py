"""The fine octaves of bound layer version 2, specified in docs/recipient-format.md.

They are cosines of single 8 x 8 blocks, on JPEG's own grid, since only a change of about a whole
quantiser step outlasts saving. So they are few and strong, and lie where the picture has detail.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark import _images
from spreadmark._images import Picture
from spreadmark._imaging.blocks import BLOCK, DCT
from spreadmark._imaging.luma import Plane, reduced_luma
from spreadmark._keys import Key
from spreadmark._marks.format.layer import SLOTS
from spreadmark._marks.format.tile import OUTER_RADIUS

AMPLITUDE = 8.0
"""Of a cosine, in JPEG's units, for a value of 1 in the codeword."""
ORDERS: NDArray[np.intp] = np.maximum(*np.divmod(np.arange(BLOCK**2), BLOCK))
"""The higher order of each of a block's cosines. Order 8 would be half a cycle a pixel."""

# Each octave has two orders. JPEG has finer steps for the lower ones, so they need less amplitude.
_FIRST_ORDERS, _OCTAVE_SHARES = np.array([2, 4, 6]), np.array([0.6, 0.9, 1.0])
# Only so many blocks are looked at, and of those one in so many pixels carries the mark.
_MOST_CANDIDATES, _PIXELS_A_BLOCK = 18_000, 4800
_FEWEST, _MOST, _MOST_SHARE = 320, 1500, 0.12
# Fine detail (rms) that is enough for any block, that which takes the whole amplitude, and that
# under which a block has none to protect.
_AMPLE_DETAIL, _ENOUGH_DETAIL, _LEAST_DETAIL = 20.0, 2.5, 0.5
_REGIONS, _EVENING = 4, 0.8


@dataclass(frozen=True)
class Carriers:
    """The blocks of a picture that carry its fine octaves, counted from its tiles' corner."""

    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    coefficients: Plane
    """The picture's own: 64 for each block."""
    amplitudes: Plane
    cosines: NDArray[np.intp]
    """Which of its 64 each block has the mark in: one for each octave."""
    slots: NDArray[np.intp]
    signs: NDArray[np.intp]


def carriers_of(picture: Picture, corner: tuple[int, int], period: float, key: Key) -> Carriers:
    """Choose a picture's blocks. `corner` is where its tiles start, as it is displayed."""
    shown = _images.upright(picture.samples, picture.orientation)
    samples = shown[:: -1 if corner[1] else 1, :: -1 if corner[0] else 1]
    down, across = (side // BLOCK for side in samples.shape[:2])
    streams = (key.stream(f"layer/2/order/{row}", across) for row in range(down))
    order = np.frombuffer(b"".join(streams), np.uint8).reshape(down, across)
    rows, columns = np.nonzero(order < 256 * _MOST_CANDIDATES / max(1, order.size))

    blocks = samples[: down * BLOCK, : across * BLOCK].reshape(down, BLOCK, across, BLOCK, -1)
    coefficients, detail = _studied(picture, blocks, rows, columns)
    # Among blocks with ample detail the key decides, which spreads them over the picture.
    luck = 1 - order[rows, columns] / (4.0 * order[rows, columns].max(initial=1))
    worth = np.minimum(detail, _AMPLE_DETAIL)
    # And a block counts for more in a calm region, so that a crop has its share.
    regions = rows * _REGIONS // max(1, down) * _REGIONS + columns * _REGIONS // max(1, across)
    usual = np.bincount(regions, worth**4) / np.maximum(1, np.bincount(regions))
    worth *= luck / (usual[regions] ** 0.25 + _ENOUGH_DETAIL) ** _EVENING
    count = np.clip(order.size * BLOCK**2 / _PIXELS_A_BLOCK, _FEWEST, _MOST)
    chosen = np.sort(np.argsort(-worth, kind="stable")[: int(min(count, _MOST_SHARE * order.size))])
    rows, columns = rows[chosen], columns[chosen]

    places = zip(columns.tolist(), rows.tolist(), strict=True)
    tags = b"".join(key.tag("layer/2/block", b"%d/%d" % place)[:12] for place in places)
    words = np.frombuffer(tags, "<u4").reshape(-1, len(_FIRST_ORDERS)).astype(np.intp)
    higher, lower = _FIRST_ORDERS + (words >> 12 & 1), (words >> 16) % 3
    cosines = np.where(words >> 13 & 1, BLOCK * higher + lower, BLOCK * lower + higher)
    # The waves of a small picture reach most of the way by themselves.
    octaves = (_FIRST_ORDERS + 2) * period / (2 * BLOCK) > 1.1 * OUTER_RADIUS
    octaves[-1] = True
    amplitudes = AMPLITUDE * np.clip(detail[chosen] / _ENOUGH_DETAIL, 0.6, 1)
    amplitudes *= detail[chosen] > _LEAST_DETAIL
    amplitudes = np.outer(amplitudes, _OCTAVE_SHARES[octaves]).astype(np.float32)
    words, cosines = words[:, octaves], cosines[:, octaves]
    signs = 1 - 2 * (words >> 11 & 1)
    return Carriers(rows, columns, coefficients[chosen], amplitudes, cosines, words % SLOTS, signs)


def _studied(
    picture: Picture, blocks: _images.Samples, rows: NDArray[np.intp], columns: NDArray[np.intp]
) -> tuple[Plane, Plane]:
    """Return some blocks' cosine coefficients, and the rms of the fine ones where it is opaque."""
    samples = blocks[rows, :, columns].reshape(len(rows), BLOCK**2, blocks.shape[-1])
    coefficients = reduced_luma(picture.with_samples(samples), 1) @ DCT.T
    is_fine = (ORDERS >= 4).astype(np.float32)
    detail = np.sqrt(np.square(coefficients) @ is_fine / is_fine.sum())
    if picture.has_alpha:
        detail *= samples[..., -1].min(axis=1) > np.iinfo(samples.dtype).max / 2
    return coefficients, detail

"""The spreading codes as a matrix, for those who would write a decoder of their own."""

from typing import TYPE_CHECKING

import numpy as np

from spreadmark import _checks
from spreadmark._compute import computing
from spreadmark._keys import Key
from spreadmark._spreading.codes import Codes, Scheme
from spreadmark.binary._model.columns import pixel_order, write_out
from spreadmark.errors import InvalidValueError, TooLargeError

if TYPE_CHECKING:
    from scipy.sparse import csc_array

_MAX_PIXELS = 1 << 24
_MAX_CHIPS = 1 << 28  # 2 GB of matrix


@computing()
def spreading_matrix(
    *,
    width: int,
    height: int,
    key: str,
    rate: float = 0.125,
    block: int = 32,
    codes: Codes = "random",
) -> "csc_array":
    """Return the matrix A of the paper's eq. (3), whose entries are ξ/√K: the mark is A·s.

    It has a row for each pixel, row by row through the image, and a column for each bit of the
    capacity. It is sparse, since a bit is spread over its own block only: `toarray()` fills it in.

    Args:
        width, height: The size of the image, in pixels.
        key, rate, block, codes: As given to `embed`.

    >>> plane, bits = sample(width=32, height=32, seed=1), np.resize([1, -1, -1], 128)
    >>> matrix = spreading_matrix(width=32, height=32, key="k")
    >>> mark = embed(plane, key="k", bits=bits).signal - plane
    >>> np.allclose(mark.ravel(), matrix @ bits, atol=1e-5)
    True
    """
    from scipy.sparse import csc_array

    secret, scheme = Key(key), Scheme(rate, block, codes)
    width = _checks.integer("width", width, 1, _MAX_PIXELS)
    height = _checks.integer("height", height, 1, _MAX_PIXELS)
    pixels = width * height
    slots = scheme.capacity(pixels)
    if not slots:
        raise InvalidValueError(f"At rate {rate:g}, {pixels} pixels carry no bit.")
    if pixels > _MAX_PIXELS or max(slots, block**2) * scheme.code_length(pixels) > _MAX_CHIPS:
        raise TooLargeError(
            f"The matrix may have {_MAX_PIXELS:,} rows and {_MAX_CHIPS:,} entries. "
            "Use a smaller image or block, or a lower rate."
        )
    code = scheme.code(secret, height, width)
    columns, (places, signs) = write_out(code, slots), pixel_order(code)
    edges = columns.pixel_edges
    starts = np.concatenate(
        [[0], (edges[columns.blocks + code.span] - edges[columns.blocks]).cumsum()]
    )
    values, rows = np.empty(starts[-1], np.float32), np.empty(starts[-1], np.int32)
    firsts = np.flatnonzero(np.diff(columns.blocks, prepend=-1)).tolist()
    for first, stop in zip(firsts, [*firsts[1:], slots], strict=True):
        own = edges[columns.blocks[first] :][: code.span + 1]
        chips = columns.chips[columns.numbers[first:stop]]
        chips = np.hstack([chips[:, j, :size] for j, size in enumerate(np.diff(own))])
        reached, part = slice(own[0], own[-1]), slice(starts[first], starts[stop])
        values[part] = (chips * signs[reached] * columns.weights[first:stop, None]).ravel()
        rows[part] = np.tile(places[reached], stop - first)
    return csc_array((values, rows, starts.astype(np.int32)), shape=(pixels, slots))

"""JPEG's cosine transform of 8 x 8 blocks."""

import numpy as np

from spreadmark._imaging.luma import Plane

BLOCK = 8

_COSINES = np.cos(np.outer(np.arange(BLOCK), np.arange(BLOCK) + 0.5) * np.pi / BLOCK)
_COSINES /= np.linalg.norm(_COSINES, axis=1, keepdims=True)
DCT: Plane = np.kron(_COSINES, _COSINES).astype(np.float32)
"""A row for each of the 64 cosines, by its order down and then across."""


def to_blocks(plane: Plane) -> Plane:
    """Return the cosine coefficients of each whole block, as rows x columns x 64."""
    rows, columns = (side // BLOCK for side in plane.shape)
    blocks = plane[: rows * BLOCK, : columns * BLOCK].reshape(rows, BLOCK, columns, BLOCK)
    return (blocks.swapaxes(1, 2).reshape(-1, BLOCK**2) @ DCT.T).reshape(rows, columns, -1)


def to_pixels(blocks: Plane) -> Plane:
    rows, columns, _ = blocks.shape
    pixels = (blocks.reshape(-1, BLOCK**2) @ DCT).reshape(rows, columns, BLOCK, BLOCK)
    return pixels.swapaxes(1, 2).reshape(BLOCK * rows, BLOCK * columns)

"""Find a JPEG's block grid and quantiser steps: in its file, or in pixels that were saved again.

Decoding leaves each cosine coefficient of a block within rounding of a multiple of its step, and
most of them at zero. On any other grid, and in a picture that was never a JPEG, they are spread
smoothly. So the grid is the one with the most coefficients near zero, and a step is the spacing of
the comb that its coefficients lie on.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from spreadmark import _images
from spreadmark._imaging.blocks import BLOCK, DCT, to_blocks, to_pixels
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.patch import Patch
from spreadmark._imaging.pyramid import Page, stored_corner

# The JPEG standard's example table for luma (T.81, K.1), which most encoders scale.
_STANDARD = np.array(
    [
        [16, 11, 10, 16, 24, 40, 51, 61],
        [12, 12, 14, 19, 26, 58, 60, 55],
        [14, 13, 16, 24, 40, 57, 69, 56],
        [14, 17, 22, 29, 51, 87, 80, 62],
        [18, 22, 37, 56, 68, 109, 103, 77],
        [24, 35, 55, 64, 81, 104, 113, 92],
        [49, 64, 78, 87, 103, 121, 120, 101],
        [72, 92, 95, 98, 112, 100, 103, 99],
    ]
)
_STEPS = np.arange(2, 256)
# How far rounding the pixels moves a coefficient. One this near zero fits every step.
_STRAY, _ZERO = 0.35, 1.75
_BINS_A_LEVEL, _LARGEST = 4, 400
_GRID_BLOCKS = 200
# In grey levels: the contrast of a place that shows the grid, and a coefficient that is near zero.
_SOME_DETAIL, _NEAR_ZERO = 2.0, 6.0
# A step is believed at this log-likelihood over a smooth spread, and a table with this many steps.
_SURE, _FEWEST_SURE = 12.0, 3
# A step far below the standard table's needs this share of the blocks, as a caption has not.
_FAR_BELOW, _MANY_BLOCKS = 0.7, 0.05
# This share of the blocks lie this near their combs (rms), unless something was added since.
# Rounding leaves 0.3, a faint mark 0.5, and the other blocks may have had their colours clipped.
_CLEANEST, _TIGHT = 0.1, 0.39
# A block further off than this (rms) was cut short or painted over.
_MOST_CLIPPING = 2.5


@dataclass(frozen=True)
class Quantiser:
    """How a JPEG rounded its luma."""

    steps: Plane
    """8 x 8, by frequency down and across."""
    corner: tuple[int, int]
    """The column and row at which one of its blocks starts."""


def quantiser_of(page: Page, patch: Patch) -> Quantiser | None:
    """Return the last coding of a patch of a page, which is at its full size."""
    if (found := _images.luma_steps(page.file, page.max_pixels)) is None:
        return estimated_quantiser(patch.plane)
    steps, orientation = found
    left, top = np.subtract(stored_corner(page.size, orientation), patch.origin).astype(int) % BLOCK
    return Quantiser(steps.T if orientation >= 5 else steps, (int(left), int(top)))


def estimated_quantiser(plane: Plane) -> Quantiser | None:
    """Return None unless the plane is a JPEG's luma, pixel for pixel, if cropped or turned."""
    if min(plane.shape) < 3 * BLOCK:
        return None
    left, top = corner = _grid_corner(plane)
    sizes = abs(to_blocks(plane[top:, left:])).reshape(-1, BLOCK**2)
    bins = np.minimum(np.rint(sizes * _BINS_A_LEVEL), _LARGEST * _BINS_A_LEVEL).astype(np.intp)
    counts = np.array([np.bincount(one, minlength=_LARGEST * _BINS_A_LEVEL + 1) for one in bins.T])
    # A block's mean says nothing, since a plain area has the same one in all its blocks.
    counts[0] = 0
    fits = counts[:, :-1].astype(np.float32) @ _combs()
    steps, is_sure = _STEPS[fits.argmax(axis=1)], fits.max(axis=1) > _SURE
    if is_sure.sum() < _FEWEST_SURE:
        return None
    steps = _completed(steps, is_sure, (sizes > steps / 2).mean(axis=0) > _MANY_BLOCKS)
    # A JPEG that was marked afterwards keeps its combs, but the mark lies between their teeth.
    levels = sizes[:, 1:] / steps[1:]
    strays = (abs(levels - np.rint(levels)) * steps[1:])[(levels > 0.5).any(axis=1)]
    if not len(strays) or np.quantile((strays**2).mean(axis=1), _CLEANEST) > _TIGHT**2:
        return None
    return Quantiser(steps.reshape(BLOCK, BLOCK).astype(np.float32), corner)


def as_coded(plane: Plane, steps: Plane) -> Plane:
    """Put whole blocks back on their 64 combs, which undoes the decoder's rounding and clipping."""
    blocks = to_blocks(plane)
    strays = blocks - np.rint(blocks / steps) * steps
    # The mean's comb is offset, and its step may be only a guess.
    strays[..., 0] = 0
    strays *= np.square(strays).mean(axis=2, keepdims=True) < _MOST_CLIPPING**2
    return plane - to_pixels(strays)


def _grid_corner(plane: Plane) -> tuple[int, int]:
    """Try all 64 grids on a sample of the places that have some detail."""
    patches = sliding_window_view(plane, (2 * BLOCK - 1,) * 2)[::BLOCK, ::BLOCK]
    contrast = patches[..., ::2, ::2].std(axis=(2, 3))
    rows, columns = np.nonzero(contrast >= min(_SOME_DETAIL, contrast.max() / 2))
    chosen = np.linspace(0, len(rows) - 1, min(len(rows), _GRID_BLOCKS)).astype(np.intp)
    blocks = sliding_window_view(patches[rows[chosen], columns[chosen]], (BLOCK, BLOCK), (1, 2))
    sizes = abs(blocks.reshape(-1, BLOCK**2) @ DCT[1:].T)
    spread = (
        np.log(sizes + np.float32(_NEAR_ZERO)).reshape(len(chosen), BLOCK**2, -1).sum(axis=(0, 2))
    )
    top, left = divmod(int(spread.argmin()), BLOCK)
    return left, top


@functools.cache
def _combs() -> Plane:
    """Return the log-likelihood of each size of coefficient under each step, over an even spread.

    The teeth are Cauchy's, since colours that were clipped throw some blocks far off.
    """
    sizes = np.arange(_LARGEST * _BINS_A_LEVEL)[:, None] / _BINS_A_LEVEL
    sharpness = np.exp(-2 * np.pi * _STRAY / _STEPS)
    cosines = np.cos((2 * np.pi * sizes / _STEPS).astype(np.float32))
    likelihood = (1 - sharpness**2) / (1 + sharpness**2 - 2 * sharpness * cosines)
    # Small coefficients are common with any step or none, so the tooth at zero earns nothing.
    scores = np.where(sizes < _STEPS / 2, np.minimum(np.log(likelihood), 0), np.log(likelihood))
    combs: Plane = (scores * (sizes >= np.minimum(_ZERO, _STEPS / 2))).astype(np.float32)
    return combs


def _completed(
    steps: NDArray[np.intp], is_sure: NDArray[np.bool_], is_common: NDArray[np.bool_]
) -> NDArray[np.intp]:
    """Fill in the steps that left next to nothing but zeros, from the standard table, scaled."""

    def misfit(table: NDArray[np.intp]) -> float:
        ratios = np.log(steps / table)[is_sure]
        return float(abs(ratios - np.median(ratios)).sum())

    table = min(_STANDARD.ravel(), _STANDARD.T.ravel(), key=misfit)
    guesses = np.clip(np.rint(table * np.median((steps / table)[is_sure])), 1, _STEPS[-1])
    is_measured = is_sure & (is_common | (steps > _FAR_BELOW * guesses))
    return np.where(is_measured, steps, guesses).astype(np.intp)

"""A patch is a plane that knows where in the file it lies. Its spectrum is where a mark shows."""

import functools
from dataclasses import dataclass

import numpy as np

from spreadmark._caching import cached_property
from spreadmark.photo._homography import Matrix, Places, affine, corners_of, homography, project
from spreadmark.photo._luma import Box, LumaSource, Plane
from spreadmark.photo._reading.lock import Lock
from spreadmark.photo._reading.spectrum import Spectrum, spectrum_of
from spreadmark.photo._reading.warp import Warp, grid, warped

# A warp samples a plane that is this much finer than its result, which keeps the detail,
_OVERSAMPLING = 1.25
# unless one is already decoded that is at most this much coarser.
_COARSE_ENOUGH = 1.35


@dataclass(frozen=True)
class Patch:
    """Some of a file's luma, or what is left of it when the host is cancelled."""

    plane: Plane
    to_file: Warp

    @property
    def size(self) -> tuple[int, int]:
        return self.plane.shape[1], self.plane.shape[0]

    @property
    def corners(self) -> Places:
        """Where its corners are in the file."""
        return self.to_file(corners_of(*self.size))

    @cached_property
    def spectrum(self) -> Spectrum:
        return spectrum_of(self.plane)

    def through(self, source_of: Warp, size: tuple[int, int]) -> "Patch":
        """Return a patch of `size`, whose places `source_of` takes to this one's."""
        plane = warped(self.plane, source_of, size)
        return Patch(plane, lambda places: self.to_file(source_of(places)))

    def to_tiles(self, lock: Lock) -> Matrix:
        """Return the map from its places to the mark's, in tiles, for a lock on its spectrum."""
        linear = (lock.lattice / self.spectrum.size[:, None]).T
        origin = np.floor_divide(self.size, 2) + 0.5
        return affine(linear, lock.shift - linear @ origin)

    def matrix(self) -> Matrix:
        """Return the homography that agrees with `to_file` at the corners."""
        return homography(corners_of(*self.size), self.corners)


def warp_by(matrix: Matrix) -> Warp:
    return functools.partial(project, matrix)


def patch_in(source: LumaSource, box: Box, shrink: float) -> Patch:
    """Return a box of the file, `shrink` times smaller."""
    plane, to_file = source.placed_plane(shrink, box)
    return Patch(plane, warp_by(to_file))


def patch_through(source: LumaSource, to_file: Warp, size: tuple[int, int]) -> Patch:
    """Return a patch of `size`, whose places `to_file` takes to the file's."""
    spacing = np.divide(size, 8)
    nodes = to_file(grid(9, 9) * spacing)
    across, down = np.diff(nodes, axis=1)[:-1], np.diff(nodes, axis=0)[:, :-1]
    areas = abs(across[..., 0] * down[..., 1] - across[..., 1] * down[..., 0]) / spacing.prod()
    step = float(np.sqrt(np.sort(areas, axis=None)[areas.size // 3]))
    shrink = max(1.0, step / _OVERSAMPLING, min(source.draft_shrink, step * _COARSE_ENOUGH))
    plane, placed = source.placed_plane(shrink, box_around(nodes, source.size))
    to_plane = warp_by(np.linalg.inv(placed).astype(np.float64))
    return Patch(warped(plane, lambda places: to_plane(to_file(places)), size), to_file)


def box_around(places: Places, size: tuple[int, int]) -> Box:
    """Return the box that holds some places in a file of `size`, as far as the file goes."""
    shares = (places.reshape(-1, 2) / size).clip(0, 1)
    (left, top), (right, bottom) = shares.min(axis=0).tolist(), shares.max(axis=0).tolist()
    return left, top, right, bottom


def cell_sums(plane: Plane, side: int) -> Plane:
    """Return the sum over each whole square of `side` pixels."""
    rows, columns = plane.shape[0] // side, plane.shape[1] // side
    strips = plane[: rows * side, : columns * side].reshape(rows, side, -1).sum(axis=1)
    sums: Plane = strips.reshape(rows, columns, side).sum(axis=2)
    return sums

"""Measure a lens's distortion by how it bows the sides of an outline."""

from dataclasses import dataclass

import numpy as np

from spreadmark._imaging.luma import Plane
from spreadmark._imaging.maps import Places
from spreadmark._imaging.resampling import sampled

_STRENGTHS = np.arange(-0.06, 0.085, 0.01)
_ALONG = np.linspace(-0.94, 0.94, 48)
# How far, in pixels, a side's middle and ends may lie from the straight line that was fitted.
_OFFSETS, _LEANS = np.arange(-1.5, 1.6, 0.5), np.arange(-1.0, 1.1, 0.5)
_REACH = 6


@dataclass(frozen=True)
class Lens:
    """Radial distortion about a picture's middle. Places are in that picture's pixels."""

    middle: tuple[float, float] = (1.0, 1.0)
    barrel: float = 0.0
    """The share by which the picture's corners must move outwards to make lines straight."""

    def straightened(self, places: Places) -> Places:
        return self.middle + (places - self.middle) * self._stretch(places)

    def bowed(self, straight: Places) -> Places:
        places = straight
        for _ in range(3):
            places = self.middle + (straight - self.middle) / self._stretch(places)
        return places

    def _stretch(self, places: Places) -> Places:
        squares = np.square(places - self.middle).sum(axis=-1, keepdims=True)
        stretch: Places = 1 + self.barrel * (squares / np.square(self.middle).sum()).clip(0, 2)
        return stretch


def bowed_outline(plane: Plane, corners: Places) -> tuple[float, Places]:
    """Return the `barrel` that best explains an outline's sides, and its corners under it."""
    middle = plane.shape[1] / 2, plane.shape[0] / 2
    halves = (np.roll(corners, -1, axis=0) - corners)[:, None] / 2
    places = corners[:, None] + halves * (1 + _ALONG[:, None])
    tangents = halves / np.linalg.norm(halves, axis=-1, keepdims=True)
    normals = tangents[..., ::-1] * (1, -1)
    steps = _steps_across(plane, places, tangents, normals)

    bows = ((places - Lens(middle, 1.0).straightened(places)) * normals).sum(axis=-1)
    bows -= bows.mean(axis=1, keepdims=True) + np.outer(bows @ _ALONG, _ALONG) / (_ALONG @ _ALONG)
    lines = (_OFFSETS[:, None, None] + _LEANS[:, None] * _ALONG).reshape(-1, len(_ALONG))
    paths = _STRENGTHS[:, None, None, None] * bows[:, None] + lines
    where = np.rint(2 * (paths + _REACH)).clip(0, steps.shape[-1] - 1).astype(np.intp)
    sides = np.arange(4)
    fits = steps[sides[:, None, None], np.arange(len(_ALONG)), where].sum(axis=-1)
    # Most cameras correct their lenses, so a tie goes to none.
    best = (fits.max(axis=2).sum(axis=1) * (1 - 0.3 * abs(_STRENGTHS))).argmax()

    lens = Lens(middle, round(float(_STRENGTHS[best]), 3))
    edges = places + normals * paths[best, sides, fits[best].argmax(axis=1), :, None]
    ends = np.dstack([lens.straightened(edges[:, [0, -1]]), np.ones((4, 2))])
    joins = np.cross(ends[:, 0], ends[:, 1])
    meetings = np.cross(np.roll(joins, 1, axis=0), joins)
    return lens.barrel, lens.bowed(meetings[:, :2] / meetings[:, 2:])


def _steps_across(plane: Plane, places: Places, tangents: Places, normals: Places) -> Places:
    """Return sides x places x half pixels: how sharp an edge is there, against the sharpest."""
    across = np.arange(-_REACH - 1, _REACH + 1.1, 0.5)[:, None, None] * normals[:, :, None, None]
    along = np.arange(-2, 2.1)[:, None] * tangents[:, :, None, None]
    x, y = np.moveaxis(places[:, :, None, None] + across + along, -1, 0)
    levels = sampled(plane, x, y).mean(axis=-1)
    sharpness = np.square(levels[..., 3:-1] - levels[..., 1:-3])
    steps: Places = sharpness / (sharpness.max(axis=-1, keepdims=True) + 4)
    return steps

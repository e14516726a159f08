"""Find a picture that lies on one plain colour, however faint its edge."""

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.luma import Plane
from spreadmark._imaging.maps import Places

# In grey levels. The first is for a clean backdrop, and the second for one that a JPEG has rippled.
_TOLERANCES = (0.3, 6.0)
_LEAST_BACKDROP, _LEAST_PICTURE = 0.03, 0.02
_ROWS = 90


def backdrop_outlines(plane: Plane) -> list[Places]:
    """Return four corners, clockwise from the top left, around all that is not the rim's colour."""
    if (colour := _rim_colour(plane, _TOLERANCES[1])) is None:
        return []
    apart = abs(plane - colour)
    outlines: list[Places] = []
    for tolerance in _TOLERANCES:
        is_picture = apart > tolerance
        if not _LEAST_PICTURE < is_picture.mean() < 1 - _LEAST_BACKDROP:
            continue
        corners = _four_corners(
            _hull(np.concatenate([_ends(is_picture), _ends(is_picture.T)[:, ::-1]]))
        )
        if corners is not None and not any(abs(corners - c).max() < 4 for c in outlines):
            outlines.append(corners)
    return outlines


def is_page(plane: Plane) -> bool:
    """Say whether most of the rim is one exact colour, as a photograph's hardly ever is."""
    return _rim_colour(plane, _TOLERANCES[0]) is not None


def _rim_colour(plane: Plane, tolerance: float) -> float | None:
    rim = np.sort(np.concatenate([plane[0], plane[-1], plane[:, 0], plane[:, -1]]))
    colour = float(rim[len(rim) // 2])
    is_plain = min(plane.shape) >= 32 and np.mean(abs(rim - colour) < tolerance) >= 0.6
    return colour if is_plain else None


def _ends(is_picture: NDArray[np.bool_]) -> Places:
    """Return the first and last place of the picture in some of the rows that it has."""
    rows = np.flatnonzero(is_picture.any(axis=1))
    rows = rows[np.linspace(0, len(rows) - 1, _ROWS).astype(np.intp)]
    firsts = is_picture[rows].argmax(axis=1)
    lasts = is_picture.shape[1] - is_picture[rows, ::-1].argmax(axis=1)
    return np.column_stack([np.append(firsts, lasts), np.tile(rows + 0.5, 2)])


def _hull(places: Places) -> list[complex]:
    """Return the convex hull, clockwise as displayed, by Andrew's monotone chain."""
    ordered = [complex(x, y) for x, y in sorted(places.tolist())]
    hull: list[complex] = []
    for half in (ordered, ordered[::-1]):
        chain: list[complex] = []
        for place in half:
            while len(chain) > 1 and _cross(chain[-1] - chain[-2], place - chain[-1]) <= 0:
                chain.pop()
            chain.append(place)
        hull += chain[:-1]
    return hull


def _four_corners(hull: list[complex]) -> Places | None:
    """Drop the side whose neighbours meet soonest, until four are left."""
    while len(hull) > 4:
        choices = []
        for index in range(len(hull)):
            before, start, end, after = (hull[index - back] for back in (3, 2, 1, 0))
            turn = _cross(start - before, after - end)
            if turn > 1e-9:
                meeting = start + (start - before) * _cross(end - start, after - end) / turn
                choices.append((abs(_cross(meeting - start, end - start)), index, meeting))
        if not choices:
            return None
        _, index, hull[index - 2] = min(choices, key=lambda choice: choice[0])
        del hull[index - 1]
    if len(hull) < 4:
        return None
    corners = np.array([(place.real, place.imag) for place in hull])
    return np.roll(corners, -corners.sum(axis=1).argmin(), axis=0)


def _cross(first: complex, second: complex) -> float:
    return (first.conjugate() * second).imag

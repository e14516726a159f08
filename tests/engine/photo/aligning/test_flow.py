"""A bent copy is followed to a fraction of a pixel, and one that is not bent stays straight."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import ImageFilter, ImageOps

from spreadmark import photo
from spreadmark._imaging.maps import affine, project
from spreadmark._imaging.warp import WAVES, Ripples, Warp
from spreadmark._registration.alignment import align, settled
from spreadmark.photo._edits.basic import noisy
from tests.engine.photo.aligning.pairs import (
    PICTURE,
    as_copy,
    as_original,
    errors,
    never,
    seen_through,
)
from tests.engine.photo.tracing import leaks
from tests.pictures import scene


def waved(places, by):
    """Some waves that are none of those fitted, nor a spline."""
    x, y = np.moveaxis(places, -1, 0) / 50
    return places + by * np.stack([np.sin(x + 1) * np.cos(0.8 * y), np.sin(0.9 * y - 0.6 * x)], -1)


@pytest.mark.parametrize(
    ("size", "source_of"),
    [
        ((640, 480), lambda places: waved(places, 1)),
        ((640, 480), lambda places: waved(places, 9)),
        ((400, 330), lambda places: waved(places + np.array([150, 120]), 5)),
        ((480, 640), lambda places: waved(places[..., ::-1], 6)),
    ],
    ids=["slightly", "strongly", "a crop", "transposed"],
)
def test_a_bend_is_followed_everywhere(size, source_of):
    fit = align(as_copy(seen_through(source_of, size)), as_original(), never)
    off = errors(fit.warp, source_of, size)
    assert np.median(off) < 0.1
    # The top quarter of the picture has nothing but grain.
    assert np.quantile(off, 0.98) < 0.5


def test_a_bent_negative_is_followed():
    copy = ImageOps.invert(seen_through(lambda places: waved(places, 6), PICTURE.size))
    fit = align(as_copy(copy), as_original(), never)
    assert np.median(errors(fit.warp, lambda places: waved(places, 6), PICTURE.size)) < 0.1


@pytest.mark.parametrize("seed", range(3))
def test_a_poor_copy_that_is_straight_gets_no_bend(seed):
    truth = affine(np.array([[1, 0.02], [-0.02, 1]]), (20, 15))
    copy = seen_through(lambda places: project(truth, places), (600, 440))
    copy = noisy(copy.filter(ImageFilter.GaussianBlur(1.3)), 6, seed)
    rough = truth @ affine(1.01 * np.eye(2), (-4, 1))
    warp = settled(as_copy(copy, "JPEG", quality=50), as_original(), rough).warp
    assert warp.ripples is None
    assert errors(warp, lambda places: project(truth, places), copy.size).max() < 0.5


def test_a_lens_is_followed_without_ripples():
    def lens(places):
        outwards = places - (320, 240)
        return places + 0.03 * outwards * ((outwards / 400) ** 2).sum(axis=-1, keepdims=True)

    warp = align(as_copy(seen_through(lens, PICTURE.size)), as_original(), never).warp
    assert warp.ripples is None
    assert np.median(errors(warp, lens, PICTURE.size)) < 0.1


def test_a_subject_that_moved_is_not_followed():
    frame = PICTURE.copy()
    frame.paste(PICTURE.crop((220, 220, 420, 400)), (226, 223))
    assert align(as_copy(frame), as_original(), never).warp.ripples is None


@pytest.mark.parametrize("seed", range(4, 7))
def test_another_picture_cannot_be_bent_to_fit(seed):
    other = scene(*PICTURE.size, seed=seed)
    fit = settled(as_copy(other), as_original(), np.eye(3))
    assert fit is None or (fit.warp.ripples is None and fit.agreement < 0.3)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 2**32 - 1))
def test_ripples_map_places_and_grids_alike_and_are_undone(seed):
    random, box = np.random.default_rng(seed), np.array([[10.0, 20.0], [610.0, 420.0]])
    amplitudes = np.zeros((2, WAVES, WAVES))
    amplitudes[:, :6, :6] = random.normal(0, 1.5, (2, 6, 6))
    matrix = np.eye(3) + random.normal(0, [[0.1, 0.1, 9], [0.1, 0.1, 9], [1e-4, 1e-4, 0]])
    warp = Warp(matrix, box, random.normal(0, 0.3, (2, 4, 4)), Ripples(box, amplitudes))
    across, down = np.linspace(60, 560, 7), np.linspace(70, 370, 5)
    places = np.dstack(np.meshgrid(across, down))
    np.testing.assert_allclose(np.dstack(warp.grid(across, down)), warp(places), atol=0.01)
    np.testing.assert_allclose(warp.undone(warp(places)), places, atol=0.05)
    doubled = Warp(affine(2 * np.eye(2))).after(warp)
    np.testing.assert_allclose(doubled(places), 2 * warp(places), atol=0.01)


@pytest.mark.parametrize("edits", [{}, {"scale": 0.7, "jpeg_quality": 75}], ids=str)
def test_a_bent_copy_is_traced(edits):
    leak = photo.attack(leaks.copy_for(17), bend=0.01, seed=1, **edits)
    assert leaks.named(leaks.traced(leak.data)) == [leaks.NAMES[17]]

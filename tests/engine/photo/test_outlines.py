import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw

from spreadmark._imaging.maps import affine, corners_of, grid, homography, project
from spreadmark._imaging.resampling import warped
from spreadmark._imaging.warp import Warp
from spreadmark._marks.reading.outlines.backdrop import backdrop_outlines
from spreadmark._marks.reading.outlines.lens import Lens, bowed_outline
from spreadmark._marks.reading.outlines.quads import panel_outlines, screen_outlines

SIZE = 640, 480
FRAME = corners_of(400, 300) + np.array([120, 90])
quads = st.lists(st.integers(-45, 45), min_size=8, max_size=8).map(
    lambda moves: FRAME + np.reshape(moves, (4, 2))
)


def drawn(outline, noise=0.0):
    image = Image.new("L", (3 * SIZE[0], 3 * SIZE[1]), 30)
    ImageDraw.Draw(image).polygon((3 * outline).ravel().tolist(), 160)
    grain = noise * np.random.default_rng(0).standard_normal(SIZE[::-1], np.float32)
    return np.asarray(image.reduce(3), np.float32) + grain


@given(quads)
def test_a_homography_takes_four_corners_to_four(corners):
    assert project(homography(FRAME, corners), FRAME) == pytest.approx(corners, abs=1e-6)


@given(quads)
def test_a_backdrop_gives_the_corners_in_order(corners):
    assert backdrop_outlines(drawn(corners))[0] == pytest.approx(corners, abs=3)


@given(quads)
def test_a_screen_is_outlined_through_noise(corners):
    assert screen_outlines(drawn(corners, noise=4), 1)[0] == pytest.approx(corners, abs=3)


def test_a_panel_is_outlined_through_noise():
    assert panel_outlines(drawn(FRAME, noise=2), 40, 1)[0] == pytest.approx(FRAME, abs=2)


@pytest.mark.parametrize("barrel", [-0.04, 0, 0.03, 0.07])
def test_a_lens_is_measured_from_the_sides(barrel):
    lens, corners = Lens((320, 240), barrel), corners_of(520, 380) + np.array([60, 50])
    steps = np.linspace(0, 1, 30)[:, None]
    sides = corners[:, None] + (np.roll(corners, -1, axis=0) - corners)[:, None] * steps
    plane = drawn(lens.bowed(sides.reshape(-1, 2)), noise=1)
    measured, found = bowed_outline(plane, screen_outlines(plane, 1)[0])
    assert measured == pytest.approx(barrel, abs=0.011)
    assert found == pytest.approx(lens.bowed(corners), abs=2)


@pytest.mark.parametrize("shape", [(1, 1), (3, 900), (900, 3), (40, 40), (480, 640)])
def test_a_plane_with_nothing_in_it_has_no_outline(shape):
    plane = np.full(shape, 77, np.float32)
    assert (
        backdrop_outlines(plane) == screen_outlines(plane, 5) == panel_outlines(plane, 32, 5) == []
    )


@given(st.floats(0.3, 4), st.floats(-0.2, 0.2))
def test_a_warp_takes_each_pixel_from_its_place(scale, shear):
    ramp = ((grid(300, 300) + 0.5) @ [1, 2]).astype(np.float32)
    matrix = affine(np.array([[scale, shear], [0, scale]]), (20, 20))
    expected = project(matrix, grid(50, 37) + 0.5) @ [1, 2]
    assert warped(ramp, Warp(matrix), (50, 37)) == pytest.approx(expected, abs=0.02)

"""Each part of the imaging core and of the format's arithmetic, alone, against a known answer."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage

from spreadmark import _images, photo
from spreadmark._framing import Message
from spreadmark._images import MAX_PIXELS
from spreadmark._imaging.filters import LocalMean, around, blurred, box_means
from spreadmark._imaging.maps import affine, grid, project
from spreadmark._imaging.patch import Patch
from spreadmark._imaging.pyramid import Page
from spreadmark._imaging.resampling import gathered, resized, sampled
from spreadmark._imaging.spectrum import spectrum_of
from spreadmark._imaging.warp import Warp, nodes_in
from spreadmark._keys import Key
from spreadmark._marks.format.drawing import laid_out, tile
from spreadmark._marks.format.folding import fold
from spreadmark._marks.format.placement import Placement
from spreadmark._marks.format.scanning import likeliest_placement
from spreadmark._marks.format.tile import codeword, pattern_for
from spreadmark._registration.alignment import settled
from spreadmark._registration.features import features_of
from spreadmark._registration.pictures import Leak, read_original
from spreadmark._sources.pictures import SourcePicture, contents_of
from tests.pictures import saved, scene

NOISE = np.random.default_rng(0).normal(0, 20, (61, 83)).astype(np.float32)
PATTERN, MESSAGE = pattern_for(Key("core")), Message(b"known", True, 2)


def waves(places):
    """A picture that is smooth enough to have one right value at any place and any size."""
    return 128 + 50 * np.sin(places[..., 0] / 31) + 40 * np.cos(places[..., 1] / 23)


def centres(patch):
    return patch.to_picture(grid(*patch.size) + 0.5)


def bent(seed, box):
    random = np.random.default_rng(seed)
    matrix = np.eye(3) + random.normal(0, [[0.05, 0.05, 3], [0.05, 0.05, 3], [1e-4, 1e-4, 0]])
    return Warp(matrix, np.array(box, float), random.normal(0, 0.3, (2, 4, 4)))


@pytest.mark.parametrize("sigma", [0.7, 3])
def test_the_blur_is_a_gaussian(sigma):
    expected = ndimage.gaussian_filter(NOISE, sigma, mode="nearest")
    assert blurred(NOISE, sigma) == pytest.approx(expected, abs=0.05)


def test_a_local_mean_takes_nothing_from_invalid_pixels():
    valid = NOISE > -10
    assert LocalMean(valid, 2)(np.where(valid, 7, NOISE)) == pytest.approx(7 * valid, abs=1e-3)


@pytest.mark.parametrize("side", [1, 2, 5])
def test_box_means_and_means_around(side):
    whole = NOISE[: 61 // side * side, : 83 // side * side]
    expected = whole.reshape(61 // side, side, -1, side).mean(axis=(1, 3))
    assert box_means(NOISE, side) == pytest.approx(expected, abs=1e-3)
    expected = ndimage.uniform_filter(NOISE, 2 * side + 1, mode="nearest")
    assert around(NOISE, side) == pytest.approx(expected, abs=1e-3)


@given(st.integers(12, 150), st.integers(12, 150))
def test_resizing_is_bicubic(width, height):
    expected = np.asarray(Image.fromarray(NOISE).resize((width, height), Image.BICUBIC))
    inner = np.s_[5:-5, 5:-5]  # Pillow does not repeat the border
    assert resized(NOISE, (width, height))[inner] == pytest.approx(expected[inner], abs=1e-3)


def test_sampling_finds_a_smooth_picture_between_its_pixels_and_repeats_the_border():
    plane = waves(grid(80, 60) + 0.5).astype(np.float32)
    places = np.random.default_rng(0).uniform(3, 57, (200, 2))
    # A cubic that is sharpened by 0.1 errs by up to a 50th of the slope along each axis.
    assert sampled(plane, *places.T) == pytest.approx(waves(places), abs=(50 / 31 + 40 / 23) / 50)
    assert sampled(plane, np.array([-9.0, np.nan]), np.array([0.5, 0.5])) == pytest.approx(
        plane[0, 0]
    )


def test_gathering_shares_values_among_the_pixels_around_their_places():
    x, y = np.array([[0.5, 1.25, 2.5, 7.0], [0.5, 0.5, 1.0, -3.0]])
    assert gathered(np.array([1, 4, 6, 8]), x, y, (2, 3)).tolist() == [[2, 3, 3], [0, 0, 3]]


@given(st.integers(0, 1000))
def test_a_warp_agrees_with_its_grid_its_undoing_and_its_composition(seed):
    first, second = bent(seed, [[0, 0], [200, 100]]), bent(seed + 1, [[-30, -30], [230, 130]])
    places = grid(11, 6) * 20
    on_grid = np.dstack(first.grid(places[0, :, 0], places[:, 0, 1]))
    assert on_grid == pytest.approx(first(places), abs=1e-3)
    inner = places[1:-1, 1:-1].reshape(-1, 2)
    assert first.undone(first(inner)) == pytest.approx(inner, abs=0.15)
    assert second.after(first)(places) == pytest.approx(second(first(places)), abs=0.15)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("name", ["JPEG", "PNG"])
def test_every_patch_of_a_pyramid_lies_where_it_says(name, orientation):
    levels = np.rint(waves(grid(403, 299) + 0.5)).astype(np.uint8)
    exif = Image.Exif()
    exif[0x0112] = orientation
    stored = Image.fromarray(_images.as_stored(levels, orientation))
    page = Page(saved(stored, name, quality=98, exif=exif), MAX_PIXELS)
    box, warp = np.array([[51, 40], [330, 250]]), bent(1, [[0, 0], [150, 110]])
    patches = [page.level(5.5), page.level(2.9, box), page.level(1, box)]
    patches += [page.through(Warp(affine(2 * np.eye(2), (40, 30))).after(warp), (150, 110))]
    patches += [page.keep(2), page.level(6, box), patches[0].cut(box).resized(3, 4)]
    assert page.size == (403, 299)
    for patch in patches:
        # A shift of one pixel would leave 1.1 on average.
        assert abs(patch.plane - waves(centres(patch)))[3:-3, 3:-3].mean() < 0.45


def test_the_walk_yields_each_page_that_could_show_a_mark():
    pages = [Image.new("L", (side, 40), side) for side in (30, 3, 50)]
    file = saved(pages[0], "TIFF", save_all=True, append_images=pages[1:])
    pictures = contents_of(file, MAX_PIXELS).pictures
    means = [Page(file, MAX_PIXELS, one.frame).level(1).plane.mean() for one in pictures]
    assert ([one.page for one in pictures], means) == ([1, 3], [30, 50])


def test_pixels_in_memory_are_not_encoded_on_their_way(monkeypatch):
    monkeypatch.setattr(_images.inputs, "file_bytes", lambda *_: pytest.fail("encoded"))
    monkeypatch.setattr(_images, "file_bytes", lambda *_: pytest.fail("encoded"))
    picture = scene(320, 240)
    copy = photo.embed(np.asarray(picture), key="k", recipient="a").to_pil()
    assert photo.decode(copy, key="k")
    assert photo.trace(np.asarray(copy), ["a"], key="k", original=picture)


def test_a_spectrum_has_a_wave_at_its_frequency_and_phase():
    frequency, places = np.array([0.131, -0.207]), grid(83, 61) + 0.5
    spectrum = spectrum_of(
        Patch(NOISE / 20 + np.cos(2 * np.pi * places @ frequency + 1, dtype="f4"))
    )
    assert spectrum.peaks[0] == pytest.approx(frequency * spectrum.size, abs=0.1)
    phase = np.angle(spectrum.sample((frequency * spectrum.size)[None])[0])
    assert np.cos(phase - 1 - 2 * np.pi * spectrum.middle @ frequency) > 0.99


def test_folding_undoes_drawing_and_scanning_finds_where_it_lay():
    placement = Placement(101.3, (560, 0))
    x, y = np.moveaxis(grid(560, 420) + 0.5, 2, 0).astype(np.float32)
    across, down = placement.tiles(x[0], y[:, 0])
    mark = tile(PATTERN, MESSAGE, across.astype(float), down.astype(float))
    assert mark.var() == pytest.approx(1, abs=0.03)
    folded = fold(PATTERN, placement, x, y, mark, 1)
    assert np.mean(np.sign(folded.evidence) == codeword(MESSAGE, PATTERN.key)) > 0.99
    assert folded.presence > 20
    data = laid_out(PATTERN, MESSAGE, *placement.tiles(x, y), slope=0.9)
    assert np.mean(data * mark) == pytest.approx(np.sqrt(118 / (118 + 38)), abs=0.04)
    found, _ = likeliest_placement(spectrum_of(Patch(mark)), (560, 420), PATTERN)
    assert (found.period, found.corner) == (pytest.approx(101.3, abs=0.05), (560, 0))


def test_a_feature_is_at_its_blob_and_grows_with_it():
    def strongest(sigma):
        blob = 100 * np.exp(-np.square(grid(160, 120) + 0.5 - (70.3, 55.8)).sum(-1) / 2 / sigma**2)
        features = features_of(Patch(blob.astype(np.float32), (2, 2), (10, 0)), 1)
        assert features.places[0] == pytest.approx((150.6, 111.6), abs=0.6)
        return features.sizes[0]

    assert strongest(8) / strongest(4) == pytest.approx(2, rel=0.1)


def test_refining_finds_a_known_map_from_a_rough_one():
    picture, true = (
        scene(480, 360).convert("L"),
        affine(np.array([[0.8, 0.1], [-0.1, 0.8]]), (30, 60)),
    )
    seen = picture.transform((400, 300), Image.AFFINE, true[:2].ravel(), Image.BICUBIC)
    copy, original = (
        Leak(_images.readable(seen), MAX_PIXELS),
        read_original(SourcePicture(saved(picture)), MAX_PIXELS),
    )
    fit = settled(copy, original, affine(1.005 * np.eye(2), (1.5, -2)) @ true)
    places = nodes_in(np.array([[60, 100], [340, 260]]))
    assert fit.warp(places) == pytest.approx(project(true, places), abs=0.25)

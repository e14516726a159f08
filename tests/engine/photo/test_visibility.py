import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageEnhance

from spreadmark import photo
from spreadmark._imaging.local_spectra import padded, strip_variances, weighted
from spreadmark._marks.marking.visibility import visibility
from tests.pictures import gradient, opened, page, psnr, saved, scene

PAYLOAD = "0123456789abcdef"


def mark(image, name="TIFF", **options):
    return photo.embed(saved(image, name), key="k", payload=PAYLOAD, **options)


def reads(image, name, quality):
    return photo.decode(saved(image, name, quality=quality), key="k").text == PAYLOAD


def product_shot(colour, side=360, size=(640, 640)):
    """A round subject on a bare background, and which pixels are that background."""
    subject = Image.new("L", size)
    ImageDraw.Draw(subject).circle((size[0] / 2, size[1] / 2), side / 2, 255)
    image = Image.composite(scene(*size), Image.new("RGB", size, colour), subject)
    return image, np.asarray(subject) == 0


def flat_art(width, height):
    rng = np.random.default_rng(1)
    image = Image.new("RGB", (width, height), (235, 240, 245))
    for x, y, radius in rng.uniform((0, 0, 40), (width, height, 150), (12, 3)).tolist():
        colour = tuple(rng.integers(40, 230, 3).tolist())
        ImageDraw.Draw(image).circle((x, y), radius, colour, "black", 2)
    return image


def test_the_invisible_mark_is_fainter_and_outlives_a_small_copy():
    image = scene(1200, 800)
    invisible = mark(image, strength="invisible")
    assert mark(image, strength="robust") == mark(image)
    assert invisible.psnr > mark(image).psnr + 1.4
    assert reads(invisible.to_pil().resize((640, 427), Image.LANCZOS), "JPEG", 75)


def test_a_sky_gets_far_less_of_the_mark_than_the_texture_below_it():
    image = scene(900, 600)
    image.paste(gradient(900, 300))
    change = mark(image).to_array() - np.asarray(image, float)
    assert change[:280].std() < 0.4 * change[320:].std()


@pytest.mark.parametrize("options", [{}, {"strength": "invisible"}, {"psnr": 50}])
@pytest.mark.parametrize(
    ("colour", "mode"), [("white", "RGB"), ("black", "RGB"), ("white", "L"), ("white", "CMYK")]
)
def test_a_pure_background_is_kept_to_the_last_pixel(colour, mode, options):
    image, background = product_shot(colour)
    image = image.convert(mode)
    marked = mark(image, **options)
    assert np.array_equal(*(np.asarray(i)[background] for i in (image, opened(marked.data))))
    assert reads(marked.to_pil(), "JPEG", 90)
    assert marked.psnr == pytest.approx(options.get("psnr", marked.psnr), abs=0.3)


def test_a_jpeg_loses_no_more_of_its_white_than_saving_it_again_does():
    image, background = product_shot("white")
    file = saved(image, "JPEG", quality=90)
    again = saved(opened(file), "JPEG", quality=90)
    marked = photo.embed(file, key="k", payload=PAYLOAD).data
    white = background & (np.asarray(opened(file)) == 255).all(axis=2)
    lost = [np.count_nonzero(np.asarray(opened(copy))[white] < 255) for copy in (marked, again)]
    assert lost[0] <= lost[1] < 0.01 * white.sum()


@pytest.mark.parametrize("size", [(400, 304), (401, 299)])
def test_marking_a_jpeg_leaves_its_colour_as_it_was_coded(size):
    red, green, _ = scene(*size).split()
    file = saved(Image.merge("RGB", [red, green.rotate(180), green]), "JPEG", quality=92)
    copies = photo.embed(file, key="k", payload="a").data, saved(opened(file), "JPEG", quality=92)

    def colour(data):
        image = Image.open(io.BytesIO(data))
        image.draft("YCbCr", None)
        return np.asarray(image, float)[..., 1:]

    marked, again = (np.mean((colour(copy) - colour(file)) ** 2) for copy in copies)
    assert marked < again / 10


def test_a_subject_too_small_for_the_mark_shares_it_with_the_background():
    image, background = product_shot("white", side=80)
    marked = mark(image)
    assert (marked.to_array()[background] < 255).mean() > 0.2
    assert reads(marked.to_pil(), "JPEG", 75)


def test_the_text_of_a_page_with_a_photo_is_marked_too():
    image = page(850, 1100)
    image.paste(scene(400, 280), (220, 100))
    assert reads(mark(image).to_pil().crop((0, 450, 850, 1100)), "TIFF", 0)


@pytest.mark.parametrize(
    "image",
    [flat_art(1200, 900), flat_art(640, 480), page(1280, 800)],
    ids=["art", "small", "text"],
)
def test_flat_art_and_screenshots_survive_webp(image):
    marked = mark(image).to_pil()
    assert psnr(image, marked) > 44.9
    assert reads(marked, "WEBP", 75)


def test_mottling_shows_more_than_grain_and_less_on_texture():
    rng = np.random.default_rng(0)
    grain, texture = rng.normal(size=(2, 256, 256)).astype(np.float32)
    mottle = np.kron(grain[:32, :32], np.ones((8, 8), np.float32))
    flat, busy = np.zeros_like(grain), 30 * np.kron(texture[:64, :64], np.ones((4, 4), np.float32))
    assert visibility(flat, mottle, 1) > 10 * visibility(flat, grain, 1)
    assert visibility(flat, mottle, 1) > 3 * visibility(busy, mottle, 1)
    assert visibility(busy, 2 * mottle, 1) == pytest.approx(4 * visibility(busy, mottle, 1))


@settings(max_examples=20)
@given(height=st.integers(1, 200), width=st.integers(1, 200))
def test_local_spectra_put_a_plane_back_together(height, width):
    plane = np.random.default_rng(0).normal(size=(height, width)).astype(np.float32)
    ones = [np.ones_like(strip) for strip in strip_variances(padded(plane))]
    whole = weighted(padded(plane), lambda index, _: ones[index], plane.shape)
    assert np.allclose(whole, plane, atol=1e-4)


def test_a_smooth_picture_is_called_frail_rather_than_marked_visibly_for_a_shrunk_copy():
    smooth = ImageEnhance.Contrast(scene(450, 300, 2).resize((1500, 1000), Image.BICUBIC))
    marked = mark(smooth.enhance(0.15))
    # Its visibility limit lies at 50.6 dB, and a shrunk WebP would need 47.7.
    assert marked.psnr > 50
    assert "mark_is_frail" in marked.notices

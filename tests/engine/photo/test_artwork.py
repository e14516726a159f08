"""In a picture that is not a photograph, the mark outlasts everyday copies or a notice says not."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageOps

from spreadmark import InvalidValueError, photo
from spreadmark._marks.marking import everyday
from tests import artwork
from tests.pictures import opened, page, psnr, saved, scene, static

PAYLOAD = b"0123456789abcdef"
FRAIL, MAY_SHOW = "mark_is_frail", "mark_may_show"


def drawn(draw, *size, seed=0):
    return draw(np.random.default_rng(seed), size)


def mark(image, **options):
    file = image if isinstance(image, bytes) else saved(image, compress_level=1)
    return photo.embed(file, key="k", payload=PAYLOAD, **options)


def outlasts(marked, payload=PAYLOAD):
    copies = artwork.everyday_copies(opened(marked.data)).values()
    return all(photo.decode(copy, key="k").payload == payload for copy in copies)


def disc(ground):
    image = Image.new("RGBA" if ground == 0 else "RGB", (800, 800), ground)
    ImageDraw.Draw(image).circle((400, 400), 140, (230, 57, 70))
    return image


@pytest.fixture
def shared(test_data):
    return lambda name: (test_data / "files" / name).read_bytes()


@pytest.mark.parametrize(
    "image",
    [
        drawn(artwork.illustration, 640, 480),
        drawn(artwork.sticker, 512, 512),
        drawn(artwork.comic, 600, 900),
        saved(drawn(artwork.logo, 800, 800), "JPEG", quality=90),
    ],
    ids=["flat", "sticker", "comic", "logo as JPEG"],
)
def test_a_robust_mark_outlasts_everyday_copies(image):
    marked = mark(image)
    # The logo keeps its white, and so has too little room for a shrunk copy.
    assert (FRAIL in marked.notices) is isinstance(image, bytes)
    assert marked.psnr > 44.9
    assert outlasts(marked)


@pytest.mark.parametrize("strength", ["robust", "invisible"])
def test_a_logo_keeps_its_white(strength):
    logo = disc("white")
    white = (np.asarray(logo) == 255).all(axis=2)
    assert (mark(logo, strength=strength).to_array()[white] == 255).all()


@pytest.mark.parametrize(
    ("image", "options", "lost"),
    [
        (drawn(artwork.screentone, 500, 700), {}, "levels"),
        (page(640, 480), {}, "levels"),
        (disc(0), {"strength": "invisible"}, "WebP"),
        (drawn(artwork.illustration, 640, 480), {"psnr": 54}, "WebP"),
        (drawn(artwork.generated, 512, 512), {"psnr": 54}, "WebP"),
    ],
    ids=["screentone", "text", "faint sticker", "faint flat art", "faint shaded art"],
)
def test_a_healthy_margin_does_not_hide_a_frail_mark(image, options, lost):
    marked = mark(image, **options)
    assert marked.margin_db > 6
    assert not photo.decode(artwork.everyday_copies(opened(marked.data))[lost], key="k")
    assert FRAIL in marked.notices
    assert MAY_SHOW not in marked.notices


def test_a_large_page_is_tried_too():
    large = page(900, 1200).convert("L").resize((3600, 4800), Image.NEAREST)
    assert FRAIL in mark(saved(large, "TIFF")).notices


def test_a_small_drawing_goes_beyond_its_strength_to_outlast_them_and_says_so():
    marked = mark(drawn(artwork.illustration, 400, 300, seed=5))
    assert 40 < marked.psnr < 44.5
    assert MAY_SHOW in marked.notices
    assert outlasts(marked)


def test_a_mark_that_was_strengthened_to_be_read_may_show_unless_that_was_asked_for():
    marked = mark(static(256, 256))
    assert MAY_SHOW in marked.notices
    assert MAY_SHOW not in mark(static(256, 256), psnr=marked.psnr).notices


def test_each_copy_has_the_notices_of_a_lone_embed():
    file, names = saved(drawn(artwork.illustration, 256, 256)), ["a", "b", "c"]
    copies = list(photo.embed_copies(file, names, key="k", strength="invisible"))
    assert copies == [photo.embed(file, key="k", recipient=n, strength="invisible") for n in names]
    assert all(FRAIL in copy.notices for copy in copies)


def test_flat_art_grows_to_less_than_two_bits_a_pixel_and_says_so():
    image = drawn(artwork.chart, 1024, 1024, seed=2)
    marked = mark(saved(image))
    assert 8 * len(marked.data) < 2 * 1024**2
    assert "file_grew" in marked.notices
    assert marked.psnr == pytest.approx(psnr(image, opened(marked.data)), abs=0.01)


@pytest.mark.parametrize("strength", ["robust", "invisible"])
def test_no_copy_is_tried_of_an_ordinary_photograph(strength, monkeypatch):
    monkeypatch.delattr(everyday.EverydayCopies, "margin_after")
    assert mark(saved(scene(1200, 800), "JPEG", quality=90), strength=strength).notices == ()


@pytest.mark.parametrize("strength", ["robust", "invisible"])
def test_the_sample_logo_keeps_its_white(shared, strength):
    white = (np.asarray(opened(shared("logo.png"))) == 255).all(axis=2)
    assert (mark(shared("logo.png"), strength=strength).to_array()[white] == 255).all()


@pytest.mark.parametrize(
    ("name", "strength"), [("sticker.png", "invisible"), ("screentone.png", "robust")]
)
def test_a_sample_outlasts_them_or_is_called_frail(shared, name, strength):
    marked = mark(shared(name), strength=strength)
    assert FRAIL in marked.notices or outlasts(marked)


def test_the_flat_sample_stays_small(shared):
    marked = mark(shared("flat.png"))
    assert len(marked.data) < 160_000
    assert marked.notices == ("file_grew", FRAIL)


def test_a_copy_of_a_drawing_is_traced_by_its_bound_layer():
    original = saved(drawn(artwork.illustration, 640, 480))
    copy = photo.embed(original, key="k", recipient="b").to_pil()
    trace = photo.trace(saved(copy, "JPEG", quality=75), ["a", "b"], key="k", original=original)
    assert [(match.recipient, match.bound) for match in trace.matches] == [("b", True)]


def outlasts_shrinking(marked, side):
    small = ImageOps.contain(opened(marked.data), (side, side), Image.LANCZOS)
    return photo.decode(saved(small, "WEBP", quality=75), key="k").payload == PAYLOAD


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("draw", [artwork.illustration, artwork.generated, artwork.logo])
def test_art_outlasts_a_shrunk_webp_or_is_called_frail(draw, seed):
    marked = mark(saved(drawn(draw, 1024, 1024, seed=seed).convert("RGB"), "JPEG", quality=92))
    assert FRAIL in marked.notices or outlasts_shrinking(marked, 640)


def test_the_sample_icon_outlasts_a_shrunk_webp_or_is_called_frail(shared):
    marked = mark(shared("pixel_icon.jpg"))
    assert FRAIL in marked.notices or outlasts_shrinking(marked, 640)


def test_a_smooth_photograph_is_called_frail_with_no_trial(test_data, monkeypatch):
    monkeypatch.delattr(everyday.EverydayCopies, "margin_after")
    photograph = opened((test_data / "images/clic/aed95e00.png").read_bytes()).convert("RGB")
    assert FRAIL in mark(saved(photograph, "JPEG", quality=92), strength="invisible").notices


@pytest.mark.parametrize("name", ["ink.png", "formula.png"])
def test_ink_on_transparency_reads_on_white_or_is_refused_with_the_way_out(shared, name):
    try:
        marked = photo.embed(shared(name), key="k", payload="a").to_pil()
    except InvalidValueError as refusal:
        assert ("Flatten" in refusal.detail, "payload" in refusal.detail) == (True, False)  # noqa: PT017
    else:
        shown = Image.alpha_composite(Image.new("RGBA", marked.size, "white"), marked)
        assert photo.decode(shown.convert("RGB"), key="k").text == "a"

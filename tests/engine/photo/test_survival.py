import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageOps

from spreadmark import photo
from tests.pictures import cut_out, gradient, opened, page, saved, scene, static

PAYLOAD = "0123456789abcdef"


@pytest.fixture(scope="module")
def marked():
    return opened(photo.embed(saved(scene(768, 512), "TIFF"), key="k", payload=PAYLOAD).data)


def read(image, name="TIFF", **options):
    return photo.decode(saved(image, name, **options), key="k")


def stretched(image, across, down):
    return image.resize((round(image.width * across), round(image.height * down)), Image.LANCZOS)


def test_the_mark_survives_every_standard_edit():
    done = []
    image = saved(scene(768, 512, seed=1), "TIFF")
    report = photo.robustness_report(image, key="r", payload=PAYLOAD, progress=done.append)
    assert len({edit.name for edit in report.edits}) == 24
    assert [edit.name for edit in report.edits if not edit.survived] == []
    assert done == sorted(done)
    assert done[-1] == 1


def test_a_report_tells_what_a_faint_mark_does_not_survive():
    image = saved(scene(320, 240), "TIFF")
    edits = {e.name: e for e in photo.robustness_report(image, key="r", payload="a", psnr=52).edits}
    assert edits["none"].survived
    assert edits["JPEG 30"] == photo.EditResult("JPEG 30", survived=False, margin_db=None)


@pytest.mark.parametrize("number", [3, 4, 8, 14])
def test_real_photos_survive_the_standard_edits(test_data, number):
    image = (test_data / f"images/kodak/kodim{number:02}.png").read_bytes()
    report = photo.robustness_report(image, key=f"photo {number}", payload=PAYLOAD)
    assert report.psnr == pytest.approx(45, abs=0.2)
    assert [edit.name for edit in report.edits if not edit.survived] == []


@settings(max_examples=15)
@given(
    mirrored=st.booleans(),
    across=st.floats(0.65, 1.4),
    down=st.floats(0.65, 1.4),
    rotation=st.floats(-180, 180),
)
def test_any_mirror_stretch_and_rotation_is_found_and_told(
    marked, mirrored, across, down, rotation
):
    copy = stretched(ImageOps.mirror(marked) if mirrored else marked, across, down)
    reading = read(copy.rotate(rotation, Image.BICUBIC))
    assert reading.text == PAYLOAD
    geometry = reading.geometry
    assert geometry.mirrored == mirrored
    assert (geometry.scale_x, geometry.scale_y) == pytest.approx((across, down), abs=0.01)
    assert geometry.scale == pytest.approx(np.sqrt(across * down), abs=0.01)
    assert abs((geometry.rotation - rotation + 180) % 360 - 180) < 0.5


@pytest.mark.parametrize("scale", [0.4, 3])
def test_far_scales_are_found(marked, scale):
    assert read(stretched(marked, scale, scale)).geometry.scale == pytest.approx(scale, rel=0.01)


@pytest.mark.parametrize(
    "screen",
    [page(2560, 1440, 20), gradient(1920, 1080), scene(1600, 1000, seed=5)],
    ids=["page", "wallpaper", "photo"],
)
def test_a_screenshot_with_surroundings_is_read(marked, screen):
    screen = screen.copy()
    screen.paste(stretched(marked, 0.9, 0.9), (801, 333))
    reading = read(screen, "JPEG", quality=85)
    assert reading.text == PAYLOAD
    assert reading.geometry.scale == pytest.approx(0.9, abs=0.01)


@pytest.mark.parametrize(
    "make",
    [
        pytest.param(lambda: page(850, 1100), id="page"),
        pytest.param(lambda: page(640, 480, 11), id="dense page"),
        pytest.param(lambda: page(850, 1100).convert("1", dither=0), id="1-bit page"),
        pytest.param(lambda: gradient(768, 512), id="gradient"),
        pytest.param(lambda: gradient(400, 300), id="small gradient"),
        pytest.param(lambda: cut_out(scene(600, 600)), id="cut-out"),
        pytest.param(lambda: scene(3000, 300), id="panorama"),
        pytest.param(lambda: scene(1000, 750).resize((4000, 3000)), id="12 MP"),
    ],
)
def test_hard_pictures_survive_jpeg(make):
    marked = photo.embed(saved(make(), "TIFF"), key="k", payload=PAYLOAD)
    assert marked.psnr > 44.9
    assert photo.decode(marked.data, key="k").text == PAYLOAD
    assert photo.decode(photo.attack(marked.data, jpeg_quality=75).data, key="k").text == PAYLOAD


@pytest.mark.parametrize(
    "image",
    [
        pytest.param(Image.new("RGB", (512, 512), "white"), id="white"),
        pytest.param(Image.new("L", (512, 512)), id="black"),
        pytest.param(Image.new("CMYK", (300, 300), (0, 0, 0, 255)), id="black ink"),
        pytest.param(scene(256, 256), id="textured"),
        pytest.param(static(256, 256), id="static"),
        pytest.param(scene(400, 400).resize((96, 96)), id="avatar"),
    ],
)
def test_flat_and_tiny_pictures_round_trip(image):
    marked = photo.embed(saved(image, "TIFF"), key="k", payload=PAYLOAD)
    assert photo.decode(marked.data, key="k").text == PAYLOAD

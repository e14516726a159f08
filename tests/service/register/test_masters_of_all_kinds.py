"""A trace uses exactly what was marked, whatever was done to the master on the way."""

import pytest
from PIL import Image, ImageDraw

from spreadmark import photo
from spreadmark.errors import InvalidValueError
from spreadmark.photo._edits.basic import noisy, scaled
from spreadmark_service.register.ledger import Order
from spreadmark_service.register.models import Options
from spreadmark_service.register.register import Register
from spreadmark_service.settings import Settings
from tests.pictures import opened, saved, scene


@pytest.fixture
def register(tmp_path):
    return Register(Settings(data_dir=tmp_path))


def picture(seed=1):
    return noisy(scene(900, 640, seed=seed), 3, seed=0)


def turned():
    exif = Image.Exif()
    exif[0x0112] = 6
    return saved(picture(), "JPEG", quality=92, exif=exif)


def cut_out():
    image, alpha = picture(), Image.new("L", (900, 640))
    ImageDraw.Draw(alpha).ellipse((20, 20, 880, 620), fill=255)
    image.putalpha(alpha)
    return saved(image, "PNG")


def cmyk():
    return saved(picture().convert("CMYK"), "JPEG", quality=92)


def traced(register, leak):
    return [(one.recipient, one.asset) for one in photo.trace_sent(leak, register).matches]


@pytest.mark.parametrize("master", [turned, cut_out, cmyk])
def test_each_size_and_format_gives_its_person(register, master):
    asset = register.keep(master(), "master").id
    ways = [Options(), Options(format="webp", max_side=611), Options(format="png", max_side=450)]
    copies = {str(way): register.send(Order(asset, f"p{n}", way)) for n, way in enumerate(ways)}
    for number, (way, copy) in enumerate(copies.items()):
        assert traced(register, copy.file.data) == [(f"p{number}", asset)], way


def test_a_copy_that_is_refused_leaves_no_name(register):
    asset = register.keep(cut_out(), "logo.png").id
    with pytest.raises(InvalidValueError, match="transparency"):
        register.send(Order(asset, "Ada", Options(format="jpeg")))
    assert not register.database.read("SELECT * FROM spreadmark_aliases")


def test_a_sketch_of_another_version_is_made_again(register):
    asset = register.keep(cmyk(), "a.jpg").id
    sql = "SELECT sketch_version, sketch FROM spreadmark_assets"
    before = register.database.read(sql)
    register.database.write("UPDATE spreadmark_assets SET sketch_version = 0, sketch = ''")
    assert register.sketches()[asset].to_bytes() == before[0].sketch
    assert register.database.read(sql) == before


def test_of_two_assets_that_look_the_same_the_one_that_was_sent_is_named(register):
    files = [saved(picture(), "JPEG", quality=quality) for quality in (92, 90)]
    assets = [register.keep(file, "frame.jpg").id for file in files]
    copies = [register.send(Order(asset, "Ada")).file.data for asset in assets]
    for asset, copy in zip(assets, copies, strict=True):
        poor = saved(scaled(opened(copy), 0.3), "JPEG", quality=80)
        assert not photo.decode(poor, key=register.secrets()[0].secret).found
        assert traced(register, copy) == traced(register, poor) == [("Ada", asset)]

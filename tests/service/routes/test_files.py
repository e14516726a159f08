"""On every route, a file as people have it gives the result of its plain twin."""

import numpy as np
import pytest
from PIL import Image, ImageOps

from tests.pictures import opened, saved, scene
from tests.service.calls import KEY, accepted, ok, post, problem, result

PICTURE = scene(224, 160)
TURNED = Image.Exif()
TURNED[0x0112] = 6
FILES = {
    "progressive JPEG": lambda: saved(PICTURE, "JPEG", progressive=True, quality=92),
    "CMYK JPEG": lambda: saved(PICTURE.convert("CMYK"), "JPEG", quality=92),
    "grey JPEG": lambda: saved(PICTURE.convert("L"), "JPEG", quality=92),
    "phone JPEG": lambda: saved(
        PICTURE, "MPO", save_all=True, append_images=[scene(64, 48)], exif=TURNED, quality=92
    ),
    "HEIC": lambda: saved(PICTURE, "HEIF", quality=80),
    "AVIF": lambda: saved(PICTURE, "AVIF", quality=85),
    "WebP": lambda: saved(PICTURE, "WEBP", quality=90),
    "TIFF": lambda: saved(PICTURE, "TIFF", compression="tiff_lzw"),
    "BMP": lambda: saved(PICTURE, "BMP"),
    "GIF": lambda: saved(PICTURE, "GIF"),
    "palette PNG": lambda: saved(PICTURE.quantize(64)),
    "1-bit PNG": lambda: saved(PICTURE.convert("1", dither=Image.Dither.NONE)),
    "16-bit PNG": lambda: saved(Image.fromarray(np.asarray(PICTURE.convert("L"), "u2") * 257)),
}
PIXEL_ROUTES = {
    "/v1/binary/binarize": {},
    "/v1/binary/embed": {"key": KEY, "bits": "01"},
    "/v1/photos/attack": {"scale": 0.5},
}


def shown(data):
    image = ImageOps.exif_transpose(opened(data))
    return Image.fromarray((np.asarray(image) >> 8).astype("u1")) if image.mode == "I;16" else image


def pixels(reply):
    image = opened(ok(reply).content)
    return np.asarray(image if image.mode == "I;16" else image.convert("RGB"))


@pytest.mark.parametrize("name", FILES)
def test_a_file_gives_the_result_of_its_plain_twin(client, name):
    file = FILES[name]()
    twin = saved(shown(file).convert("RGB"))
    for path, fields in PIXEL_ROUTES.items():
        ours, plain = (pixels(post(client, path, data, **fields)) for data in (file, twin))
        np.testing.assert_array_equal(ours, plain, path)

    signal = ok(post(client, "/v1/binary/embed", twin, key=KEY, text="twin")).content
    informed = ok(post(client, "/v1/binary/decode", signal, key=KEY, original=file)).json()
    assert (informed["text"], informed["sigma"] < 0.1) == ("twin", True)

    marked = ok(post(client, "/v1/photos/embed", file, key=KEY, text="twin")).content
    assert shown(marked).size == shown(twin).size
    copy = saved(shown(marked).convert("RGB"))
    assert ok(post(client, "/v1/photos/decode", copy, key=KEY)).json()["text"] == "twin"
    job = accepted(post(client, "/v1/jobs/photo-decode", marked, key=KEY))
    assert result(client, job).json()["text"] == "twin"


@pytest.mark.parametrize(
    ("name", "code"), [("GIF", "animated_image"), ("TIFF", "multi_page_image")]
)
@pytest.mark.parametrize(
    "route", ["photos/embed", "jobs/photo-embed", "binary/decode", "jobs/binary-decode"]
)
def test_several_frames_are_named_as_the_cause(client, route, name, code):
    file = saved(PICTURE, name, save_all=True, append_images=[scene(224, 160, seed=1)])
    text = "a" if "embed" in route else None
    problem(post(client, f"/v1/{route}", file, key=KEY, text=text), 415, code)


def test_every_outside_example_is_taken(client, test_data):
    files = [*test_data.glob("images/pngsuite/*.png"), *test_data.glob("images/exif/*.jpg")]
    assert len(files) > 100
    for file in files:
        data = file.read_bytes()
        size = ImageOps.exif_transpose(opened(data)).size
        for route, fields in {
            "binarize": {},
            "embed": {"key": KEY, "bits": "1", "rate": 1, "codes": "orthogonal"},
        }.items():
            reply = ok(post(client, f"/v1/binary/{route}", data, **fields))
            assert opened(reply.content).size == size, file.name

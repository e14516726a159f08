"""Try to get an unmarked picture out of gain maps, channels, transparency and text."""

import base64
import io
import json
import quopri
import random
import urllib.parse
import uuid
import zlib

import numpy as np
import pillow_heif
import png
import pytest
import tifffile
from PIL import Image, ImageFilter

from spreadmark import photo
from spreadmark._images.containers.boxes import Item, Property, read_container, write_container
from tests.engine.images.builders import (
    RIGHTS,
    XMP_HEADER,
    heic_of,
    jpeg_with,
    packet,
    png_with,
    rewritten,
    segment,
    tags_of,
    tiff_of,
)
from tests.pictures import opened, saved, scene

SCENE = scene(480, 320)
PIXELS, GREY = np.asarray(SCENE), SCENE.convert("L")
COPY = saved(SCENE, "JPEG", quality=40)
APPLE = "urn:com:apple:photo:2020:aux:hdrgainmap"


def marked(data, **options):
    return photo.embed(data, key="k", payload="id 7", **options)


def jpeg_map(tmp_path):
    said = segment(0xE1, XMP_HEADER + packet('hdrgm:Version="1.0"'))
    gain_map = jpeg_with(said, picture=saved(GREY, "JPEG"))

    def extract(data):
        found = tags_of(tmp_path, data)[0]["MPImage2:MPImage2"]
        return opened(base64.b64decode(found.removeprefix("base64:")))

    return jpeg_with(said, picture=saved(SCENE, "JPEG", quality=90), trailer=gain_map), extract


def png_map(_):
    def extract(data):
        inner = dict(png.Reader(bytes=data).chunks())[b"gdAT"]
        assert dict(png.Reader(bytes=inner).chunks())[b"gmAP"] == b"ratios"
        return opened(inner)

    gain_map = png_with((b"gmAP", b"ratios"), picture=saved(GREY))
    return png_with((b"gmAP", bytes(4)), (b"gdAT", gain_map), picture=saved(SCENE)), extract


def heic_map(_):
    """The map is a grid of tiles, as an iPhone's is."""
    container = read_container(heic_of(PIXELS))
    tile = read_container(heic_of(np.asarray(GREY), "L"))
    container.items[20] = tile = tile.items[tile.primary]
    role = Property(b"auxC", bytes(4) + APPLE.encode() + b"\0", True)
    container.items[21] = Item(
        b"grid",
        [bytes(4) + (480).to_bytes(2) + (320).to_bytes(2)],
        is_hidden=True,
        properties=[*(p for p in tile.properties if p.kind in (b"ispe", b"pixi")), role],
        references={b"dimg": [20], b"auxl": [container.primary]},
    )
    tile.is_hidden = True

    def extract(data):
        assert tile.data not in data
        file = pillow_heif.open_heif(io.BytesIO(data))
        return file.get_aux_image(file.info["aux"][APPLE][0]).to_pillow()

    return write_container(container), extract


def avif_map(_):
    container = read_container(saved(SCENE, "AVIF"))
    container.items[8] = read_container(saved(GREY, "AVIF")).items[1]
    extent = container.items[1].properties[:1]
    container.items[9] = Item(b"tmap", [bytes(62)], properties=extent, references={b"dimg": [1, 8]})

    def extract(data):
        found, alone = read_container(data), read_container(saved(GREY, "AVIF"))
        (tone_map,) = (item for item in found.items.values() if item.kind == b"tmap")
        alone.items[1] = found.items[tone_map.references[b"dimg"][1]]
        return opened(write_container(alone))

    return write_container(container), extract


@pytest.mark.parametrize(("max_side", "size"), [(None, (60, 40)), (384, (48, 32))])
@pytest.mark.parametrize("build", [jpeg_map, png_map, heic_map, avif_map])
def test_a_gain_map_keeps_its_broad_gains_and_no_detail(build, max_side, size, tmp_path):
    data, extract = build(tmp_path)
    result = marked(data, max_side=max_side)
    gain_map = extract(result.data).convert("L")
    assert (gain_map.size, "gain_map_dropped" in result.notices) == (size, False)
    broad = [
        np.asarray(image.resize((6, 4), Image.Resampling.BOX), int) for image in (gain_map, GREY)
    ]
    assert np.abs(broad[0] - broad[1]).mean() < 3


def test_a_gain_map_that_cannot_be_decoded_goes():
    container = read_container(heic_map(None)[0])
    next(item for item in container.items.values() if item.is_hidden).extents = [bytes(99)]
    result, notices = rewritten(write_container(container))
    assert (len(read_container(result).items), notices) == (1, {"gain_map_dropped"})


@pytest.mark.parametrize("alpha", [0, 1, 8])
@pytest.mark.parametrize("name", ["PNG", "WEBP", "TIFF", "16 bits", "palette", "LA"])
def test_no_picture_stays_under_transparency(name, alpha):
    pixels = np.dstack([PIXELS, np.full(PIXELS.shape[:2], 255, np.uint8)])
    pixels[:, 288:, 3] = alpha
    image = Image.fromarray(pixels)
    if name == "16 bits":
        data = tiff_of(pixels * np.uint16(257), photometric="rgb", extrasamples=[2])
    elif name == "palette":
        indices = np.asarray(GREY) // 2 + 128 * (pixels[..., 3] < 255).astype(np.uint8)
        image = Image.fromarray(indices)
        image.putpalette([2 * (n % 128) for n in range(256) for _ in range(3)])
        data = saved(image, transparency=bytes([255] * 128 + [alpha] * 128))
    else:
        data = (
            saved(image.convert("LA"))
            if name == "LA"
            else saved(image, name, lossless=True, exact=True)
        )
    result = marked(data).data
    after = np.asarray(opened(result).convert("RGBA"), float)
    assert np.array_equal(after[..., 3], pixels[..., 3])
    details = []
    for plane in (after[:, 288:, 1], PIXELS[:, 288:, 1].astype(float)):
        boxes = plane.reshape(10, 32, 6, 32)
        details.append(boxes - boxes.mean(axis=(1, 3), keepdims=True))
    assert abs(np.vdot(*details)) < 0.03 * np.vdot(details[1], details[1])
    assert photo.decode(result, key="k").text == "id 7"


def test_a_flat_colour_under_transparency_stays():
    pixels = np.dstack([PIXELS, np.full(PIXELS.shape[:2], 255, np.uint8)])
    pixels[:, 400:] = 10, 200, 30, 0
    after = np.asarray(opened(marked(saved(Image.fromarray(pixels))).data))
    assert np.array_equal(after[:, 400:], pixels[:, 400:])


SELECTION = GREY.point(lambda level: 255 * (level > 128))
MASKS = [
    SELECTION,
    SELECTION.filter(ImageFilter.GaussianBlur(6)),
    Image.radial_gradient("L").resize(GREY.size),
]


@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257)])
@pytest.mark.parametrize(
    "copy",
    [np.asarray(GREY), ~PIXELS[..., 2], np.asarray(GREY) // 4]
    + [np.asarray(GREY.filter(ImageFilter.GaussianBlur(radius))) for radius in (2, 5)],
)
def test_a_channel_that_shows_the_picture_goes_and_masks_stay(copy, scale):
    samples = np.dstack([PIXELS, copy, *MASKS]) * scale
    options = {"photometric": "rgb", "planarconfig": "contig"}
    result = marked(tiff_of(samples, extrasamples=[0] * 4, **options))
    after = tifffile.imread(io.BytesIO(result.data))
    assert (np.ptp(after[..., 3]), "channels_dropped" in result.notices) == (0, True)
    assert np.array_equal(after[..., 4:], samples[..., 4:])
    alone = marked(tiff_of(samples[..., :4], extrasamples=[0], **options))
    assert tifffile.imread(io.BytesIO(alone.data)).shape == PIXELS.shape


WRITTEN = {
    "URL": urllib.parse.quote(base64.b64encode(COPY), safe=""),
    "deflated": base64.b64encode(zlib.compress(COPY)).decode(),
    "escaped": json.dumps(COPY.decode("latin-1"))[1:-1].replace('\\"', "\\u0022"),
    "hexadecimal": COPY.hex(" ", 2),
    "numbers": str(list(COPY)),
    "base 85": base64.a85encode(COPY, wrapcol=72).decode(),
    "base 32": base64.b32encode(COPY).decode(),
    "quoted": quopri.encodestring(COPY).decode("latin-1"),
    "lines": json.dumps(base64.encodebytes(COPY).decode().split()),
}


def with_user_comment(text):
    tags = Image.Exif()
    tags[34665] = {37510: b"UNICODE\0" + text.encode("utf-16-be")}
    return saved(SCENE, "WEBP", exif=tags.tobytes())


def in_xmp(text):
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace("\x7f", "")
    return saved(SCENE, "WEBP", xmp=packet(elements=f"<dc:source>{text}</dc:source>{RIGHTS}"))


PLACES = {
    "PNG text": lambda text: png_with((b"iTXt", b"workflow" + bytes(5) + text.encode())),
    "comment": lambda text: jpeg_with(
        *(segment(0xFE, text[n : n + 9000].encode()) for n in range(0, len(text), 9000))
    ),
    "EXIF": with_user_comment,
    "TIFF": lambda text: tiff_of(PIXELS, description=text.encode()),
    "XMP": in_xmp,
}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("encoding", WRITTEN)
def test_a_picture_written_as_text_goes(encoding, place):
    result, notices = rewritten(PLACES[place](WRITTEN[encoding]))
    assert notices == {"preview_dropped"}
    assert len(result) < len(rewritten(PLACES[place]("A word"))[0]) + 500
    assert ("© Acme".encode() in result) == (place == "XMP")


def ordinary_texts():
    chance = random.Random(1)
    nodes = [
        {
            "id": str(uuid.UUID(int=chance.getrandbits(128))),
            "type": "KSampler",
            "pos": [chance.uniform(-3000, 3000) for _ in range(2)],
            "size": [chance.uniform(0, 400) for _ in range(2)],
            "widgets_values": [chance.getrandbits(50), "randomize", 20, 7.5, "euler"],
        }
        for _ in range(400)
    ]
    links = [[n, *chance.sample(range(400), 4), "LATENT"] for n in range(900)]
    chinese = "".join(chr(chance.randrange(0x4E00, 0x5600)) for _ in range(1200))
    words = ["".join(chance.choices("etaoinshrdlu", k=chance.randint(2, 9))) for _ in range(3000)]
    return {
        "workflow": json.dumps({"nodes": nodes, "links": links, "text": chinese}, separators=",:"),
        "parameters": ", ".join(words) + "\nSteps: 20, Seed: 1234, Model hash: 6ce0161689",
        "Chinese": chinese,
    }


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("kind", ordinary_texts())
def test_a_prompt_or_workflow_stays(kind, place):
    assert rewritten(PLACES[place](ordinary_texts()[kind]))[1] == set()


def test_lightrooms_brush_strokes_stay():
    chance = random.Random(1)
    dabs = "".join(
        f"\n      <rdf:li>d {chance.random():.6f} {chance.random():.6f}</rdf:li>"
        for _ in range(5000)
    )
    tags = packet(
        'xmlns:crs="http://ns.adobe.com/camera-raw-settings/1.0/"',
        f"<crs:Dabs><rdf:Seq>{dabs}</rdf:Seq></crs:Dabs>",
    )
    result, notices = rewritten(saved(SCENE, "WEBP", xmp=tags))
    assert (tags in result, notices) == (True, set())

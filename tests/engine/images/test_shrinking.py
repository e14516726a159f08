"""A shrunken picture looks the same, and its metadata tells of its new size."""

import io

import numpy as np
import pytest
from PIL import Image

from spreadmark._images import converted, read_picture, shrunk, shrunk_size, write_picture
from spreadmark._images.containers.boxes import Item, read_container, write_container
from spreadmark._images.tags import embedded
from tests.engine.images import builders
from tests.engine.images.builders import PHOTO, heic_of, packet, psnr, segment, tiff_of
from tests.pictures import saved

PIXELS = np.asarray(PHOTO)
SIZES = packet(
    'xmlns:exif="http://ns.adobe.com/exif/1.0/" exif:PixelXDimension="96" '
    'xmlns:GPano="http://ns.google.com/photos/1.0/panorama/" GPano:FullPanoWidthPixels="200"',
    "<exif:PixelYDimension>64</exif:PixelYDimension>",
)


def shrunken(data, name=None):
    picture = converted(shrunk(read_picture(data), 48), name)
    return write_picture(picture), picture.notices


def test_the_longest_side_is_met_and_never_enlarged():
    assert shrunk_size(4000, 3000, 1000) == (1000, 750)
    assert shrunk_size(1, 3000, 100) == (1, 100)
    picture = read_picture(saved(PHOTO))
    assert shrunk(picture, 96) is shrunk(picture, 500) is shrunk(picture, None) is picture


@pytest.mark.parametrize("mode", ["L", "LA", "P", "RGB", "RGBA", "CMYK"])
def test_every_layout_is_filtered_alike(mode):
    picture = read_picture(saved(PHOTO.convert(mode), "TIFF"))
    small = shrunk(picture, 48)
    expected = picture.to_plain_pillow().resize((48, 32), Image.Resampling.LANCZOS)
    assert small.layout == picture.layout
    assert psnr(small.to_plain_pillow(), expected) > 48


def test_sixteen_bits_and_spot_colours_stay():
    samples = np.broadcast_to(np.array([1001, 2002, 3003, 4004], np.uint16), (64, 96, 4))
    data = tiff_of(samples, photometric="rgb", extrasamples=["unspecified"])
    picture = read_picture(shrunken(data)[0])
    assert np.array_equal(picture.channels, samples[:32, :48, :3])
    assert np.array_equal(picture.metadata.extra_channels.samples, samples[:32, :48, 3:])


def test_hidden_colour_leaves_no_fringe():
    samples = np.full((64, 96, 4), (0, 255, 0, 0), np.uint8)
    samples[21:43, 31:65] = 200, 0, 0, 255
    small = shrunk(read_picture(saved(Image.fromarray(samples))), 48).samples
    assert (small[small[..., 3] > 0][:, :3] == (200, 0, 0)).all()


@pytest.mark.parametrize("target", [None, "png"])
@pytest.mark.parametrize("name", ["JPEG", "PNG", "WEBP", "AVIF", "HEIC"])
def test_the_sizes_in_the_metadata_are_mended(name, target):
    tags = Image.Exif()
    tags[315] = "Acme"
    tags[34665] = {40962: 96, 40963: 64, 37396: (40, 20, 10)}
    options = {"exif": tags.tobytes(), "xmp": SIZES}
    if name == "HEIC":
        data = heic_of(PIXELS, **options)
    elif name == "PNG":
        text = b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + SIZES
        data = builders.png_with(text, picture=saved(PHOTO, exif=tags))
    else:
        data = saved(PHOTO, name, **options)
    file, notices = shrunken(data, target)
    picture, after = read_picture(file), Image.Exif()
    after.load(picture.metadata.exif)
    assert (picture.size, notices, after[315]) == ((48, 32), (), "Acme")
    assert after.get_ifd(34665) == {40962: 48, 40963: 32, 37396: (20, 10, 5)}
    for mended in (b'XDimension="48"', b"YDimension>32<", b'WidthPixels="100"'):
        assert mended in picture.metadata.xmp


def test_a_gain_map_shrinks_with_its_picture():
    said = segment(0xE1, builders.XMP_HEADER + packet('hdrgm:Version="1.0"'))
    gain_map = builders.jpeg_with(said, picture=saved(PHOTO.convert("L"), "JPEG"))
    listed = packet('hdrgm:Version="1.0"', builders.directory(GainMap=len(gain_map)))
    data = builders.jpeg_with(segment(0xE1, builders.XMP_HEADER + listed), trailer=gain_map)
    file, notices = shrunken(data)
    start = list(embedded.jpegs(file))[1][0]
    assert (Image.open(io.BytesIO(file[start:])).size, notices) == ((8, 8), ())
    assert said in file[start:]
    assert b'Length="%d"' % (len(file) - start) in file[:start]


def test_a_tone_map_takes_its_pictures_new_size():
    container = read_container(saved(PHOTO, "AVIF"))
    extent = [each for each in container.items[1].properties if each.kind == b"ispe"]
    container.items[8] = read_container(saved(PHOTO.convert("L"), "AVIF")).items[1]
    container.items[9] = Item(b"tmap", [bytes(62)], properties=extent, references={b"dimg": [1, 8]})
    file, notices = shrunken(write_container(container))
    sizes = [item.size for item in read_container(file).items.values() if item.kind == b"tmap"]
    assert (sizes, notices) == ([(48, 32)], ())

"""Small files that are built to cost much, each at a size `n`. Tests and benchmarks share them."""

import struct
import zlib

import numpy as np
from PIL import Image

from spreadmark._images.containers.boxes import Item, Property, read_container, write_container
from spreadmark._images.containers.directories import LONG, Directory, with_directory
from tests.engine.images.builders import (
    JPEG,
    PHOTO,
    XMP_HEADER,
    directory,
    jpeg_with,
    packet,
    png_with,
    resource,
    segment,
)
from tests.pictures import saved


def with_text(keyword, text, times=1):
    return png_with(*[(b"zTXt", keyword + b"\0\0" + zlib.compress(text))] * times)


def with_xmp(attributes="", elements="", times=1):
    return with_text(b"XML:com.adobe.xmp", packet(attributes, elements), times)


def tiff_of_strips(count, compression=1, body=b"\x80", bits=8):
    """One pixel wide, with every strip in the same place."""
    page = Directory()
    for tag, value in {256: 1, 257: count, 258: bits, 259: compression, 262: 1, 278: 1}.items():
        page.set_numbers(tag, LONG, value)
    page.set_numbers(273, LONG, *[8] * count)
    page.set_numbers(279, LONG, *[len(body)] * count)
    return with_directory(body, page)


def tiff_of_pages(*sides):
    pages = [Image.new("1", (side, side)) for side in sides]
    return saved(pages[0], "TIFF", compression="group4", save_all=True, append_images=pages[1:])


def tiff_of_tags(count):
    """Each page has thousands of tags, which it shares with its EXIF directories."""
    tags = {256: 1, 257: 1, 258: 8, 262: 1, 273: 8, 279: 1, 34665: 8, 34853: 8, 40965: 8}
    tags |= dict.fromkeys(range(53_000, 53_000 + count), 0)
    table = b"".join(struct.pack("<HHII", tag, LONG, 1, value) for tag, value in tags.items())
    return b"II*\0\x08\0\0\0" + len(tags).to_bytes(2, "little") + table + bytes(4)


def jpeg_of_scans(count, side=512):
    data = saved(Image.new("L", (side, side)), "JPEG", progressive=True)
    last = data.rindex(b"\xff\xda")
    return data[:-2] + data[last : last + 10] * count + data[-2:]


def avif_that_hides(side):
    """Its container says 8 x 8 of a far larger picture, which the decoder would scale down."""
    container = read_container(saved(Image.new("L", (side, side)), "AVIF", speed=10))
    item = container.items[container.primary]
    small = Property(b"ispe", struct.pack(">4xII", 8, 8))
    item.properties = [small if each.kind == b"ispe" else each for each in item.properties]
    return write_container(container)


def avif_of_items(count):
    container = read_container(saved(PHOTO, "AVIF"))
    container.items |= {
        n: Item(b"Exif", [bytes(4) + b"II*\0" + bytes(20)]) for n in range(9, count)
    }
    return write_container(container)


def exif_of_tags(count):
    tags = Image.Exif()
    tags.update(dict.fromkeys(range(53_000, 53_000 + count), "GIF89a /9j/" + "x" * 30))
    tags[52_999] = b"\1GIF89a" * 9000
    return saved(PHOTO, "WEBP", exif=tags)


def animation(name, frames, side=256):
    dots = np.zeros((frames, side, side), np.uint8)
    dots[range(frames), 0, range(frames)] = 255
    first, *rest = map(Image.fromarray, dots)
    return saved(first, name, save_all=True, append_images=rest, lossless=True)


def jumping_headers(count):
    """Each JPEG's comment jumps over the later ones, to a tail that all of them then walk."""
    heads = (b"\xff\xd8\xff\xfe" + (6 * n + 2).to_bytes(2) for n in reversed(range(256)))
    return JPEG + b"".join(heads) + b"\xff\xfe\0\2" * count


FILES = {
    "XMP nodes": lambda n: with_xmp(elements="<dc:b/><GImage:c/>" * (n // 2)),
    "XMP attributes": lambda n: with_xmp(" ".join(f'GImage:a{k}="1"' for k in range(n))),
    "XMP directory": lambda n: with_xmp(elements=directory(**{f"a{k}": 1 for k in range(n // 6)})),
    "XMP lines": lambda n: with_xmp('GImage:a="1"', "<dc:b>" + ("x" * 99 + "\n") * n + "</dc:b>"),
    "XMP namespace": lambda n: with_xmp(f'GImage:a="1" xmlns:a="{"u" * n}"', "<a:b/>" * n),
    "XMP chunks": lambda n: with_xmp(elements="<GImage:c/>" * 2000, times=n // 100),
    "XMP packets": lambda n: jpeg_with(
        *[segment(0xE1, XMP_HEADER + packet('dc:a="1"'))] * (n // 20)
    ),
    "base 64": lambda n: with_text(b"a", (b"/9j/" + b"A" * 60 + b",") * n),
    "blank profile": lambda n: with_text(b"Raw profile type exif", b"\n" * 20 * n),
    "resources": lambda n: with_text(
        b"Raw profile type 8bim", b"\n8bim\n1\n" + (resource(4001, b"") * n).hex().encode()
    ),
    "texts": lambda n: png_with(*[(b"tEXt", b"Title\0%d" % k) for k in range(n)]),
    "EXIF tags": lambda n: exif_of_tags(min(n // 10, 4000)),
    "JPEG headers": jumping_headers,
    "JPEG scans": lambda n: jpeg_of_scans(min(n // 100, 400)),
    "raw strips": tiff_of_strips,
    "strips of bits": lambda n: tiff_of_strips(n, bits=1, body=bytes(70_000)),
    "deflated strips": lambda n: tiff_of_strips(n, 8, zlib.compress(b"\x80") + bytes(10 * n)),
    "packed strips": lambda n: tiff_of_strips(n, 32773, b"\0\x80" + bytes(10 * n)),
    "TIFF tags": lambda n: tiff_of_tags(min(n // 10, 4000)),
    "TIFF pages": lambda n: tiff_of_pages(8, *[int((20 * n) ** 0.5)] * 8),
    "AVIF items": lambda n: avif_of_items(n // 10),
    "AVIF's hidden pixels": lambda n: avif_that_hides(int((50 * n) ** 0.5)),
    "one row": lambda n: saved(Image.new("L", (50 * n, 1))),
    "one column": lambda n: png_with(
        (b"gAMA", (100_000).to_bytes(4)), picture=saved(Image.new("L", (1, 20 * n)))
    ),
    "GIF frames": lambda n: animation("GIF", 32, int((2 * n) ** 0.5)),
    "PNG frames": lambda n: animation("PNG", 32, int((2 * n) ** 0.5)),
    "PNM text": lambda n: b"P2 %d 10 255\n" % n + b"7 " * 10 * n,
}

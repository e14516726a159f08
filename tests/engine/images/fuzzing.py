"""Spoil well-formed files at random, and take each through all that parses a file."""

import random

from spreadmark import SpreadmarkError, _images, coding_seconds
from spreadmark._images.containers.chunks import PNG_SIGNATURE, png_chunk, png_chunks
from tests.engine.images import builders, costly, test_copies, test_spoiling
from tests.engine.images.builders import PHOTO, canon_exif, exif_with_thumbnail, packet, tiff_of
from tests.pictures import cut_out, saved

MAX_PIXELS = 100_000
EDGES = (0, 1, 2, 3, 4, 7, 8, 16, 127, 128, 255, 256, 4095, 32767, 65535, 2**31 - 1, 2**32 - 1)
TARGETS = (None, None, "png", "jpeg", "webp", "tiff")


def seeds():
    """Pictures of few pixels, so that most of each file is structure."""
    tiny, pixels = PHOTO.resize((16, 16)), test_spoiling.PIXELS[:16, :16]
    tags = {
        "exif": canon_exif(),
        "xmp": packet('GCamera:MotionPhoto="1"', builders.directory(GainMap=9) + builders.RIGHTS),
        "icc_profile": test_spoiling.SRGB,
        "dpi": (300, 300),
    }
    record = builders.resource(1028, builders.iptc(b"A", b"B"))
    chunks = (
        *((b"cICP", b"\x0c\x0d\0\1"), (b"gAMA", b"\0\1\x86\xa0"), (b"cHRM", b"\0\0\x80\0" * 8)),
        (b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + tags["xmp"]),
        (b"tEXt", b"Author\0A"),
    )
    return [
        *(saved(tiny, name, **tags) for name in ("JPEG", "PNG", "WEBP", "AVIF", "HEIF")),
        *(costly.animation(name, 3, 16) for name in ("GIF", "PNG", "WEBP", "AVIF", "TIFF")),
        *(saved(cut_out(tiny), name) for name in ("AVIF", "HEIF", "BMP")),
        *(saved(tiny, "TIFF", compression=c) for c in ("tiff_lzw", "jpeg")),
        saved(tiny.convert("P"), "TIFF"),
        saved(tiny, "PPM"),
        saved(tiny, "JPEG", progressive=True, exif=exif_with_thumbnail(saved(tiny, "JPEG"), 6)),
        builders.jpeg_with(
            builders.segment(0xED, b"Photoshop 3.0\0" + record),
            picture=saved(tiny, "JPEG", xmp=tags["xmp"]),
            trailer=test_copies.GAIN_MAP,
        ),
        builders.png_with(*chunks, picture=saved(tiny)),
        builders.png_with(*chunks[1:], picture=saved(tiny)),
        test_copies.extended(tags["xmp"]),
        test_copies.heic_with_auxiliaries(b"urn:com:apple:photo:2020:aux:hdrgainmap"),
        test_spoiling.cropped_avif(PHOTO),
        test_spoiling.apples(tiny),
        tiff_of(pixels, tile=(16, 16), bigtiff=True, extratags=[(34377, "B", len(record), record)]),
        tiff_of(pixels[..., 0] / 255, compression="zlib", resolution=(300, 300), rowsperstrip=4),
        tiff_of(pixels, photometric="minisblack", planarconfig="contig", extrasamples=(1, 0)),
    ]


def spoilt(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice((1, 1, 2, 4))):
        place = chance.randrange(min(len(data), chance.choice((200, 1500, len(data)))))
        kind, length = chance.random(), chance.choice((1, 2, 4))
        if kind < 0.6:
            number = chance.choice(EDGES) % 256**length
            data[place : place + length] = number.to_bytes(length, chance.choice(("big", "little")))
        elif kind < 0.85:
            data[place] ^= 1 << chance.randrange(8)
        elif kind < 0.95:
            data[place:place] = data[place : place + chance.choice((4, 12, 40))] * chance.choice(
                (1, 300)
            )
        else:
            del data[place + 1 : place + chance.choice((9, len(data)))]
    data = bytes(data)
    if data.startswith(PNG_SIGNATURE) and chance.random() < 0.8:  # or no change would pass
        return PNG_SIGNATURE + b"".join(png_chunk(c.kind, bytes(c.body)) for c in png_chunks(data))
    return data


def cases(seed, count):
    """Yield files, each with the format and the longest side that it is to be written in."""
    chance, files = random.Random(seed), seeds()
    for _ in range(count):
        yield (
            spoilt(chance.choice(files), chance),
            chance.choice(TARGETS),
            chance.choice((None, 12)),
        )


def exercise(data, target, max_side):
    """Return whether a file was written. Only our own errors may stop that, and it must open."""
    try:
        coding_seconds(data, writes=1, format=target, max_pixels=MAX_PIXELS, all_frames=True)
        for frame in range(len(_images.frame_sizes(data, max_pixels=MAX_PIXELS))):
            _images.read_draft(data, 2, MAX_PIXELS, frame)
        picture = _images.read_picture(data, max_pixels=MAX_PIXELS)
        picture = _images.converted(_images.shrunk(picture, max_side), target)
    except SpreadmarkError:
        return False
    assert _images.read_picture(_images.write_picture(picture)).size == picture.size
    return True

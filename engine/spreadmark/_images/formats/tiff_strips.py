"""Decode and encode the strips and tiles of a TIFF.

Pillow knows TIFF's compressions but only some of its layouts. So strips go through it as rows of
plain bytes, and the layout is applied here: any number of channels, at any depth.
"""

import enum
import io
import itertools
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, TiffImagePlugin

from spreadmark._compute import run_all
from spreadmark._images.containers.directories import (
    HEADER_BYTES,
    LONG,
    SHORT,
    Directory,
    read_directory,
    with_directory,
)
from spreadmark._images.formats import pillow


class Tag(enum.IntEnum):
    SUBFILE_TYPE = 254
    WIDTH = 256
    HEIGHT = 257
    BITS = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    FILL_ORDER = 266
    STRIP_OFFSETS = 273
    SAMPLES = 277
    ROWS_PER_STRIP = 278
    STRIP_LENGTHS = 279
    PLANAR = 284
    PREDICTOR = 317
    TILE_WIDTH = 322
    TILE_HEIGHT = 323
    TILE_OFFSETS = 324
    TILE_LENGTHS = 325
    SUB_DIRECTORIES = 330
    EXTRA_SAMPLES = 338
    SAMPLE_FORMAT = 339
    XMP = 700
    IPTC = 33723
    PHOTOSHOP = 34377
    ICC_PROFILE = 34675
    LAYERS = 37724
    SIGNATURE = 52545


NONE, LZW, DEFLATE, PACKBITS, OLD_DEFLATE, LZMA, ZSTD = 1, 5, 8, 32773, 32946, 34925, 50000
BYTE_COMPRESSIONS = (NONE, LZW, DEFLATE, PACKBITS, OLD_DEFLATE, LZMA, ZSTD)
"""Those that take no account of what the bytes mean."""

_BATCH_BYTES, _BATCH_PIECES = 1 << 20, 1 << 12
_LARGEST_SPARE_TILE = 1 << 24


def pieces_of(data: bytes, page: Directory) -> tuple[list[memoryview], bool]:
    """Return a page's strips or tiles, and whether the file holds all of them."""
    offsets = page.numbers(Tag.TILE_OFFSETS) or page.numbers(Tag.STRIP_OFFSETS)
    lengths = page.numbers(Tag.TILE_LENGTHS) or page.numbers(Tag.STRIP_LENGTHS)
    view = memoryview(data)
    if not lengths:
        return [view[offset:] for offset in offsets], True
    places = list(zip(offsets, lengths, strict=False))
    return [view[o : o + n] for o, n in places], all(o + n <= len(data) for o, n in places)


def through_pillow(body: bytes | memoryview, page: Directory, *, lenient: bool) -> Image.Image:
    """Decode the page whose data is in `body`, which stands for a file after its header."""
    image = TiffImagePlugin.TiffImageFile(io.BytesIO(with_directory(body, page)))
    image.im = Image.new(image.mode, image.size).im  # or Pillow would apply its pixel limit
    return pillow.load(image, lenient=lenient)


def read_values(data: bytes, page: Directory, *, lenient: bool) -> NDArray[Any]:
    """Return height x width x channels of whole bytes under one of the BYTE_COMPRESSIONS."""
    width, height = page.number(Tag.WIDTH), page.number(Tag.HEIGHT)
    channels, is_tiled = page.number(Tag.SAMPLES, 1), Tag.TILE_WIDTH in page.entries
    kind = {2: "i", 3: "f"}.get(page.number(Tag.SAMPLE_FORMAT), "u")
    dtype = np.dtype(f"{page.order}{kind}{page.number(Tag.BITS) // 8}")
    planes = channels if page.number(Tag.PLANAR) == 2 else 1
    columns = page.number(Tag.TILE_WIDTH, width)
    rows = page.number(Tag.TILE_HEIGHT) or min(page.number(Tag.ROWS_PER_STRIP) or height, height)
    across, depth = -(-width // columns), channels // planes
    count, row_bytes = across * -(-height // rows), columns * depth * dtype.itemsize
    pieces = pieces_of(data, page)[0]
    if (
        len(pieces) < planes * count
        or count * rows * columns > 4 * width * height + _LARGEST_SPARE_TILE
    ):
        raise ValueError("its strips do not match its size")
    values = np.zeros((height, width, channels), dtype.newbyteorder("="))

    def read(batch: tuple[int, range]) -> None:
        plane, indices = batch
        heights = [rows if is_tiled else min(rows, height - index * rows) for index in indices]
        coded = [pieces[plane * count + index] for index in indices]
        raw = _inflated(coded, heights, row_bytes, page.number(Tag.COMPRESSION, NONE), lenient)
        decoded = _unpredicted(raw, page, dtype, depth)
        for index, start in zip(indices, itertools.accumulate(heights, initial=0), strict=False):
            top, left = index // across * rows, index % across * columns
            target = values[top : top + rows, left : left + columns, plane : plane + depth]
            target[:] = decoded[start : start + len(target), : target.shape[1]]

    step = max(1, min(_BATCH_PIECES, _BATCH_BYTES // (rows * row_bytes)))
    starts = itertools.product(range(planes), range(0, count, step))
    run_all(read, [(plane, range(count)[start : start + step]) for plane, start in starts])
    return values


def _inflated(
    pieces: list[memoryview], heights: list[int], row_bytes: int, compression: int, lenient: bool
) -> NDArray[np.uint8]:
    # No compression here doubles the bytes, and a stated length may run to the file's end.
    pieces = [piece[: 2 * heights[0] * row_bytes + 1024] for piece in pieces]
    if compression in (NONE, DEFLATE, OLD_DEFLATE):
        strips = []
        for piece, length in zip(pieces, (rows * row_bytes for rows in heights), strict=True):
            is_raw = compression == NONE
            strip = (
                bytes(piece[:length]) if is_raw else zlib.decompressobj().decompress(piece, length)
            )
            # A strip of no bytes stands for zeros in a sparse file.
            if len(strip) < length and not lenient and (piece or is_raw):
                raise EOFError("its last pixels are missing")
            strips.append(strip.ljust(length, b"\0"))
        return np.frombuffer(b"".join(strips), np.uint8).reshape(-1, row_bytes)
    if lenient and not all(pieces):
        return np.zeros((sum(heights), row_bytes), np.uint8)
    page = Directory()
    describe_strips(page, (sum(heights), row_bytes, 1), 8, heights[0], pieces, HEADER_BYTES)
    page.set_numbers(Tag.COMPRESSION, SHORT, compression)
    page.set_numbers(Tag.PHOTOMETRIC, SHORT, 1)
    return np.asarray(through_pillow(b"".join(pieces), page, lenient=lenient))


def _unpredicted(
    raw: NDArray[np.uint8], page: Directory, dtype: np.dtype[Any], depth: int
) -> NDArray[Any]:
    is_predicted = page.number(Tag.COMPRESSION, NONE) not in (NONE, PACKBITS)
    predictor, rows = page.number(Tag.PREDICTOR) if is_predicted else 1, len(raw)
    if predictor == 3:  # differences of bytes, with each row's high bytes first
        planes = raw.reshape(rows, -1, depth).cumsum(1, np.uint8).reshape(rows, dtype.itemsize, -1)
        return planes.swapaxes(1, 2).copy().view(dtype.newbyteorder(">")).reshape(rows, -1, depth)
    if predictor == 2:
        whole = f"u{dtype.itemsize}"
        sums = raw.view(page.order + whole).reshape(rows, -1, depth).cumsum(1, whole)
        return sums.view(dtype.newbyteorder("="))
    return raw.view(dtype).reshape(rows, -1, depth)


def describe_strips(
    page: Directory, shape: tuple[int, ...], bits: int, rows: int, strips: list[Any], start: int
) -> None:
    """Set the tags of an image whose strips follow one another from `start` on."""
    lengths = [len(strip) for strip in strips]
    page.set_numbers(Tag.HEIGHT, LONG, shape[0])
    page.set_numbers(Tag.WIDTH, LONG, shape[1])
    page.set_numbers(Tag.SAMPLES, SHORT, shape[2])
    page.set_numbers(Tag.BITS, SHORT, *[bits] * shape[2])
    page.set_numbers(Tag.ROWS_PER_STRIP, LONG, rows)
    page.set_numbers(Tag.STRIP_LENGTHS, LONG, *lengths)
    page.set_numbers(Tag.STRIP_OFFSETS, LONG, *itertools.accumulate(lengths[:-1], initial=start))


def encoded(samples: NDArray[Any], compression: int, order: str) -> bytes:
    """Return one strip. LZW and Deflate take differences along the rows first."""
    if compression in (LZW, DEFLATE):
        samples = np.diff(samples, axis=1, prepend=samples.dtype.type(0))
    raw = samples.astype(f"{order}u{samples.itemsize}", copy=False).tobytes()
    if compression in (NONE, DEFLATE):
        return zlib.compress(raw, 4) if compression == DEFLATE else raw
    image = Image.frombytes("L", (len(raw) // len(samples), len(samples)), raw)
    name = "tiff_lzw" if compression == LZW else "packbits"
    file = pillow.saved(image, "tiff", compression=name, strip_size=len(raw))
    return bytes(pieces_of(file, read_directory(file) or Directory())[0][0])

"""HEIC, at 8, 10 or 12 bits."""

import io
import math
import struct
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pillow_heif
from PIL import Image

from spreadmark._compute import run_all, thread_count
from spreadmark._images import gain_maps
from spreadmark._images.containers.boxes import Container, Item, Property, read_container
from spreadmark._images.formats import Codec, item_costs, items
from spreadmark._images.formats.item_gain_maps import with_reduced_gain_maps
from spreadmark._images.formats.source import Source
from spreadmark._images.metadata import Metadata
from spreadmark._images.notices import Notice
from spreadmark._images.picture import (
    Layout,
    Picture,
    Samples,
    as_stored,
    laid_out,
    unpremultiplied,
)

_SRGB_CODES = (1, 13, 6, True)
_UNSAID_CODES = (2, 2, 6, True)
_CODE_NAMES = ("color_primaries", "transfer_characteristics", "matrix_coefficients")
# Phones code tiles, and their hardware decodes no single picture of many megapixels.
_TILE_SIDE = 1024
_BLOCK = 64
_X265 = {
    # With one size of block to try, this takes an eighth of the time of "medium", for about a
    # tenth more bytes. Trying blocks of 8 pixels too would win those back, at four times the time.
    "preset": "ultrafast",
    "tu-intra-depth": "2",
    "x265:ctu": "16",
    "x265:max-tu-size": "16",
    "x265:signhide": "1",
    # Each tile gets one thread, since the tiles are spread over the cores.
    "x265:pools": "none",
    "x265:frame-threads": "1",
}
_AIMED_GROWTH, _MOST_GROWTH = 1.35, 1.48
_GROWTH_PER_QUALITY = 1.04
# Below the lowest the mark would suffer. Above the highest, nothing more can be seen.
_LOWEST_QUALITY, _FIRST_QUALITY, _HIGHEST_QUALITY = 40, 58, 75
_PROBED_SHARE = 1 / 20
_PROBED_BLOCKS_A_SIDE = (8, 16)


class _File(pillow_heif.HeifFile):
    """Decodes on our number of threads. pillow-heif's own option holds for the whole process.

    Versions before 1.9 lack this method, and then decode on the four threads of that option.
    """

    def _load_file(self, file_data: Any, reader: Any, load_args: tuple[Any, ...]) -> Any:
        threads = thread_count() if thread_count() > 1 else 0
        return super()._load_file(file_data, reader, (threads, *load_args[1:]))  # type: ignore[no-untyped-call]


class HeifSource(Source):
    name = "heif"
    replays = False

    def __init__(self, data: bytes, frame: int, lenient: bool) -> None:
        super().__init__(data, frame, lenient)
        file: Any = _File(io.BytesIO(data), False, hdr_to_16bit=False)  # type: ignore[no-untyped-call]
        self._images = sorted(file, key=lambda image: not image.info["primary"])
        self._image, self._container = self._images[frame], read_container(data)
        self._orientation = 1 if frame else items.orientation_of(items.primary_of(self._container))
        self.size = self._image.size[::-1] if self._orientation >= 5 else self._image.size
        self.pixel_bits = 48 if self._image.info["bit_depth"] > 8 else 24

    def frame_count(self) -> int:
        return len(self._images)

    def require_still(self) -> None:
        """Further pictures are other views or shots of the primary one, which viewers show."""

    def orientation(self) -> int:
        return self._orientation

    def decoded_pixels(self) -> int:
        """libheif does not say which item a later picture is, so that counts as the largest."""
        container = self._container
        numbers = container.items if self.frame else [container.primary]
        return max(math.prod(self.size), item_costs.decoded_pixels(container, numbers))

    def extra_seconds(self) -> float:
        return item_costs.extra_seconds(self._container)

    def tag_blocks(self) -> Iterable[bytes]:
        return item_costs.tag_blocks(self._container)

    def samples(self) -> tuple[Samples, Layout]:
        values = np.atleast_3d(np.asarray(self._image))[:, : self._image.size[0]]
        if values.itemsize == 2:
            spare = 16 - self._image.info["bit_depth"]
            values = values << spare | values >> 16 - 2 * spare
        if self._image.premultiplied_alpha:
            alpha = values[..., -1:]
            values = np.dstack([unpremultiplied(values[..., :-1], alpha), alpha])
        # libheif turns the picture upright, but its gain map stays as it is stored.
        return laid_out(as_stored(values, self._orientation))

    def metadata(self, colours: int) -> Metadata:
        metadata = items.read_metadata("heif", self._container, colours, self.notices)
        unsaid = _UNSAID_CODES if metadata.icc_profile else _SRGB_CODES
        coding = {
            "codes": items.colour_codes(self._container) or unsaid,
            "bits": self._image.info["bit_depth"],
            "chroma": self._image.info.get("chroma", 420),
            "bytes": items.coded_bytes(self._container),
        }
        if coding["codes"][2] == items.NO_MATRIX:
            self.notices.add(Notice.COMPRESSION_CHANGED)
        return replace(metadata, coding=coding)


def _tune(picture: Picture) -> Picture:
    """HEIC does not record its quality, so find the one that gives a little over the old size."""
    coding, samples = picture.metadata.coding, picture.channels
    rows, columns = (side // _BLOCK for side in samples.shape[:2])
    side = int(np.clip(math.sqrt(rows * columns * _PROBED_SHARE), *_PROBED_BLOCKS_A_SIDE))
    probe = samples
    if min(rows, columns) >= side:
        tops, lefts = (((np.arange(side) + 0.5) * n / side).astype(int) for n in (rows, columns))
        lines = (
            np.add.outer(starts * _BLOCK, np.arange(_BLOCK)).ravel() for starts in (tops, lefts)
        )
        probe = samples[np.ix_(*lines)]
    wanted, quality = _AIMED_GROWTH * coding["bytes"] * probe.size / samples.size, _FIRST_QUALITY
    for _ in range(2):
        quality = _adjusted(quality, wanted / items.coded_bytes(_grid(probe, quality, coding)))
    picture = picture.with_metadata(coding=coding | {"quality": quality})
    return with_reduced_gain_maps(picture, _coded_gain_map)


def _coded_gain_map(image: Image.Image) -> Container:
    return _coded(np.atleast_3d(np.asarray(image)), gain_maps.QUALITY, {"codes": _UNSAID_CODES})


def _adjusted(quality: int, growth: float) -> int:
    """Return the quality that would make a file `growth` times as large."""
    steps = math.floor(math.log(max(growth, 1e-3)) / math.log(_GROWTH_PER_QUALITY))
    return max(_LOWEST_QUALITY, min(_HIGHEST_QUALITY, quality + steps))


def _write(picture: Picture, quality: int | None) -> bytes:
    coding, kept = picture.metadata.coding, picture.metadata.native
    level = quality or coding.get("quality", _HIGHEST_QUALITY)
    coded = _grid(picture.channels, level, coding)
    # The mark itself takes bytes, and most in a smooth picture, which the probe cannot know.
    while kept and not quality and level > _LOWEST_QUALITY:
        growth = items.coded_bytes(coded) / coding["bytes"]
        if growth <= _MOST_GROWTH:
            break
        level = _adjusted(level, _MOST_GROWTH / growth)
        coded = _grid(picture.channels, level, coding)
    return items.joined(coded, kept)


def _grid(samples: Samples, quality: int, coding: dict[str, Any]) -> Container:
    height, width = samples.shape[:2]
    if max(height, width) <= _TILE_SIDE:
        return _coded(samples, quality, coding)
    rows, columns = (-(-side // _TILE_SIDE) for side in (height, width))
    down, across = (
        -(-side // (n * _BLOCK)) * _BLOCK for side, n in ((height, rows), (width, columns))
    )

    def tile(index: int) -> Container:
        top, left = index // columns * down, index % columns * across
        part = samples[top : top + down, left : left + across]
        missing = (0, down - part.shape[0]), (0, across - part.shape[1]), (0, 0)
        return _coded(np.pad(part, missing, "edge"), quality, coding)

    coded = run_all(tile, range(rows * columns))
    tiles = {n: replace(c.items[c.primary], is_hidden=True) for n, c in enumerate(coded, 2)}
    shared = [p for p in tiles[2].properties if p.kind in (b"colr", b"pixi")]
    # MIAF (7.3.11.4.2) forbids an odd side where colour is halved, so a crop hides one more line.
    chroma = coding.get("chroma", 420) if samples.shape[2] > 1 else 444
    whole = width + width % 2 * (chroma != 444), height + height % 2 * (chroma == 420)
    crop = [items.aperture((width, height), whole)] if whole != (width, height) else []
    grid = Item(
        b"grid",
        [struct.pack(">2xBBHH", rows - 1, columns - 1, *whole)],
        properties=[Property(b"ispe", struct.pack(">4xII", *whole)), *shared, *crop],
        references={b"dimg": list(tiles)},
    )
    return Container(coded[0].brands, 1, {1: grid} | tiles)


def _coded(samples: Samples, quality: int, coding: dict[str, Any]) -> Container:
    mode = "L" if samples.shape[2] == 1 else "RGB"
    bits = 8 if samples.itemsize == 1 else 12 if coding.get("bits", 10) > 10 else 10
    if bits > 8:
        mode += f";{bits}"
        samples = np.rint(samples * np.float32((2**bits - 1) / 65535)).astype("<u2")
    *codes, is_full_range = coding.get("codes", _SRGB_CODES)
    file = io.BytesIO()
    pillow_heif.encode(
        mode,
        samples.shape[1::-1],
        samples.tobytes(),
        file,
        quality=quality,
        chroma=coding.get("chroma", 420),
        bit_depth=bits,
        tile_size=0,
        enc_params=dict(_X265),
        save_nclx_profile=True,
        full_range_flag=int(is_full_range),
        **dict(zip(_CODE_NAMES, codes, strict=True)),
    )
    return read_container(file.getvalue())


CODEC = Codec(HeifSource, _write, tune=_tune, resize=items.resize)

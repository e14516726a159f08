"""AVIF. Pillow's codec works at 8 bits."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import AvifImagePlugin, Image, _avif

from spreadmark._compute import thread_count
from spreadmark._images import gain_maps
from spreadmark._images.containers.boxes import Container, Item, read_container
from spreadmark._images.formats import FORMATS, Codec, item_costs, items, pillow
from spreadmark._images.formats.item_gain_maps import with_reduced_gain_maps
from spreadmark._images.formats.source import Source
from spreadmark._images.metadata import Metadata
from spreadmark._images.notices import Notice
from spreadmark._images.picture import Layout, Picture, Samples, laid_out
from spreadmark._images.tags import icc

# Flags in the third byte of the codec's configuration.
_IS_DEEP, _IS_GREY, _SUBSAMPLED = 0x40, 0x10, 0x0C
_SUBSAMPLINGS = {0x00: "4:4:4", 0x08: "4:2:2", 0x0C: "4:2:0"}
# Rounding to 8 bits errs evenly within half a level. The deeper samples are never seen.
_ERROR_OF_ROUNDING = 1 / 12


class AvifSource(Source):
    name = "avif"

    def __init__(self, data: bytes, frame: int, lenient: bool) -> None:
        super().__init__(data, frame, lenient)
        # The plugin's class would take its number of threads from a setting of the whole process.
        self._decoder = _avif.AvifDecoder(data, "auto", thread_count())
        info = self._decoder.get_info()
        self._whole, self._frames, self._mode, profile, tags, self._orientation, packet = info
        self._has_tags = bool(profile or tags or packet)
        try:
            self._container = read_container(data)
        except EOFError:  # an animation need not list any still picture
            self._container = Container(b"", items={0: Item(b"")})
        self._primary = items.primary_of(self._container)
        # Pillow leaves the crop to its caller.
        crop = items.crop_of(self._primary) if self._primary.size == self._whole else None
        self._crop = rows, columns = crop or (slice(0, self._whole[1]), slice(0, self._whole[0]))
        self.size = columns.stop - columns.start, rows.stop - rows.start
        self._flags = int.from_bytes(self._primary.find(b"av1C")[2:3])

    def frame_count(self) -> int:
        return int(self._frames)

    def orientation(self) -> int:
        return int(self._orientation)

    def decoded_pixels(self) -> int:
        coded = item_costs.decoded_pixels(self._container, [self._container.primary])
        return max(math.prod(self._whole), coded)

    def extra_seconds(self) -> float:
        return item_costs.extra_seconds(self._container)

    def tag_blocks(self) -> Iterable[bytes]:
        return item_costs.tag_blocks(self._container)

    def samples(self) -> tuple[Samples, Layout]:
        pixels = np.frombuffer(self._decoder.get_frame(self.frame)[0], np.uint8)
        pixels = pixels.reshape(*self._whole[::-1], len(self._mode))[self._crop]
        # Pillow may give grey as RGB, which a grey profile would not fit.
        profile = self._primary.find(b"colr", b"prof")[4:]
        if self._flags & _IS_GREY and pixels.shape[2] >= 3 and icc.describes(profile, 1):
            pixels = pixels[..., 2:]
        return laid_out(pixels)

    def metadata(self, colours: int) -> Metadata:
        if self._frames > 1 or not self._primary.kind:
            self.notices |= {Notice.METADATA_DROPPED} if self._has_tags else set()
            return Metadata("avif")
        flags, codes = self._flags, items.colour_codes(self._container)
        if flags & _IS_DEEP:
            self.spent_error = _ERROR_OF_ROUNDING
            self.notices.add(Notice.DEPTH_REDUCED)
        coding: dict[str, Any] = {"subsampling": _SUBSAMPLINGS.get(flags & _SUBSAMPLED, "4:2:0")}
        if flags & _IS_GREY:
            coding["subsampling"] = "4:0:0"
        if codes:
            coding |= {"codes": codes[:2], "range": "full" if codes[3] else "limited"}
        if codes and codes[2] == items.NO_MATRIX:
            self.notices.add(Notice.COMPRESSION_CHANGED)
        metadata = items.read_metadata("avif", self._container, colours, self.notices)
        return replace(metadata, coding=coding)


def _write(picture: Picture, quality: int | None) -> bytes:
    options = dict(picture.metadata.coding)
    advanced = {"alpha:lossless": "1"}
    if codes := options.pop("codes", None):
        # The coded data names its colours too, and some viewers believe that before the container.
        names = ("color:color-primaries", "color:transfer-characteristics")
        advanced |= {name: str(code) for name, code in zip(names, codes, strict=True)}
    data = pillow.saved(
        picture.to_plain_pillow(),
        AvifImagePlugin.AvifImageFile.format,
        quality=quality or FORMATS["avif"].default_quality,
        speed=8,
        max_threads=thread_count(),
        advanced=advanced,
        **options,
    )
    return items.joined(read_container(data), picture.metadata.native)


def _coded_gain_map(image: Image.Image) -> Container:
    options = {"subsampling": "4:0:0" if image.mode == "L" else "4:4:4", "max_threads": 1}
    return read_container(pillow.saved(image, "AVIF", quality=gain_maps.QUALITY, **options))


def _tune(picture: Picture) -> Picture:
    return with_reduced_gain_maps(picture, _coded_gain_map)


CODEC = Codec(AvifSource, _write, tune=_tune, resize=items.resize)

"""AVIF. Pillow's codec works at 8 bits."""

from dataclasses import replace
from typing import Any

import numpy as np
from PIL import AvifImagePlugin, _avif

from spreadmark._compute import thread_count
from spreadmark._images.containers.boxes import read_container
from spreadmark._images.formats import FORMATS, Codec, items, pillow
from spreadmark._images.formats.source import Source
from spreadmark._images.metadata import Metadata
from spreadmark._images.notices import Notice
from spreadmark._images.picture import Layout, Picture, Samples, laid_out

# Flags in the third byte of the codec's configuration.
_IS_DEEP, _IS_GREY, _SUBSAMPLED = 0x40, 0x10, 0x0C
_SUBSAMPLINGS = {0x00: "4:4:4", 0x08: "4:2:2", 0x0C: "4:2:0"}
_NO_MATRIX = 0


class AvifSource(Source):
    name = "avif"

    def __init__(self, data: bytes, frame: int, lenient: bool) -> None:
        super().__init__(data, frame, lenient)
        # The plugin's class would take its number of threads from a setting of the whole process.
        self._decoder = _avif.AvifDecoder(data, "auto", thread_count())
        self.size, self._frames, self._mode, _, _, self._orientation, _ = self._decoder.get_info()

    def frame_count(self) -> int:
        return int(self._frames)

    def orientation(self) -> int:
        return int(self._orientation)

    def samples(self) -> tuple[Samples, Layout]:
        pixels = np.frombuffer(self._decoder.get_frame(self.frame)[0], np.uint8)
        return laid_out(pixels.reshape(*self.size[::-1], len(self._mode)))

    def metadata(self) -> Metadata:
        if self._frames > 1:
            return Metadata("avif")
        container = read_container(self.data)
        flags, codes = items.primary_of(container).find(b"av1C")[2], items.colour_codes(container)
        if flags & _IS_DEEP:
            self.notices.add(Notice.DEPTH_REDUCED)
        coding: dict[str, Any] = {"subsampling": _SUBSAMPLINGS.get(flags & _SUBSAMPLED, "4:2:0")}
        if flags & _IS_GREY:
            coding["subsampling"] = "4:0:0"
        if codes:
            coding |= {"codes": codes[:2], "range": "full" if codes[3] else "limited"}
        if codes and codes[2] == _NO_MATRIX:  # which only lossless files have
            self.notices.add(Notice.COMPRESSION_CHANGED)
        return replace(items.read_metadata("avif", container, self.notices), coding=coding)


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


CODEC = Codec(AvifSource, _write, resize=items.resize)

"""BMP, GIF and PNM, which hold little but pixels."""

import io
import math
import struct
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from PIL import BmpImagePlugin, GifImagePlugin, ImageFile, PpmImagePlugin

from spreadmark._caching import cached_property
from spreadmark._images.containers.blocks import count_gif
from spreadmark._images.formats import Codec, pillow
from spreadmark._images.formats.source import MAX_FRAMES, Source
from spreadmark._images.levels import shown_levels
from spreadmark._images.metadata import Metadata
from spreadmark._images.notices import Notice
from spreadmark._images.picture import Layout, Picture, Samples, laid_out
from spreadmark._images.tags import embedded, icc
from spreadmark._images.tags.photoshop import text_of

_PLUGINS: dict[bytes, type[ImageFile.ImageFile]] = {
    b"B": BmpImagePlugin.BmpImageFile,
    b"G": GifImagePlugin.GifImageFile,
    b"P": PpmImagePlugin.PpmImageFile,
}
_GIF_XMP, _GIF_XMP_END = b"!\xff\x0bXMP DataXMP", b"\x01\xff\xfe\xfd"
_GIF_PROFILE = b"!\xff\x0bICCRGBG1012"
_SECONDS_PER_STEP = 5e-7


class _Unforgiving(io.BytesIO):
    """Raises at its end, where Pillow would stop quietly if the host program told it to."""

    is_decoding = False

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        if self.is_decoding and size and not data:
            raise OSError("its last pixels are missing")
        return data


class PlainSource(Source):
    def __init__(self, data: bytes, frame: int, lenient: bool) -> None:
        super().__init__(data, frame, lenient)
        self._file = _Unforgiving(data)
        self._image = _PLUGINS[data[:1]](self._file)
        self.name, self.size = str(self._image.format).lower(), self._image.size

    def frame_count(self) -> int:
        return max(1, count_gif(self.data, MAX_FRAMES + 1).frames) if self.name == "gif" else 1

    def may_be_cut(self) -> bool:
        if self.name == "gif":
            return not count_gif(self.data, MAX_FRAMES + 1).has_end
        if self.name == "bmp":
            return not 0 < int.from_bytes(self.data[2:6], "little") <= len(self.data)
        image, (codec, _, offset, _) = self._image, self._image.tile[0]
        is_bytes = codec == "raw" and image.mode in ("L", "RGB")
        return not is_bytes or offset + math.prod(self.size) * len(image.mode) > len(self.data)

    def extra_seconds(self) -> float:
        """Pillow takes these files apart in Python: a GIF's blocks, and some codings' pixels."""
        codec, _, offset, _ = self._image.tile[0]
        if codec == "gif":
            return count_gif(self.data, MAX_FRAMES).blocks * _SECONDS_PER_STEP
        filled = math.prod(self.size) / 4 if codec == "bmp_rle" else 0
        return (offset if codec == "raw" else len(self.data) + filled) * _SECONDS_PER_STEP

    def tag_blocks(self) -> Iterable[bytes]:
        return self._packet(), self._image.info.get("comment", b"")

    def floats(self) -> NDArray[np.float32] | None:
        return np.asarray(self._loaded()) if self._image.mode == "F" else None

    def samples(self) -> tuple[Samples, Layout]:
        image = self._image
        codec, _, offset, arguments = image.tile[0]
        white = arguments[-1] if codec.startswith("ppm") and isinstance(arguments, tuple) else 255
        if codec == "ppm" and isinstance(white, int) and white > 255:
            # Pillow would keep 8 bits of colour, and take a second for each megapixel.
            shape = image.height, image.width, len(image.getbands())
            levels = np.frombuffer(self.data, ">u2", np.prod(shape), offset).reshape(shape)
            scaled = np.rint(np.minimum(levels * np.float32(65535 / white), 65535))
            return laid_out(scaled.astype(np.uint16))
        if image.mode in ("1", "P"):
            self.notices.add(Notice.PALETTE_EXPANDED)
        if image.mode == "F" or (image.mode == "RGB" and isinstance(white, int) and white > 255):
            self.notices.add(Notice.DEPTH_REDUCED)
        if image.mode == "I":
            return np.asarray(self._loaded(), np.uint16)[..., None].copy(), "L"
        if image.mode == "F":
            levels, self.spent_error = shown_levels(np.array(self._loaded()), lenient=self.lenient)
            return levels[..., None], "L"
        samples, layout = pillow.samples_of(self._loaded())
        key = image.info.get("transparency") if image.mode == "L" else None
        samples, layout = pillow.with_colour_key(samples, layout, key)
        # Pillow takes a palette of greys for grey, but the file's profile is for the palette.
        if layout in ("L", "LA") and icc.describes(self._profile, 3):
            return laid_out(samples[..., [0, 0, 0, 1][: 2 + len(layout)]])
        return samples, layout

    def _loaded(self) -> ImageFile.ImageFile:
        image = self._image
        for frame in range(1, self.frame + 1):
            pillow.load(image, lenient=True)
            image.seek(frame)
            if image.size != self.size:
                raise ValueError("a frame is larger than the picture")
        self._file.is_decoding = image.tile[0][0] in ("raw", "gif")
        pillow.load(image, lenient=self.lenient)
        return image

    @cached_property
    def _profile(self) -> bytes:
        data = self.data
        if self.name == "gif":
            blocks = io.BytesIO(data.partition(_GIF_PROFILE)[2])
            return b"".join(iter(lambda: blocks.read(int.from_bytes(blocks.read(1))), b""))
        if self.name == "bmp" and data[14] >= 124 and data[70:74] == b"DEBM":
            offset, length = struct.unpack_from("<II", data, 126)
            return data[14 + offset : 14 + offset + length]
        return b""

    def _packet(self) -> bytes:
        is_gif = self.name == "gif"
        return self.data.partition(_GIF_XMP)[2].partition(_GIF_XMP_END)[0] if is_gif else b""

    def metadata(self, colours: int) -> Metadata:
        info, profile = self._image.info, icc.fitting(self._profile, colours, self.notices)
        comment = text_of(info.get("comment", b""))
        if embedded.may_hold_copy(info.get("comment", b"")):
            comment = ""
            self.notices.add(Notice.PREVIEW_DROPPED)
        metadata = Metadata(self.name, profile, xmp=self._packet() or None, dpi=info.get("dpi"))
        texts = (("Comment", comment),) if comment else ()
        return replace(metadata, texts=texts).cleaned(self.notices)


def _write_bmp(picture: Picture, quality: int | None) -> bytes:
    return pillow.saved(picture.to_plain_pillow(), "bmp", **picture.metadata.for_pillow())


CODEC = Codec(PlainSource, _write_bmp)

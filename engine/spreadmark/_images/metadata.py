"""What a file says about its picture, and about how it was coded."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

from PIL import ExifTags, Image, JpegImagePlugin, TiffImagePlugin

from spreadmark._images.opening import read_exif

EXIF_HEADER = b"Exif\0\0"

# TIFF keeps these among its EXIF tags, but they describe the coding and not the picture.
_TIFF_CODING_TAGS = {
    *(254, 255, 256, 257, 258, 259, 262, 266, 273, 277, 278, 279, 280, 281, 284, 292, 293),
    *(317, 320, 322, 323, 324, 325, 330, 332, 338, 339, 340, 341, 347, 529, 530, 531, 532),
    *(*range(512, 522), TiffImagePlugin.XMP, TiffImagePlugin.ICCPROFILE),
    37724,  # Photoshop's layers, which would show the picture as it was before
}
_PNG_KEPT_CHUNKS = b"iCCP sRGB gAMA cHRM cICP mDCV cLLI pHYs eXIf tEXt zTXt iTXt tIME".split()


@dataclass(frozen=True)
class Metadata:
    """The portable fields move between formats; `segments` and `coding` hold for `format` only."""

    format: str = "png"
    icc_profile: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
    segments: bytes | None = None
    """A JPEG's or PNG's descriptive blocks, byte for byte."""
    coding: dict[str, Any] = field(default_factory=dict)
    """Pillow's options that repeat the file's compression."""

    def for_pillow(self) -> dict[str, Any]:
        """Return the portable fields, as Pillow names them in `info` and among its options."""
        names = ("icc_profile", "exif", "xmp", "dpi")
        return {name: value for name in names if (value := getattr(self, name))}

    def upright(self) -> Self:
        """Return the metadata of the same picture once its orientation has been applied."""
        exif = self.exif
        if exif:
            tags = Image.Exif()
            try:
                tags.load(exif)
                tags[ExifTags.Base.Orientation] = 1
                exif = tags.tobytes()
            except Exception:  # tags that cannot be rewritten would turn the picture again
                exif = None
        xmp = self.xmp and re.sub(rb"(tiff:Orientation(?:=[\"']|>))\d", rb"\g<1>1", self.xmp)
        return replace(self, exif=exif, xmp=xmp, segments=None)


def read_metadata(image: Image.Image, data: bytes) -> Metadata:
    """Collect the metadata of a loaded image, whose file is `data`."""
    info = image.info
    exif, xmp = info.get("exif"), info.get("xmp")
    name = {"MPO": "jpeg"}.get(image.format or "", str(image.format).lower())
    segments, coding = None, {}
    if isinstance(image, JpegImagePlugin.JpegImageFile):
        segments, coding = _jpeg_segments(image), _jpeg_coding(image)
    elif name == "png":
        segments = b"".join(raw for kind, raw in png_chunks(data) if kind in _PNG_KEPT_CHUNKS)
    elif name == "webp":
        coding = {"lossless": _is_lossless_webp(data)}
    elif name == "tiff":
        exif, coding = _tiff_exif(image), {"compressed": info.get("compression") != "raw"}
    dpi = tuple(float(value) for value in info.get("dpi", ()))
    return Metadata(
        format=name,
        icc_profile=info.get("icc_profile") or None,
        exif=EXIF_HEADER + exif.removeprefix(EXIF_HEADER) if exif else None,
        xmp=xmp.encode() if isinstance(xmp, str) else bytes(xmp) if xmp else None,
        # Pillow reports 1 for a TIFF with no resolution, and a JPEG holds at most 65535.
        dpi=(dpi[0], dpi[1]) if dpi and all(1 < value < 65535 for value in dpi) else None,
        segments=segments,
        coding=coding,
    )


def png_chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """Yield the type and the whole bytes of each chunk of a PNG file."""
    start, kind = 8, b""
    while kind != b"IEND" and start + 12 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, start)
        end = start + 12 + length
        if end <= len(data):
            yield kind, memoryview(data)[start:end]
        start = end


def _jpeg_segments(image: JpegImagePlugin.JpegImageFile) -> bytes:
    kept = []
    for name, body in image.applist:
        # These describe the old file's bytes: its extra frames, signature and colour transform.
        if name in ("APP11", "APP14") or (name == "APP2" and not body.startswith(b"ICC_PROFILE")):
            continue
        marker = 0xFFFE if name == "COM" else 0xFFE0 + int(name.removeprefix("APP"))
        kept.append(struct.pack(">HH", marker, len(body) + 2) + body)
    return b"".join(kept)


def _jpeg_coding(image: JpegImagePlugin.JpegImageFile) -> dict[str, Any]:
    used = [table for *_, table in image.layer]
    # Pillow gives the last table to all further components.
    while len(used) > 1 and used[-1] == used[-2]:
        used.pop()
    if not all(table in image.quantization for table in used):
        return {}
    subsampling = JpegImagePlugin.get_sampling(image)
    if subsampling < 0 and image.mode == "RGB":  # one that Pillow cannot write, such as 4:4:0
        (_, across, down, _), (_, chroma_across, chroma_down, _) = image.layer[:2]
        subsampling = 0 if across == chroma_across else 1 if down == chroma_down else 2
    return {
        "qtables": [image.quantization[table] for table in used],
        "subsampling": subsampling,
        "progressive": bool(image.info.get("progressive")),
    }


def _is_lossless_webp(data: bytes) -> bool:
    start = 12
    while start + 8 <= len(data):
        kind, length = struct.unpack_from("<4sI", data, start)
        if kind in (b"VP8 ", b"VP8L"):
            return bool(kind == b"VP8L")
        start += 8 + length + length % 2
    return False


def _tiff_exif(image: Image.Image) -> bytes | None:
    source, kept = read_exif(image), Image.Exif()
    try:
        for tag in set(source) - _TIFF_CODING_TAGS:
            kept[tag] = source[tag]
        for tag in {ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo} & set(source):
            kept[tag] = source.get_ifd(tag)
        return kept.tobytes() if kept else None
    except Exception:  # damaged tags are no reason to refuse the picture
        return None

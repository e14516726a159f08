"""Write a picture as a file: as it came where that can be done, else as near as possible."""

import io
import struct
import zlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import png
from PIL import Image, PngImagePlugin

from spreadmark._images.metadata import Metadata, png_chunks
from spreadmark._images.picture import Picture
from spreadmark._images.tiff import write_tiff
from spreadmark.errors import InvalidValueError


@dataclass(frozen=True)
class FileFormat:
    """What a format is called and what it can hold."""

    media_type: str
    extension: str
    longest_side: int = 2**31 - 1
    default_quality: int | None = None
    holds_alpha: bool = True
    holds_16_bits: bool = False
    holds_cmyk: bool = False
    holds_grey: bool = True


FORMATS = {
    "png": FileFormat("image/png", "png", holds_16_bits=True),
    "jpeg": FileFormat("image/jpeg", "jpg", 65500, 95, holds_alpha=False, holds_cmyk=True),
    "webp": FileFormat("image/webp", "webp", 16383, 92, holds_grey=False),
    "tiff": FileFormat("image/tiff", "tif", holds_16_bits=True, holds_cmyk=True),
    "bmp": FileFormat("image/bmp", "bmp", holds_alpha=False),
    "avif": FileFormat("image/avif", "avif", 32768, 90),
    # HEIC has alpha, but its encoder would not leave it exact.
    "heif": FileFormat("image/heic", "heic", 32768, 75, holds_alpha=False, holds_grey=False),
}
_JPEG_SEGMENT_BYTES = 65500


def nearest_format(picture: Picture) -> str:
    """Name the picture's own format, or PNG where that cannot hold it in full colour."""
    name = picture.metadata.format
    fits = name in FORMATS and (FORMATS[name].holds_alpha or not picture.has_alpha)
    return name if fits else "png"


def check_size(name: str, width: int, height: int) -> None:
    """Refuse a size that the format `name` cannot hold."""
    if max(width, height) > FORMATS[name].longest_side:
        raise InvalidValueError(
            f"A {width} x {height} image does not fit in {name}, whose sides end at "
            f"{FORMATS[name].longest_side} pixels. Use format png or tiff.",
            "format_too_small",
        )


def converted(picture: Picture, name: str) -> Picture:
    """Return the picture as the format `name` will hold it."""
    target = FORMATS[name]
    check_size(name, *picture.samples.shape[1::-1])
    if picture.has_alpha and not target.holds_alpha:
        if picture.samples[..., -1].min() < np.iinfo(picture.samples.dtype).max:
            raise InvalidValueError(
                f"The image has transparency, which {name} would lose. "
                "Use format png, webp or tiff, or flatten the image first.",
                "transparency_lost",
            )
        grey = picture.colours == 1
        samples = np.ascontiguousarray(picture.samples[..., :1]) if grey else picture.samples
        picture = replace(picture, samples=samples, layout="L" if grey else "RGBX")
    if not target.holds_16_bits:
        picture = picture.to_8_bits()
    if not target.holds_cmyk:
        picture = picture.to_screen_colours()
    # Few programs read a 16-bit TIFF of grey and alpha, and Pillow is not one of them.
    is_rare = name == "tiff" and picture.is_deep and picture.has_alpha
    if picture.colours == 1 and (is_rare or not target.holds_grey):
        samples = np.ascontiguousarray(picture.samples[..., [0, 0, 0, -1]])
        metadata = replace(picture.metadata, icc_profile=None)
        layout: Any = "RGBA" if picture.has_alpha else "RGBX"
        picture = Picture(samples, layout, picture.orientation, metadata)
    # Viewers honour an orientation tag in some formats only, so it never moves between them.
    if name != picture.metadata.format or name == "tiff":
        picture = picture.to_upright()
    if name != picture.metadata.format:
        metadata = replace(picture.metadata, format=name, segments=None, coding={})
        picture = replace(picture, metadata=metadata)
    return picture


def is_lossy(picture: Picture, quality: int | None) -> bool:
    """Say whether `write_picture` changes the samples."""
    metadata = picture.metadata
    stays_lossless = quality is None and metadata.coding.get("lossless")
    return FORMATS[metadata.format].default_quality is not None and not stays_lossless


def quantiser_step(picture: Picture, quality: int | None) -> float:
    """Return the step to which writing rounds luma's lowest frequencies, in JPEG's units."""
    if not is_lossy(picture, quality):
        return 0.0
    if quality is None and (tables := picture.metadata.coding.get("qtables")):
        return float(np.mean([tables[0][index] for index in (0, 1, 8, 9)]))
    quality = quality or FORMATS[picture.metadata.format].default_quality or 100
    return 12.75 * (50 / quality if quality < 50 else 2 - quality / 50)


def write_picture(picture: Picture, quality: int | None = None, *, thrifty: bool = False) -> bytes:
    """Encode a picture that is `converted` to its format.

    `quality` replaces the compression it came with. `thrifty` spends time on a smaller JPEG.
    """
    metadata = picture.metadata
    if metadata.format == "png":
        return _write_png(picture)
    if metadata.format == "tiff":
        return write_tiff(picture)
    options = dict(metadata.coding)
    if quality is not None or "qtables" not in options:
        options.pop("qtables", None)
        options["quality"] = quality or FORMATS[metadata.format].default_quality
    if metadata.format == "jpeg":
        return _write_jpeg(picture, options | {"optimize": thrifty})
    if metadata.format == "webp":
        options |= {"lossless": not is_lossy(picture, quality), "exact": True}
        if options["lossless"]:
            options["quality"] = 25  # here it means effort
    if metadata.format == "avif":
        options |= {"speed": 8, "advanced": {"alpha:lossless": "1"}}
    if metadata.format == "heif":  # twice as fast as the default, for 2% more bytes
        options["enc_params"] = {"preset": "medium"}
    return _save(_without_padding(picture), metadata.format, options | metadata.for_pillow())


def _without_padding(picture: Picture) -> Image.Image:
    image = picture.to_pillow()
    return image.convert("RGB") if image.mode == "RGBX" else image


def _save(image: Image.Image, name: str, options: dict[str, Any]) -> bytes:
    file = io.BytesIO()
    image.save(file, name, **options)
    return file.getvalue()


def _write_jpeg(picture: Picture, options: dict[str, Any]) -> bytes:
    metadata = picture.metadata
    if metadata.segments is None:
        if max(len(metadata.exif or b""), len(metadata.xmp or b"")) > _JPEG_SEGMENT_BYTES:
            raise InvalidValueError(
                "The image's EXIF or XMP is over the 64 KB that JPEG holds. Use another format.",
                "metadata_too_large",
            )
        options |= metadata.for_pillow()
    try:
        data = _save(picture.to_pillow(), "jpeg", options)
    except OSError:  # Pillow's buffer for the two-pass modes is too small for very noisy images
        data = _save(picture.to_pillow(), "jpeg", options | {"optimize": 0, "progressive": 0})
    if not metadata.segments:
        return data
    start = 4 + int.from_bytes(data[4:6]) if data[2:4] == b"\xff\xe0" else 2
    return b"".join([data[:2], metadata.segments, memoryview(data)[start:]])


def _write_png(picture: Picture) -> bytes:
    if picture.is_deep:
        samples = picture.samples[..., : len(picture.layout.rstrip("X"))].astype(">u2", order="C")
        height, width = samples.shape[:2]
        writer = png.Writer(
            width, height, greyscale=picture.colours == 1, alpha=picture.has_alpha, bitdepth=16
        )
        file = io.BytesIO()
        writer.write_packed(file, (row.tobytes() for row in samples))
        data = file.getvalue()
    else:
        # Run-length matching packs a photograph about as well as the default, in far less time.
        data = _save(_without_padding(picture), "png", {"compress_type": zlib.Z_RLE})
    segments = picture.metadata.segments
    if segments is None:
        segments = _png_segments(picture.metadata)
    end_of_header = 8 + 12 + struct.unpack_from(">I", data, 8)[0]
    return b"".join([data[:end_of_header], segments, memoryview(data)[end_of_header:]])


def _png_segments(metadata: Metadata) -> bytes:
    """Have Pillow write the metadata of a one-pixel image, and take the chunks from that."""
    text = PngImagePlugin.PngInfo()
    if metadata.xmp:
        text.add_itxt("XML:com.adobe.xmp", metadata.xmp.decode(errors="replace"))
    options = metadata.for_pillow() | {"pnginfo": text}
    chunks = png_chunks(_save(Image.new("L", (1, 1)), "png", options))
    return b"".join(raw for kind, raw in chunks if kind not in (b"IHDR", b"IDAT", b"IEND"))

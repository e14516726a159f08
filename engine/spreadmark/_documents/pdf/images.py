"""Turn a PDF's image XObject into a picture, and put a marked file in its place."""

import struct
import zlib
from dataclasses import replace

import numpy as np
import pikepdf
from pikepdf import Dictionary, Name, Stream

from spreadmark import _images
from spreadmark._documents.pdf.spaces import DEVICE, Space, is_indexed
from spreadmark._documents.pdf.stored import Stored, is_one_bit
from spreadmark._images import Metadata, Notice, Picture, Pixels, Readable, Samples
from spreadmark._images.containers.chunks import png_chunks
from spreadmark._images.formats.jpeg import JpegSource
from spreadmark._images.formats.jpeg2000 import Jpeg2000Source
from spreadmark._images.picture import Size, laid_out
from spreadmark._images.reading import naming_damage, require_within
from spreadmark._images.recognising import format_of
from spreadmark._images.shrinking import resampled

_ANY_PNG_PREDICTOR, _UP_PREDICTOR = 15, 2
_PREMULTIPLIED = 2
_NO_LIMIT = 1 << 62


def size_of(stream: Stream) -> Size | None:
    """Return a picture's width and height, or None if it has only two tones or is a stencil."""
    with naming_damage("png"):
        if is_one_bit(stream):
            return None
        stored = Stored(stream)
    has_two = stored.space.palette is not None and len(stored.space.palette) <= 2
    return None if has_two or stored.bits == 1 else stored.size


def has_palette(stream: Stream) -> bool:
    return is_indexed(stream.get("/ColorSpace"))


def read(stream: Stream, max_pixels: int) -> Readable:
    """Return the picture as a viewer shows it, but without its masks.

    Lab and spot colours come as grey.
    """
    with naming_damage("png"):
        stored = Stored(stream)
        require_within(stored.size, -(-stored.space.count // 4), max_pixels)
        if file := stored.as_file():
            return file
        levels, metadata = _levels(stored)
        if stored.space.kind != "plain":
            levels = stored.space.brightness(levels)
        picture = _picture(levels, metadata)
        return Pixels.of(picture) if metadata.format == "png" else Pixels(picture)


def levels_of(stream: Stream, max_pixels: int) -> Samples:
    """Decode a picture in its own colours."""
    with naming_damage("png"):
        stored = Stored(stream)
        require_within(stored.size, -(-stored.space.count // 4), max_pixels)
        return _levels(stored)[0]


def write(pdf: pikepdf.Pdf, stream: Stream, marked: bytes, notices: set[Notice]) -> None:
    """Put in place the file that marking gave for what `read` returned."""
    with naming_damage("png"):
        stored, size = Stored(stream), _images.image_size(marked, max_pixels=_NO_LIMIT)
        _keep_masks(pdf, stream, stored, size)
        space = stored.space
        if space.has_stand_in:
            count, is_reversed = _put_brightness(stream, stored, marked), False
        else:
            count = _put_file(stream, marked)
            is_reversed = space.kind == "inks" or (count == 4 and stream.Filter == Name.DCTDecode)

    # Viewers differ on a file whose size is not the dictionary's, so the two stay as they were.
    if size != stored.size or stream.Filter != stored.filter:
        stream.Width, stream.Height = size
    if count != space.count or not stored.fits_its_space:
        space = Space(count)
        if stream.Filter != Name.JPXDecode or "/ColorSpace" in stream:
            stream.ColorSpace = DEVICE[count]
    elif has_palette(stream):
        stream.ColorSpace = stream.ColorSpace[1]
    _set(stream, "/Decode", space.reversed_decode if is_reversed else None)
    _set(stream, "/DL", None)

    notices |= stored.notices
    if stored.space.palette is not None or stored.bits < 8:
        notices.add(Notice.PALETTE_EXPANDED)
    if stream.Filter != stored.filter:
        notices.add(Notice.COMPRESSION_CHANGED)


def _levels(stored: Stored) -> tuple[Samples, Metadata]:
    """Decode a picture, and say how it is to be coded again."""
    samples, bits, metadata = stored.samples()
    space = stored.space
    levels = space.levels(samples[..., : space.stored_count], bits, stored.decode)
    if space.palette is not None:
        return levels, Metadata()
    native = metadata.native if metadata.format == "jpeg2000" and not space.has_stand_in else None
    return levels, Metadata(metadata.format, coding=metadata.coding, native=native)


def _picture(levels: Samples, metadata: Metadata) -> Picture:
    samples, layout = laid_out(levels)
    return Picture(samples, "CMYK" if layout == "RGBA" else layout, metadata=metadata)


def _put_file(stream: Stream, file: bytes) -> int:
    """Make an image file the stream's data, as it is if a PDF can hold that. Count its colours."""
    name = format_of(file)
    if name == "jpeg":
        stream.write(file, filter=Name.DCTDecode)
        stream.BitsPerComponent = 8
        return JpegSource(file, 0, lenient=False).components
    if name == "jpeg2000":
        source = Jpeg2000Source(file, 0, lenient=False)
        stream.write(bytes(file), filter=Name.JPXDecode)
        stream.BitsPerComponent = source.bits
        return source.count
    if name == "png":
        header, *chunks = png_chunks(file)
        width, bits, colour_type = struct.unpack_from(">I4xBB", header.body)
        count = 3 if colour_type else 1
        coded = b"".join(chunk.body for chunk in chunks if chunk.kind == b"IDAT")
        _put_rows(stream, coded, width, count, bits)
        return count
    picture = _images.read_picture(file, max_pixels=_NO_LIMIT)
    _put_samples(stream, picture.samples[..., : picture.colours])
    return picture.colours


def _put_brightness(stream: Stream, stored: Stored, marked: bytes) -> int:
    """Give a picture's own colours the brightness of its marked stand-in. Count its colours."""
    grey = _images.read_picture(marked, max_pixels=_NO_LIMIT)
    levels, metadata = _levels(stored)
    if grey.size != stored.size:
        levels = resampled(levels, grey.size)
    if not grey.is_deep and levels.dtype == np.uint16:
        levels = (levels >> 8).astype(np.uint8)
    levels = stored.space.with_brightness(levels, grey.samples[..., :1])
    if metadata.format == "png" or stored.space.count not in DEVICE:
        _put_samples(stream, levels)
        return stored.space.count
    # These are no red, green and blue, so each is coded alone, with the steps that kept the mark.
    coding = grey.metadata.coding if grey.metadata.format == "jpeg" else metadata.coding
    coding = coding | {"keep_rgb": True, "subsampling": 0, "ycck": False, "mct": False}
    is_reversed = metadata.format == "jpeg" and stored.space.count == 4
    picture = _picture(~levels if is_reversed else levels, replace(metadata, coding=coding))
    return _put_file(stream, _images.write_picture(picture))


def _put_samples(stream: Stream, samples: Samples) -> None:
    height, width, count = samples.shape
    rows = samples.astype(f">u{samples.itemsize}", order="C").view(np.uint8).reshape(height, -1)
    filtered = np.insert(np.diff(rows, axis=0, prepend=np.uint8(0)), 0, _UP_PREDICTOR, axis=1)
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    coded = deflater.compress(filtered.tobytes()) + deflater.flush()
    _put_rows(stream, coded, width, count, 8 * samples.itemsize)


def _put_rows(stream: Stream, coded: bytes, width: int, count: int, bits: int) -> None:
    rows = Dictionary(
        Predictor=_ANY_PNG_PREDICTOR, Columns=width, Colors=count, BitsPerComponent=bits
    )
    stream.write(coded, filter=Name.FlateDecode, decode_parms=rows)
    stream.BitsPerComponent = bits


def _keep_masks(pdf: pikepdf.Pdf, stream: Stream, stored: Stored, size: Size) -> None:
    """Give a stream of its own to each mask that hangs on the old samples, or on their size."""
    if isinstance(key := stream.get("/Mask"), pikepdf.Array):
        _set(stream, "/Mask", _stencil(pdf, stored, [int(end) for end in key]))
    soft, alpha, matte = stream.get("/SMask"), None, None
    if stored.has_alpha and stream.get("/SMaskInData") and soft is None:
        alpha = stored.samples()[0][..., -1:]
        matte = [0.0] * stored.space.count if stream.SMaskInData == _PREMULTIPLIED else None
    elif isinstance(soft, Stream) and "/Matte" in soft and size != stored.size:
        mask = Stored(soft)
        if mask.size == stored.size:
            alpha, matte = _levels(mask)[0][..., :1], list(map(float, soft.Matte))
    _set(stream, "/SMaskInData", None)
    if alpha is not None:
        stream.SMask = _image(pdf, size, ColorSpace=Name.DeviceGray)
        _put_samples(stream.SMask, alpha if size == stored.size else resampled(alpha, size))
        _set(stream.SMask, "/Matte", matte)


def _stencil(pdf: pikepdf.Pdf, stored: Stored, key: list[int]) -> Stream | None:
    """Return a mask of the pixels that a colour key hides, which a mark would bring to light."""
    count = stored.space.stored_count
    if len(key) != 2 * count:
        return None
    samples = stored.samples()[0][..., :count]
    is_hidden = ((samples >= key[::2]) & (samples <= key[1::2])).all(axis=2)
    stencil = _image(pdf, stored.size, ImageMask=True, BitsPerComponent=1)
    stencil.write(zlib.compress(np.packbits(is_hidden, axis=1).tobytes()), filter=Name.FlateDecode)
    return stencil


def _image(pdf: pikepdf.Pdf, size: Size, **entries: object) -> Stream:
    return pdf.make_stream(
        b"", Type=Name.XObject, Subtype=Name.Image, Width=size[0], Height=size[1], **entries
    )


def _set(stream: pikepdf.Object, key: str, value: object) -> None:
    if value is not None:
        stream[key] = value
    elif key in stream:
        del stream[key]

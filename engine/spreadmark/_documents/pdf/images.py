"""Turn a PDF's image XObject into a picture, and put a marked file in its place."""

import numpy as np
import pikepdf
from pikepdf import Name

from spreadmark._images import MAX_PIXELS, Notice, Pixels, Readable, image_size
from spreadmark._images.containers.chunks import PNG_SIGNATURE, png_chunks
from spreadmark._images.picture import Picture, Size, laid_out
from spreadmark._images.reading import naming_damage


def size_of(stream: pikepdf.Stream) -> Size | None:
    """Return a picture's width and height, or None if it has one bit a sample or is a stencil."""
    if stream.get("/ImageMask") or stream.get("/BitsPerComponent") == 1:
        return None
    return int(stream.Width), int(stream.Height)


def has_palette(stream: pikepdf.Stream) -> bool:
    space = stream.get("/ColorSpace")
    return isinstance(space, pikepdf.Array) and space[0] == Name.Indexed


def read(stream: pikepdf.Stream, max_pixels: int) -> Readable:
    """Return the picture as a viewer shows it, but without its masks."""
    with naming_damage("png"):
        if Name.DCTDecode in stream.get("/Filter", pikepdf.Array()).wrap_in_array():
            return stream.read_raw_bytes()
        samples = np.frombuffer(stream.read_bytes(), np.uint8)
        return Pixels.of(
            Picture(*laid_out(samples.reshape(int(stream.Height), int(stream.Width), -1)))
        )


def write(pdf: pikepdf.Pdf, stream: pikepdf.Stream, marked: bytes, notices: set[Notice]) -> None:
    """Put in place the file that marking gave for what `read` returned."""
    stream.Width, stream.Height = image_size(marked, max_pixels=MAX_PIXELS)
    if not marked.startswith(PNG_SIGNATURE):
        stream.write(marked, filter=Name.DCTDecode)
        return
    coded = b"".join(chunk.body for chunk in png_chunks(marked) if chunk.kind == b"IDAT")
    rows = pikepdf.Dictionary(Predictor=15, Columns=stream.Width, Colors=3 if marked[25] else 1)
    stream.write(coded, filter=Name.FlateDecode, decode_parms=rows)

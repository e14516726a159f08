"""Choose the image XObjects that are marked, and make one picture of those that are the same."""

import hashlib
import math
from collections.abc import Container
from dataclasses import dataclass, field

import numpy as np
from pikepdf import Array, Dictionary, Name, Object, Stream

from spreadmark._documents.base import Embedded, Use, is_large_enough
from spreadmark._documents.pdf import images
from spreadmark._documents.pdf.drawing import Drawing
from spreadmark._documents.pdf.files import File, entry, members, naming_damage
from spreadmark._documents.pdf.objects import Found
from spreadmark._documents.pdf.strips import stated_size
from spreadmark._images import Readable, read_picture
from spreadmark._images.picture import Size
from spreadmark.errors import SpreadmarkError

_CODING = (
    "/Width",
    "/Height",
    "/BitsPerComponent",
    "/ColorSpace",
    "/Decode",
    "/Filter",
    "/DecodeParms",
)
_DEEPEST_CODING = 6
_LEAST_BYTES_A_PIXEL = 0.02
_LEAST_MIDTONES, _LEAST_DETAIL = 0.5, 0.1
"""The shares of a mask's pixels that make it a photo. Cut-outs lack the one, shadows the other."""


@dataclass(eq=False)
class PdfPicture(Embedded):
    file: File
    size: Size
    page: int
    may_be_jpeg: bool
    uses: list[Use] = field(default_factory=list)
    numbers: list[tuple[int, int]] = field(default_factory=list)
    """Of the objects that hold it."""

    def read(self) -> Readable:
        with self.file.lock, naming_damage():
            return images.read(self.file.stream(self.numbers[0]), self.file.budget.max_pixels)


def large_images(
    file: File, found: list[Found], drawing: Drawing, shown: Container[tuple[int, int]]
) -> list[tuple[Stream, int]]:
    """Return each with its page. A mask is left out, unless it is shown or is itself the photo."""
    parents: dict[object, Stream | None] = {}
    for node, _ in found:
        if entry(node, "/S") == Name.Luminosity and isinstance(group := entry(node, "/G"), Stream):
            parents |= dict.fromkeys(drawing.form(group))
        for mask in (entry(node, "/SMask"), entry(node, "/Mask")):
            if isinstance(mask, Stream) and isinstance(node, Stream):
                parents[mask.objgen] = node
    return [
        (node, page)
        for node, page in found
        if isinstance(node, Stream) and is_large_enough(stated_size(node))
        if (key := node.objgen) in shown
        or key not in parents
        or _is_photo(node, parents[key], file)
    ]


def _is_photo(mask: Stream, parent: Stream | None, file: File) -> bool:
    """A parent that takes more bytes than its mask is not flat, unless it is uncompressed."""
    least = _LEAST_BYTES_A_PIXEL * math.prod(stated_size(mask))
    if parent is not None and "/Filter" in parent:
        least = max(least, len(parent.read_raw_bytes()))
    if len(mask.read_raw_bytes()) < least:
        return False
    try:
        if not (size := images.size_of(mask)):
            return False
        file.budget.spend("bytes unpacked", size[0] * size[1])
        most = file.budget.max_pixels
        samples = read_picture(images.read(mask, most), max_pixels=most).samples
    except SpreadmarkError as error:
        if error.code == "document_too_large":
            raise
        return False
    rows = samples[:: max(1, len(samples) // 64), :, 0] / np.iinfo(samples.dtype).max
    midtones, detail = abs(rows - 0.5) < 0.48, abs(np.diff(rows, 2)) > 2.5 / 255
    return bool(midtones.mean() > _LEAST_MIDTONES and detail.mean() > _LEAST_DETAIL)


def identity(stream: Stream) -> bytes:
    """Return a digest of what the picture's pixels depend on."""
    digest = hashlib.sha256(stream.read_raw_bytes())
    pending: list[tuple[object, int]] = [(entry(stream, key), 0) for key in _CODING]
    for count, (one, depth) in enumerate(pending):
        if depth > _DEEPEST_CODING or count > 1000:
            return repr(stream.objgen).encode()
        if isinstance(one, Stream):
            digest.update(one.read_raw_bytes())
        if isinstance(one, Array):
            pending += [(item, depth + 1) for item in members(one)]
            digest.update(b"[%d" % len(one))
        elif isinstance(one, Dictionary | Stream):
            pending += [(item, depth + 1) for pair in sorted(one.items()) for item in pair]
        else:
            digest.update(one.unparse() if isinstance(one, Object) else f" {one!r}".encode())
    return digest.digest()

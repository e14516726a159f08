"""TIFF and BigTIFF, in either byte order."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice, takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import TiffImagePlugin

from spreadmark._caching import cached_property
from spreadmark._compute import run_all
from spreadmark._images.colours import lab_as_rgb
from spreadmark._images.containers import MOST_PARTS, require_at_most
from spreadmark._images.containers.directories import (
    BYTE,
    HEADER_BYTES,
    LONG,
    SHORT,
    UNDEFINED,
    Directory,
    Entry,
    read_directory,
    skim_directories,
    write_directory,
)
from spreadmark._images.formats import Codec, pillow
from spreadmark._images.formats import tiff_strips as strips
from spreadmark._images.formats.source import MAX_FRAMES, SECONDS_PER_PART, Source
from spreadmark._images.formats.tiff_strips import DEFLATE, LZW, NONE, OLD_DEFLATE, PACKBITS, Tag
from spreadmark._images.levels import shown_levels, signed_refusal
from spreadmark._images.metadata import ExtraChannels, Metadata
from spreadmark._images.notices import Notice
from spreadmark._images.picture import Layout, Picture, Samples, laid_out, unpremultiplied
from spreadmark._images.tags import exif, icc, photoshop
from spreadmark.errors import TooLargeError, UnsupportedImageError

_WHITE_IS_ZERO, _GREY, _RGB, _INKS, _LAB, _ICC_LAB = 0, 1, 2, 5, 8, 9
_COLOURS = {_WHITE_IS_ZERO: 1, _GREY: 1, _RGB: 3, _INKS: 4, _LAB: 3, _ICC_LAB: 3}
_PREMULTIPLIED, _ALPHA = 1, 2
_PREVIEW, _MASK = 1, 4
_SIGNED, _FLOATS, _COMPLEX = 2, 3, (5, 6)
_DECODING_TAGS = (
    *(256, 257, 258, 259, 262, 266, 273, 277, 278, 279, 284, 292, 293, 317, 320),
    *(322, 323, 324, 325, 338, 339, 347, *range(512, 522), 529, 530, 531, 532),
)
_SINGLE_VALUED = (256, 257, 259, 262, 266, 277, 278, 284, 292, 293, 317, 322, 323, 531)
# These stand among the descriptive tags, but are written afresh or held in fields of their own.
_NOT_DESCRIPTIVE = (*_DECODING_TAGS, *Tag, 255, 280, 281, 288, 289, 340, 341)
_NOT_BUILT_IN = {50001}  # WebP, which Pillow names but its libtiff lacks
_MOST_DIRECTORIES = 8 * MAX_FRAMES
_BITS_OF_A_PIXEL = 128
_MOST_BYTES = 2**32 - 2**28
_STRIP_BYTES = 1 << 20
_SECONDS_PER_STRIP = 3e-5


class TiffSource(Source):
    name = "tiff"
    replays = False

    def __init__(self, data: bytes, frame: int, lenient: bool) -> None:
        super().__init__(data, frame, lenient)
        chain = takewhile(lambda page: Tag.WIDTH in page.entries, skim_directories(data))
        self._all = list(islice(chain, _MOST_DIRECTORIES))
        if not self._all:
            raise EOFError("it has no directory")
        pages = [p for p in self._all if not p.number(Tag.SUBFILE_TYPE) & (_PREVIEW | _MASK)]
        self._pages = pages or self._all[:1]
        self._page = page = read_directory(data, self._pages[frame].offset) or Directory()
        self.size = page.number(Tag.WIDTH), page.number(Tag.HEIGHT)
        self._bits = page.number(Tag.SAMPLES, 1) * page.number(Tag.BITS, 1)
        self.pixel_bits = self._bits
        self.weight = max(1, -(-self._bits // _BITS_OF_A_PIXEL))
        self._photometric = page.number(
            Tag.PHOTOMETRIC, _GREY if page.number(Tag.SAMPLES) < 3 else _RGB
        )
        self._compression = page.number(Tag.COMPRESSION, NONE)
        self._extra: ExtraChannels | None = None
        self._pieces = max(page.count(Tag.STRIP_OFFSETS), page.count(Tag.TILE_OFFSETS))
        require_at_most(MOST_PARTS, self._pieces, "strips or tiles")

    def frame_count(self) -> int:
        return len(self._pages)

    def lacks_frames(self) -> bool:
        return self._all[-1].following >= len(self.data) or super().lacks_frames()

    def may_be_cut(self) -> bool:
        pages = (read_directory(self.data, page.offset) for page in self._pages[:MAX_FRAMES])
        return not all(page and strips.pieces_of(self.data, page)[1] for page in pages)

    def require_still(self) -> None:
        if len(self._pages) > 1:
            raise UnsupportedImageError(
                "The file is multi-page (TIFF). Send each page as a file of its own.",
                "multi_page_image",
            )
        kind = self._page.number(Tag.SAMPLE_FORMAT)
        if kind in _COMPLEX:
            raise UnsupportedImageError(
                "The TIFF holds complex numbers. Export it as it should look, with 8 or 16 bits."
            )
        if kind == _SIGNED and not self._is_plain:
            raise signed_refusal()
        if kind == _FLOATS and self._page.number(Tag.SAMPLES) > 1:
            raise UnsupportedImageError(
                "The TIFF holds floating-point colour, which does not say where white is. "
                "Export it with 8 or 16 bits."
            )

    def orientation(self) -> int:
        tagged = self._page.number(exif.ORIENTATION)
        return tagged if 1 <= tagged <= 8 else exif.orientation_in(None, self._page.raw(Tag.XMP))

    def decoded_pixels(self) -> int:
        tile = (self._page.number(tag) or 1 for tag in (Tag.TILE_WIDTH, Tag.TILE_HEIGHT))
        return math.prod(
            -(-side // step) * step for side, step in zip(self.size, tile, strict=True)
        )

    def extra_seconds(self) -> float:
        entries = sum(len(page.entries) for page in (*self._all, *self._page.family()))
        return self._pieces * _SECONDS_PER_STRIP + entries * SECONDS_PER_PART

    def tag_blocks(self) -> Iterable[bytes]:
        tags = ((page, tag) for page in self._page.family() for tag in page.entries)
        return (page.raw(tag) for page, tag in tags if tag not in (*_DECODING_TAGS, Tag.LAYERS))

    def floats(self) -> NDArray[Any] | None:
        is_float = self._page.number(Tag.SAMPLE_FORMAT) == _FLOATS and self._is_plain
        return self._values()[..., 0] if is_float else None

    @cached_property
    def _is_plain(self) -> bool:
        """Whether the samples are whole bytes, and the compression knows nothing of them."""
        page = self._page
        return (
            self._compression in strips.BYTE_COMPRESSIONS
            and set(page.numbers(Tag.BITS)) in ({8}, {16}, {32}, {64})
            and page.number(Tag.SAMPLES, 1) >= _COLOURS.get(self._photometric, 1 << 16)
            and page.number(Tag.FILL_ORDER, 1) == 1
        )

    def _values(self) -> NDArray[Any]:
        if self.size[0] * self.size[1] * self._bits // 8 > _MOST_BYTES:
            raise TooLargeError("The TIFF's channels take over 4 GB. Drop some, or shrink it.")
        return strips.read_values(self.data, self._page, lenient=self.lenient)

    def samples(self) -> tuple[Samples, Layout]:
        pieces, is_whole = strips.pieces_of(self.data, self._page)
        if not (is_whole or self.lenient or (self._is_plain and self._compression == NONE)):
            raise EOFError("its last pixels are missing")
        if not self._is_plain:
            # libtiff reads each piece whole, however many others lie in the same place.
            is_counted = self._compression != NONE and len(pieces) > 1
            if is_counted and sum(map(len, pieces)) > 2 * len(self.data) + self.decoded_pixels():
                raise ValueError("its strips overlap")
            return self._through_pillow()
        values = self._values()
        if self._photometric == _LAB and values.dtype in (np.int8, np.int16):
            values = values.view(f"u{values.itemsize}")  # its a and b are signed, whatever it says
        elif values.dtype not in (np.uint8, np.uint16):
            if values.itemsize > 1:
                self.notices.add(Notice.DEPTH_REDUCED)
            values, self.spent_error = shown_levels(values, lenient=self.lenient)
        return self._sorted(values)

    def _sorted(self, values: Samples) -> tuple[Samples, Layout]:
        """Part the channels into colour, alpha and the rest."""
        colours = _COLOURS[self._photometric]
        spare = values.shape[2] - colours
        kinds = self._page.numbers(Tag.EXTRA_SAMPLES)
        if not kinds and spare == 1 and self._photometric != _INKS:
            kinds = (_ALPHA,)
        kinds = tuple(kind if kind in (1, 2) else 0 for kind in (*kinds, *[0] * spare)[:spare])
        has_alpha = bool(kinds and kinds[0]) and self._photometric != _INKS
        if len(kinds) > has_alpha:
            self._extra = ExtraChannels(
                values[..., colours + has_alpha :].copy(), kinds[has_alpha:]
            )
        colour = values[..., :colours]
        if self._photometric == _INKS:
            return np.ascontiguousarray(colour), "CMYK"
        if self._photometric == _WHITE_IS_ZERO:
            colour[:] = ~colour
        elif self._photometric in (_LAB, _ICC_LAB):
            colour[:] = lab_as_rgb(colour, is_signed=self._photometric == _LAB)
        if has_alpha and kinds[0] == _PREMULTIPLIED:
            colour[:] = unpremultiplied(colour, values[..., colours : colours + 1])
        return laid_out(values[..., : colours + has_alpha])

    def _through_pillow(self) -> tuple[Samples, Layout]:
        page = self._page
        bare = Directory(page.order, {t: e for t, e in page.entries.items() if t in _DECODING_TAGS})
        for tag in bare.entries.keys() & _SINGLE_VALUED:
            bare.set_numbers(tag, LONG, page.number(tag))
        try:
            if self._compression not in TiffImagePlugin.COMPRESSION_INFO.keys() - _NOT_BUILT_IN:
                raise SyntaxError
            body = memoryview(self.data)[HEADER_BYTES:]
            image = strips.through_pillow(body, bare, lenient=self.lenient)
        except SyntaxError:
            if page.is_damaged or max(page.numbers(Tag.BITS), default=1) > 64:
                raise ValueError("its directory makes no sense") from None
            raise UnsupportedImageError(
                f"The TIFF is of a rare kind: {page.number(Tag.SAMPLES, 1)} channels of "
                f"{page.number(Tag.BITS, 1)} bits, photometric type {self._photometric} and "
                f"compression {self._compression}. Export it as RGB with ZIP or LZW."
            ) from None
        if image.mode in ("1", "P", "PA") or page.number(Tag.BITS, 1) < 8:
            self.notices.add(Notice.PALETTE_EXPANDED)
        if page.number(Tag.SAMPLES, 1) > len(image.getbands()):
            self.notices.add(Notice.CHANNELS_DROPPED)
        samples, layout = pillow.samples_of(image)
        return samples << 4 | samples >> 8 if page.number(Tag.BITS) == 12 else samples, layout

    def metadata(self, colours: int) -> Metadata:
        page, notices = self._page, self.notices
        for other in self._all:
            if kind := other.offset != page.offset and other.number(Tag.SUBFILE_TYPE) & (
                _PREVIEW | _MASK
            ):
                notices.add(Notice.CHANNELS_DROPPED if kind & _MASK else Notice.PREVIEW_DROPPED)
        for tag, notice in (
            (Tag.SUB_DIRECTORIES, Notice.PREVIEW_DROPPED),
            (Tag.LAYERS, Notice.LAYERS_DROPPED),
            (Tag.SIGNATURE, Notice.SIGNATURE_DROPPED),
        ):
            if tag in page.entries:
                notices.add(notice)
        profile = page.raw(Tag.ICC_PROFILE) or None
        if self._photometric in (_LAB, _ICC_LAB):
            profile = None
            notices.add(Notice.COLOURS_CONVERTED)
        compression = self._compression
        if compression not in (NONE, LZW, DEFLATE, PACKBITS):
            compression = DEFLATE
            if self._compression != OLD_DEFLATE:
                notices.add(Notice.COMPRESSION_CHANGED)
        resources = page.raw(Tag.PHOTOSHOP)
        if record := page.raw(Tag.IPTC):
            rest = photoshop.without(resources, photoshop.IPTC) or b""
            resources = photoshop.resource(photoshop.IPTC, photoshop.unpadded(record)) + rest
        tags = replace(page, entries=dict(page.entries))
        tags.remove(*_NOT_DESCRIPTIVE)
        metadata = Metadata(
            "tiff",
            icc_profile=icc.fitting(profile, colours, notices),
            exif=exif.packed(tags, notices) if tags.entries or tags.children else None,
            xmp=page.raw(Tag.XMP).rstrip(b"\0") or None,
            dpi=exif.dpi_in(page),
            photoshop=photoshop.without(resources, *photoshop.LAYER_RESOURCES),
            extra_channels=self._extra,
            coding={"compression": compression, "planar": page.number(Tag.PLANAR) == 2},
        )
        return metadata.cleaned(notices)


def _adopt(metadata: Metadata, notices: set[Notice]) -> Metadata:
    metadata = metadata.with_texts_as_tags(notices)
    block = exif.with_dpi(metadata.exif, metadata.dpi, notices) if metadata.dpi else metadata.exif
    # A thumbnail would be a second page.
    return replace(metadata, exif=block and exif.without_thumbnail(block, notices))


def _write(picture: Picture, quality: int | None) -> bytes:
    metadata, extra = picture.metadata, picture.metadata.extra_channels
    page = read_directory(metadata.exif or b"") or Directory()
    page.remove(*_NOT_DESCRIPTIVE)
    compression = metadata.coding.get("compression", DEFLATE)
    kinds = [*[_ALPHA] * picture.has_alpha, *(extra.kinds if extra else ())]
    parts = [picture.channels, *([extra.samples] if extra else [])]
    shape = *picture.samples.shape[:2], picture.colours + len(kinds)
    is_planar = metadata.coding.get("planar", False)
    planes = [slice(n, n + 1) for n in range(shape[2])] if is_planar else [slice(None)]
    rows = max(1, _STRIP_BYTES // (shape[1] * shape[2] * picture.samples.itemsize))

    def strip(place: tuple[slice, int]) -> bytes:
        plane, top = place
        samples = np.dstack([part[top : top + rows] for part in parts])
        return strips.encoded(samples[..., plane], compression, page.order)

    coded = run_all(strip, [(plane, top) for plane in planes for top in range(0, shape[0], rows)])
    page.set_numbers(Tag.PHOTOMETRIC, SHORT, {1: _GREY, 3: _RGB, 4: _INKS}[picture.colours])
    page.set_numbers(Tag.PLANAR, SHORT, 2 if is_planar else 1)
    page.set_numbers(Tag.COMPRESSION, SHORT, compression)
    if compression in (LZW, DEFLATE):
        page.set_numbers(Tag.PREDICTOR, SHORT, 2)
    if kinds:
        page.set_numbers(Tag.EXTRA_SAMPLES, SHORT, *kinds)
    record = photoshop.iptc_in(metadata.photoshop)
    for tag, kind, block in (
        (Tag.ICC_PROFILE, UNDEFINED, metadata.icc_profile),
        (Tag.XMP, BYTE, metadata.xmp),
        (Tag.IPTC, UNDEFINED, record),
        (Tag.PHOTOSHOP, BYTE, photoshop.without(metadata.photoshop, photoshop.IPTC)),
    ):
        if block:
            page.entries[tag] = Entry(kind, block)

    def front(start: int) -> bytes:
        strips.describe_strips(page, shape, 8 * picture.samples.itemsize, rows, coded, start)
        return write_directory(page)

    return b"".join([front(len(front(0))), *coded])


CODEC = Codec(TiffSource, _write, _adopt)

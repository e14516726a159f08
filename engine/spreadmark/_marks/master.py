"""Mark a picture, and prove that the file can be read before returning it."""

import functools
import math
from dataclasses import dataclass, field, replace

from spreadmark import _images
from spreadmark._compute import computing, together
from spreadmark._framing import Message
from spreadmark._images import ImageFile, Notice, Picture, Readable
from spreadmark._images.recognising import format_of
from spreadmark._imaging.pyramid import Page, Pyramid
from spreadmark._keys import Key
from spreadmark._marks.format.placement import period_index
from spreadmark._marks.format.tile import pattern_for
from spreadmark._marks.marking.distortion import to_psnr
from spreadmark._marks.marking.marker import Marker
from spreadmark._marks.marking.medium import Medium, medium_of
from spreadmark._marks.marking.tables import RefiningMarker
from spreadmark._marks.options import Options
from spreadmark._marks.reading.findings import has_mark
from spreadmark._progress import Meter
from spreadmark.errors import InvalidValueError

_JPEG_GROWTH = 1.5


@dataclass(frozen=True)
class MarkedPhoto(ImageFile):
    """A marked file, which has been read back. It has `save`, `to_pil` and `to_array`."""

    data: bytes = field(repr=False)
    format: str
    media_type: str
    extension: str
    psnr: float
    """Against the input, over the colour channels, with the file's compression included."""
    margin_db: float
    """How much weaker the mark could get and still be read."""
    width: int
    height: int
    notices: tuple[Notice, ...] = ()
    """All that was dropped from the file or changed in it, and if the mark is frail or may show."""
    pictures_marked: int = field(default=1, repr=False)
    """A document may have more. Its `psnr` and `margin_db` are their least, and its `width` and
    `height` those of the largest."""


class PictureMaster:
    """A picture that is decoded and masked, ready for any message that is `like` one."""

    @computing()
    def __init__(self, data: Readable, key: Key, like: Message, options: Options) -> None:
        self._data, self._like, self._options = data, like, options
        self._pattern = pattern_for(key)
        # A JPEG is searched at a fraction of its size, on the core that decoding leaves idle.
        if isinstance(data, bytes) and format_of(data) == "jpeg":
            page = Page(data, options.max_pixels)
            together(lambda: self._prepare(self._decode()[0]), lambda: self._require_unmarked(page))
        else:
            medium, given = self._decode()
            whole = Pyramid(lambda _: (given, 1), given.size)
            together(lambda: self._prepare(medium), lambda: self._require_unmarked(whole))

    def _decode(self) -> tuple[Medium, Picture]:
        options = self._options
        return medium_of(
            self._data, options.format, options.quality, options.max_side, options.max_pixels
        )

    def _require_unmarked(self, page: Pyramid) -> None:
        """Refuse alike whatever a mark holds, so that a refusal does not say whose copy it is."""
        if has_mark(page, [self._pattern]):
            raise InvalidValueError(
                "The image already carries a mark under this key, so it is somebody's copy, and a "
                "trace could name them. Mark the original.",
                "already_marked",
            )

    def _prepare(self, medium: Medium) -> None:
        data, like, options = self._data, self._like, self._options
        self._picture = medium.original
        shown = _images.upright(self._picture.samples, self._picture.orientation)
        self._height, self._width = shown.shape[:2]
        self.pixels: int = self._width * self._height
        self._period_index = period_index(self._width, self._height)
        marker_for = functools.partial(
            Marker,
            pattern=self._pattern,
            stand_in=Message(bytes(len(like.data)), False, self._period_index, like.has_layer),
            strength=options.strength or "robust",
            psnr=options.psnr,
            on_page=options.on_page,
            most_bytes=_JPEG_GROWTH * len(data)
            if medium.keeps_jpeg and isinstance(data, bytes)
            else math.inf,
        )
        self._marker = RefiningMarker(medium, marker_for, may_refine=options.psnr is None)

    @computing()
    def copy(self, message: Message, report: Meter) -> MarkedPhoto:
        draft, medium = self._marker.mark(replace(message, period_index=self._period_index), report)
        notices = set(draft.notices)
        if _images.has_doubled(self._data, draft.data):
            notices.add(Notice.FILE_GREW)
        report(1.0)
        name = self._picture.metadata.format
        return MarkedPhoto(
            data=draft.data,
            format=name,
            media_type=_images.FORMATS[name].media_type,
            extension=_images.FORMATS[name].extension,
            psnr=round(to_psnr(draft.error), 2),
            margin_db=round(draft.margin_db, 1),
            width=self._width,
            height=self._height,
            notices=medium.original.with_notices(notices).notices,
        )

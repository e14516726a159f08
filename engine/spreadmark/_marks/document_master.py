"""Mark each picture of a document, and put them back."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from spreadmark import _images
from spreadmark._compute import computing, thread_count
from spreadmark._documents.base import Document, Embedded
from spreadmark._framing import Message
from spreadmark._images import Notice
from spreadmark._keys import Key
from spreadmark._marks.marking.strength import OnPage
from spreadmark._marks.master import MarkedPhoto, PictureMaster
from spreadmark._marks.options import Options
from spreadmark._progress import Meter, run_pieces
from spreadmark._sources.pictures import nothing_to_mark
from spreadmark.errors import SpreadmarkError

_MOST_GROWTH = 1.5
_SCREEN_DPI = 110
# So many pixels stay prepared for further copies, and so many are marked at a time.
_PIXELS_KEPT, _PIXELS_AT_A_TIME = 60_000_000, 100_000_000
_CANNOT_HOLD_A_MARK = ("unreadable_mark", "image_too_small")
# A photo has at least this side, and its commonest colours cover no more than this share of it.
_PHOTO_SIDE, _COMMONEST, _PHOTO_SHARE = 128, 16, 0.8


class DocumentMaster:
    """A document that is ready for any message that is `like` one. Threads may share it.

    If it `is_reused`, its first pictures stay decoded and masked. Otherwise none does, so that
    memory does not grow with its pages.
    """

    def __init__(
        self,
        document: Document,
        length: int,
        key: Key,
        like: Message,
        options: Options,
        *,
        is_reused: bool,
    ) -> None:
        self._document, self._length, self._key, self._like = document, length, key, like
        self._options = replace(options, format=None)
        self._kept: dict[Embedded, PictureMaster] = {}
        areas = [math.prod(one.size) for one in document.pictures]
        self.pixels = sum(areas)
        self._at_a_time = max(1, _PIXELS_AT_A_TIME // max(areas))
        kept = document.pictures[: np.searchsorted(np.cumsum(areas), _PIXELS_KEPT * is_reused)]

        def keep(index: int) -> None:
            with self._naming_its_page(kept[index]):
                self._kept[kept[index]] = self._prepared(kept[index], self._options)

        run_pieces(keep, range(len(kept)), Meter(None))

    @computing()
    def copy(self, message: Message, report: Meter) -> MarkedPhoto:
        document = self._document
        marked = self._marked(document.pictures, message, self._options, report.part(0.9))
        if not marked:
            raise nothing_to_mark()
        data, notices = self._written(marked)
        expanded = [one for one in marked if one.may_be_jpeg]
        if expanded and len(data) >= _MOST_GROWTH * self._length:
            lossy = self._marked(expanded, message, replace(self._options, format="jpeg"), report)
            marked |= {one: file for one, file in lossy.items() if _is_smaller(file, marked[one])}
            data, notices = self._written(marked)
        if len(marked) < len(document.pictures):
            notices.add(Notice.PICTURE_NOT_MARKED)
        if len(data) > 2 * self._length:
            notices.add(Notice.FILE_GREW)
        report(1.0)
        largest = max(marked.values(), key=lambda file: file.width * file.height)
        return MarkedPhoto(
            data=data,
            format=document.kind.extension,
            media_type=document.kind.media_type,
            extension=document.kind.extension,
            psnr=min(file.psnr for file in marked.values()),
            margin_db=min(file.margin_db for file in marked.values()),
            width=largest.width,
            height=largest.height,
            notices=tuple(notice for notice in Notice if notice in notices),
            pictures_marked=len(marked),
        )

    def _marked(
        self, pictures: Sequence[Embedded], message: Message, options: Options, report: Meter
    ) -> dict[Embedded, MarkedPhoto]:
        files: dict[Embedded, MarkedPhoto] = {}

        def mark(index: int) -> None:
            picture = pictures[index]
            with self._naming_its_page(picture):
                kept = self._kept.get(picture) if options is self._options else None
                master = kept or self._prepared(picture, options)
                files[picture] = master.copy(message, Meter(None))

        step = len(pictures) if self._at_a_time >= thread_count() else self._at_a_time
        for start in range(0, len(pictures), step):
            stop = min(start + step, len(pictures))
            run_pieces(mark, range(start, stop), report.part(stop / len(pictures)))
        return {one: files[one] for one in pictures if one in files}

    def _prepared(self, picture: Embedded, options: Options) -> PictureMaster:
        options.check(image := picture.read())
        return PictureMaster(
            image, self._key, self._like, replace(options, on_page=_on_page(picture))
        )

    def _written(self, marked: dict[Embedded, MarkedPhoto]) -> tuple[bytes, set[Notice]]:
        notices = {notice for file in marked.values() for notice in file.notices}
        notices = notices - {Notice.FILE_GREW, Notice.FORMAT_CHANGED} | {Notice.TEXT_NOT_MARKED}
        files = {picture: file.data for picture, file in marked.items()}
        return self._document.written(files, notices), notices

    @contextlib.contextmanager
    def _naming_its_page(self, picture: Embedded) -> Iterator[None]:
        """Refuse the document for a picture's error, unless it is no photo that holds no mark."""
        try:
            yield
        except SpreadmarkError as error:
            if error.code not in _CANNOT_HOLD_A_MARK or self._is_photo(picture):
                detail = f"A picture on page {picture.page} cannot be marked. {error.detail}"
                raise type(error)(detail, error.code) from None

    def _is_photo(self, picture: Embedded) -> bool:
        """Tell it from an icon, a logo, a shadow or a plain backdrop."""
        if min(picture.size) < _PHOTO_SIDE:
            return False
        stored = _images.read_shown(picture.read(), max_pixels=self._options.max_pixels)
        image = stored.to_screen_colours().to_plain_pillow()
        opaque = (
            image.getchannel("A").point(lambda a: 255 * (a > 127)) if stored.has_alpha else None
        )
        counts = np.sort(image.convert("L").histogram(opaque))
        if counts.sum() < _PHOTO_SIDE**2:
            return False
        return bool(counts[-_COMMONEST:].sum() < _PHOTO_SHARE * counts.sum())


def _on_page(picture: Embedded) -> OnPage:
    """A picture that a screen shows with all of its pixels needs no more than any other."""
    share, pixels = 1.0, math.inf
    for use in picture.uses:
        left, top, right, bottom = use.part
        if (shown := (right - left) * (bottom - top)) > 0:
            share = min(share, shown)
            on_screen = math.prod(use.inches or (math.inf,)) * _SCREEN_DPI**2
            if 0 < on_screen < math.prod(picture.size):
                pixels = min(pixels, shown * on_screen)
    return OnPage(share, pixels)


def _is_smaller(file: MarkedPhoto, other: MarkedPhoto) -> bool:
    return len(file.data) < len(other.data)

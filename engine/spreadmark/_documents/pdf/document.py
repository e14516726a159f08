"""A PDF as a `Document`."""

from collections.abc import Mapping

from pikepdf import Stream

from spreadmark._document_kinds import MEDIA_TYPES
from spreadmark._documents.base import Document, Embedded, Kind, Use, is_large_enough, unmarkable
from spreadmark._documents.limits import Budget
from spreadmark._documents.pdf import attachments, hidden, images, objects, pictures, strips
from spreadmark._documents.pdf.drawing import Drawing, Drawn
from spreadmark._documents.pdf.files import File, encrypted, has_lzw, naming_damage
from spreadmark._documents.pdf.refusals import refusal_for
from spreadmark._documents.pdf.strips import stated_size
from spreadmark._images import Notice
from spreadmark.errors import SpreadmarkError


class PdfDocument(Document):
    kind = Kind("pdf", MEDIA_TYPES["pdf"])

    def __init__(self, data: bytes, budget: Budget) -> None:
        self._file = file = File(data, budget)
        file.count()
        self.page_count = len(file.pdf.pages)
        self._refusals: list[SpreadmarkError] = [encrypted()] if file.pdf.is_encrypted else []
        self._uses: dict[tuple[int, int], dict[Use, None]] = {}
        found = objects.walk(file, set())
        self._refusals += filter(None, (refusal_for(one, file) for one in found))
        self._has_unmarked_strip = False
        drawing = Drawing(file)
        shown = [drawing.page(page) for page in file.pdf.pages]
        others = [(drawn, number) for node, number in found for drawn in drawing.others(node)]
        # Noting makes objects, so it follows the drawing, which `written` repeats.
        for number, drawn in enumerate(shown, 1):
            self._note(drawn, number, is_shown=True)
        for drawn, number in others:
            self._note(drawn, number, is_shown=False)
        self._has_inline_images = drawing.has_moved_images
        if self._has_inline_images:
            found = objects.walk(file, set())
        # Writing will unpack these.
        lzw = [
            node for node, _ in found if has_lzw(node) and not is_large_enough(stated_size(node))
        ]
        for stream in (*_xmp_streams(found), *lzw):
            file.content(stream)
        self._own = self._pictures(found, drawing)
        self._attached = attachments.attachments(file, found)
        self._refusals += filter(None, (one.refusal for one in self._attached.values()))
        self.is_whole &= all(one.is_whole for one in self._attached.values())
        enclosed = [picture for one in self._attached.values() for picture in one.pictures]
        self.pictures = sorted([*self._own, *enclosed], key=lambda one: one.page)
        file.check()

    def _note(self, drawn: Drawn, page: int, *, is_shown: bool) -> None:
        for key, placements in drawn.items():
            if is_shown and not isinstance(key, strips.Piece):
                uses = filter(None, (one.use(page) for one in placements))
                self._uses.setdefault(key, {}).update(dict.fromkeys(uses))
        if len(drawn) < 2:
            return
        pieces = strips.Pieces(self._file, {key: some[0] for key, some in drawn.items() if some})
        self._has_unmarked_strip |= pieces.has_unmarked_rim
        if pieces.form_a_photo():
            what = "a photo that was cut into small strips or tiles"
            advice = "Export the PDF again, without printing it or flattening its transparency."
            self._refusals.append(unmarkable(page, what, advice))

    def _pictures(self, found: list[objects.Found], drawing: Drawing) -> list[pictures.PdfPicture]:
        distinct: dict[bytes, pictures.PdfPicture] = {}
        for stream, page in pictures.large_images(self._file, found, drawing, self._uses):
            uses = list(self._uses.get(stream.objgen, ()))
            try:
                with naming_damage():
                    size, has_palette = images.size_of(stream), images.has_palette(stream)
            except SpreadmarkError as error:
                self.is_whole = False
                what = "a picture that cannot be read"
                self._refusals.append(
                    unmarkable(uses[0].page if uses else page, what, error.detail)
                )
                continue
            if size and is_large_enough(size):
                if (key := pictures.identity(stream)) not in distinct:
                    self._file.budget.spend("pictures", 1)
                    distinct[key] = pictures.PdfPicture(self._file, size, page, has_palette)
                distinct[key].numbers.append(stream.objgen)
                distinct[key].uses += uses
        for one in distinct.values():
            one.uses = sorted(dict.fromkeys(one.uses), key=lambda use: use.page)
            one.page = one.uses[0].page if one.uses else one.page
        return list(distinct.values())

    def require_markable(self) -> None:
        if refusal := self._file.damage or next(iter(self._refusals), None):
            raise type(refusal)(refusal.detail, refusal.code)

    def written(self, marked: Mapping[Embedded, bytes], notices: set[Notice]) -> bytes:
        if self._has_unmarked_strip:
            notices.add(Notice.PICTURE_NOT_MARKED)
        with naming_damage():
            # The same steps as at opening give the same numbers to the objects that they make.
            file = File(self._file.data, Budget(self._file.budget.max_pixels))
            found = objects.walk(file, notices)
            if self._has_inline_images:
                drawing = Drawing(file)
                for page in file.pdf.pages:
                    drawing.page(page)
                for node, _ in found:
                    list(drawing.others(node))
            for stream in _xmp_streams(found):
                hidden.clean_xmp(stream, notices)
            for picture in self._own:
                for number in picture.numbers if picture in marked else ():
                    images.write(file.pdf, file.stream(number), marked[picture], notices)
            for number, enclosure in self._attached.items():
                if (data := enclosure.written(marked, notices)) is not None:
                    attachments.replace(file.stream(number), data)
            return file.saved()


def _xmp_streams(found: list[objects.Found]) -> list[Stream]:
    streams = (hidden.xmp_of(node) for node, _ in found)
    return list({one.objgen: one for one in streams if one is not None}.values())

"""Documents that are a ZIP inside. A `Layout` tells what each kind adds to that."""

import functools
import hashlib
import re
from collections.abc import Mapping

from spreadmark._document_kinds import MEDIA_TYPES
from spreadmark._documents.base import Document, Embedded, Kind
from spreadmark._documents.enclosures import Enclosure, enclosure_of
from spreadmark._documents.limits import Budget
from spreadmark._documents.package import books, office, opendocument
from spreadmark._documents.package.layout import Layout
from spreadmark._documents.package.parts import Parts, encrypted
from spreadmark._images import Notice
from spreadmark.errors import UnsupportedImageError

_LAYOUTS = {
    office.CONTENT_TYPES: office.Office,
    books.CONTAINER: books.Epub,
    opendocument.MANIFEST: opendocument.OpenDocument,
}
# XML without these holds no picture, so the largest worksheet need not be in memory.
_SIGNS_OF_FILES = (b"base64,", b"/9j/", b"iVBORw0K", b"R0lGOD", b"UEsDB", b"binary-data")
_XML = re.compile(rb"(\xef\xbb\xbf)?<(\?xml|worksheet|sst)")
_LARGE_XML = 1 << 20


def opened(data: bytes, budget: Budget) -> Document:
    if not data.startswith(b"PK"):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise encrypted()
        raise UnsupportedImageError(
            "The file is in an old Office format, such as .doc, .ppt or .xls. "
            "Save it as .docx, .pptx, .xlsx or PDF, and send that."
        )
    parts = Parts(data, budget)
    layout_of = next((kind for name, kind in _LAYOUTS.items() if name in parts), books.Comic)
    layout = layout_of(parts, budget)
    # Within a document, the pictures of any ZIP are marked.
    if layout.extension not in MEDIA_TYPES and not budget.depth:
        raise UnsupportedImageError(
            "The file is a ZIP archive, not an image or a document. Unpack it, and send its files."
        )
    return _Package(data, layout, budget)


class _Package(Document):
    def __init__(self, data: bytes, layout: Layout, budget: Budget) -> None:
        self._data, self._layout = data, layout
        self.kind = Kind(layout.extension, MEDIA_TYPES.get(layout.extension, "application/zip"))
        self.page_count = layout.page_count
        alike: dict[bytes, list[str]] = {}
        for name in layout.parts.names:
            if name not in layout.dropped and (digest := self._digest(name)):
                alike.setdefault(digest, []).append(name)
        self._held: list[tuple[list[str], Enclosure]] = []
        for names in sorted(alike.values(), key=self._page):
            uses = [use for name in names for use in layout.uses[name]]
            uses = sorted(dict.fromkeys(uses), key=lambda use: use.page)
            read = functools.partial(self._read, names[0])
            held = enclosure_of(read, names[0], page := self._page(names), uses, budget)
            self._held.append((names, held))
            for picture in held.pictures:
                first = {name for name in names if layout.pages.get(name, page) == page}
                picture.is_page_known = not first <= layout.guessed
        self.pictures = [picture for _, one in self._held for picture in one.pictures]
        self.is_whole = all(one.is_whole for _, one in self._held)

    def _page(self, names: list[str]) -> int:
        pages = self._layout.pages
        return min((pages[name] for name in names if name in pages), default=1)

    def _read(self, name: str) -> bytes:
        return self._layout.cleaned.get(name) or self._layout.parts.read(name)

    def _digest(self, name: str) -> bytes | None:
        """Check a part against its checksum. Return None if it plainly holds no picture."""
        parts, digest, last = self._layout.parts, hashlib.sha256(), b""
        is_plain = parts.size(name) > _LARGE_XML and bool(_XML.match(parts.start(name)))
        for chunk in parts.chunks(name):
            digest.update(chunk)
            if is_plain:
                last = last[-16:] + chunk
                is_plain = not any(sign in last for sign in _SIGNS_OF_FILES)
        return None if is_plain else digest.digest()

    def require_markable(self) -> None:
        for _, one in self._held:
            if one.refusal:
                raise type(one.refusal)(one.refusal.detail, one.refusal.code)
        if self._layout.is_signed:
            raise UnsupportedImageError(
                "The document is digitally signed, and marking would break the signature. "
                "Mark it unsigned, and sign each copy.",
                "signed_document",
            )

    def written(self, marked: Mapping[Embedded, bytes], notices: set[Notice]) -> bytes:
        layout = self._layout
        files: dict[str, bytes] = {}
        for names, one in self._held:
            if file := one.written(marked, notices):
                files |= dict.fromkeys(names, file)
        if layout.dropped or layout.cleaned:
            notices.add(Notice.PREVIEW_DROPPED)
        elif not files and not layout.parts.has_stray_data:
            return self._data
        if layout.parts.has_stray_data:
            notices.add(Notice.TRAILING_DATA_DROPPED)
        changed = layout.cleaned | files | layout.edited(files)
        return layout.parts.written(changed, layout.dropped, layout.renamed(files))

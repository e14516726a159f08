"""EPUB, and CBZ: a ZIP of nothing but pictures."""

import html
import posixpath
import re
from collections.abc import Mapping

from spreadmark._documents.base import Use
from spreadmark._documents.limits import Budget
from spreadmark._documents.package.layout import Layout, resolved, serialised
from spreadmark._documents.package.parts import Parts, encrypted
from spreadmark._images import FORMATS, foreign_kind
from spreadmark._images.recognising import supported_format

CONTAINER = "META-INF/container.xml"

_SIGNATURES = "META-INF/signatures.xml"
_FONT_OBFUSCATION = ("http://www.idpf.org/2008/embedding", "http://ns.adobe.com/pdf/enc#RC")
# Chapters are often not well-formed, and style sheets are no XML.
_LINK = re.compile(
    rb"""(?:\b(?:src|poster|data)=|<(?:link|(?:svg:)?image)\b[^<>]{0,999}?href=|url\()"""
    rb"""(?:"([^"<>]{1,999})"|'([^'<>]{1,999})'|([^\s"'()<>]{1,999}))"""
)


class Epub(Layout):
    extension = "epub"

    def __init__(self, parts: Parts, budget: Budget) -> None:
        super().__init__(parts, budget)
        for tag in self.tags("META-INF/encryption.xml"):
            if tag.name == "EncryptionMethod" and tag["Algorithm"] not in _FONT_OBFUSCATION:
                raise encrypted("Take the book as it was before DRM was applied")
        self.is_signed = _SIGNATURES in parts and b"SignatureValue" in parts.read(_SIGNATURES)
        roots = (tag for tag in self.tags(CONTAINER) if "oebps" in tag["media-type"])
        self._lists = sorted({resolved("", tag["full-path"]) for tag in roots} & {*parts.names})
        items, spine = {}, []
        for name in self._lists:
            for tag in self.tags(name):
                budget.spend("objects", 1)
                if tag.name == "item":
                    items[tag["id"]] = resolved(name, tag["href"])
                elif tag.name == "itemref":
                    spine.append(items.get(tag["idref"], ""))
        self.count_pages(len(spine))
        for page, name in enumerate(spine, 1):
            self._follow(name, page)

    def _follow(self, name: str, page: int) -> None:
        waiting = [name]
        while waiting:
            if (name := waiting.pop()) not in self.parts:
                continue
            is_new = name not in self.pages
            self.show(name, Use(page))
            if is_new and name.lower().endswith(("html", ".htm", ".xml", ".svg", ".css")):
                for link in _LINK.finditer(self.parts.read(name)):
                    self.budget.spend("objects", 1)
                    target = b"".join(link.groups(b"")).decode(errors="replace")
                    waiting.append(resolved(name, html.unescape(target)))

    def edited(self, files: Mapping[str, bytes]) -> dict[str, bytes]:
        edits, formats = {}, self.new_formats(files)
        for name in self._lists if formats else ():
            root = self.tree(name)
            for item in root.iter("{*}item"):
                if new := formats.get(resolved(name, item.get("href", ""))):
                    item.set("media-type", FORMATS[new].media_type)
            edits[name] = serialised(root)
        return edits


class Comic(Layout):
    """Or else a ZIP of no known kind."""

    def __init__(self, parts: Parts, budget: Budget) -> None:
        super().__init__(parts, budget)
        names = [
            name
            for name in parts.names
            if name not in self.dropped and posixpath.basename(name).lower() != "comicinfo.xml"
        ]
        starts = map(parts.start, names)
        if names and all(supported_format(start) or foreign_kind(start) for start in starts):
            self.extension = "cbz"
            self.count_pages(len(names))
            for page, name in enumerate(sorted(names, key=_natural_order), 1):
                self.show(name, Use(page))

    def renamed(self, files: Mapping[str, bytes]) -> dict[str, str]:
        """Readers go by the extension."""
        names: dict[str, str] = {}
        for name, new in self.new_formats(files).items() if self.extension == "cbz" else ():
            stem, suffix = posixpath.splitext(name)[0], "." + FORMATS[new].extension
            while stem + suffix in self.parts or stem + suffix in names.values():
                stem += "_"
            names[name] = stem + suffix
        return names


def _natural_order(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name.casefold())

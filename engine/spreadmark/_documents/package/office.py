"""Office Open XML: PowerPoint, Word and Excel."""

import posixpath
import re
import urllib.parse
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from spreadmark._document_kinds import MEDIA_TYPES
from spreadmark._documents.base import Use
from spreadmark._documents.limits import Budget
from spreadmark._documents.package.layout import (
    Flow,
    Layout,
    Tag,
    cropped,
    remove,
    resolved,
    serialised,
)
from spreadmark._documents.package.parts import Parts
from spreadmark._images import FORMATS

CONTENT_TYPES = "[Content_Types].xml"

_EXTENSIONS = {
    media_type.lower().removesuffix(".12") + ".main+xml": extension
    for extension, media_type in MEDIA_TYPES.items()
} | {
    "application/vnd.ms-word.template.macroenabledtemplate.main+xml": "dotm",
}
_PAGES = ("slide", "worksheet", "chartsheet")
_EMU_PER_INCH, _TWIPS_PER_INCH = 914_400, 1440
# Word keeps a second copy of a shape in this attribute: a ZIP in Base64, which it can do without.
_SHAPE_COPY = "{urn:schemas-microsoft-com:office:office}gfxdata"
_MEDIA_IN_BASE64 = re.compile("ZHJzL21lZGlh|cy9tZWRpYS|cnMvbWVkaWEv")

Pair = tuple[float, float]


class _Link(NamedTuple):
    kind: str
    target: str


class Office(Layout):
    def __init__(self, parts: Parts, budget: Budget) -> None:
        super().__init__(parts, budget)
        self._names = {urllib.parse.unquote(name).lower(): name for name in parts.names}
        self._links: dict[str, dict[str, _Link]] = {}
        self._with_shape_copies: set[str] = set()
        self._slide: Pair | None = None
        for name in parts.names:
            if match := re.fullmatch(r"(.*/|)_rels/([^/]*)\.rels", name):
                source = self._named("", match[1] + match[2]) if match[2] else ""
                self._links[source] = self._links_in(name, source)
        links = [link for some in self._links.values() for link in some.values()]
        self.is_signed = any(link.kind == "signature" and link.target in parts for link in links)
        self.dropped |= {
            *(link.target for link in links if link.kind in ("thumbnail", "hdphoto")),
            *filter(re.compile(r"(?i)docProps/thumbnail\.|.*\.wdp$").match, parts.names),
        } - {link.target for link in links if link.kind == "image"}
        self.dropped &= {*parts.names}
        for kind, main in self._links.get("", {}).values():
            if kind == "officeDocument" and main in parts:
                self.extension = _EXTENSIONS.get(self._content_type(main), "zip")
                self._lay_out(main)
                break
        self._clean()

    def _named(self, source: str, target: str) -> str:
        """Names are the same in either case, and with or without percent signs."""
        name = resolved(source, target)
        return self._names.get(name.lower(), name)

    def _links_in(self, name: str, source: str) -> dict[str, _Link]:
        links = {}
        for tag in self.tags(name):
            if tag.name == "Relationship" and tag["TargetMode"] != "External":
                self.budget.spend("objects", 1)
                target = self._named(source, tag["Target"])
                links[tag["Id"]] = _Link(tag["Type"].rpartition("/")[2], target)
        return links

    def _content_type(self, name: str) -> str:
        found = ""
        for tag in self.tags(CONTENT_TYPES):
            if tag.name == "Override" and self._named("", tag["PartName"]) == name:
                return tag["ContentType"].lower()
            if tag.name == "Default" and name.endswith("." + tag["Extension"]):
                found = tag["ContentType"].lower()
        return found

    def _lay_out(self, main: str) -> None:
        links, pages = self._links.get(main, {}), []
        if self.extension.startswith("do"):
            self._follow(main, "document", 1)
            return
        for tag in self.tags(main) if self.extension != "zip" else ():
            if tag.name in ("sldId", "sheet") and tag["id"] in links:
                self.budget.spend("pages", 1)
                pages.append(links[tag["id"]])
            elif tag.name == "sldSz":
                self._slide = _inches(tag)
        self.page_count = max(1, len(pages))
        for page, link in enumerate(pages, 1):
            self._follow(link.target, link.kind, page)

    def _follow(self, name: str, kind: str, page: int) -> None:
        """Give a page to all that a part leads to, and that no earlier page has."""
        waiting = [(name, kind, page)]
        while waiting:
            name, kind, page = waiting.pop()
            if name in self.pages:
                continue
            self.pages[name] = page
            links = self._links.get(name, {})
            first: dict[str, int] = {}
            has_pictures = any(link.kind == "image" for link in links.values())
            if kind == "document" or (has_pictures and kind != "worksheet"):
                for key, use in self._mentions(name, kind == "document", page):
                    first.setdefault(key, use.page)
                    if links[key].kind == "image" and not kind.startswith("notes"):
                        if name in self.guessed and links[key].target not in self.pages:
                            self.guessed.add(links[key].target)
                        self.show(links[key].target, use)
            for key, link in links.items():
                is_unused = kind == "slideMaster" and link.kind == "slideLayout"
                if link.kind not in _PAGES and not is_unused:
                    on = page if link.kind in ("header", "footer") else first.get(key, page)
                    waiting.append((link.target, link.kind, on))
                    is_note = link.kind in ("footnotes", "endnotes")
                    if link.target not in self.pages and (is_note or name in self.guessed):
                        self.guessed.add(link.target)

    def _mentions(self, name: str, is_text: bool, page: int) -> Iterator[tuple[str, Use]]:
        """Yield each id of a link that a part uses, and how."""
        links = self._links.get(name, {})
        found: list[tuple[str, Tag, int]] = []
        # Word records where its pages ended. Other programs leave only the breaks that were typed.
        recorded = typed = 0
        flow, heights = Flow(), []
        reached: dict[str, float] = {}
        for tag in self.tags(name):
            before = typed + recorded
            recorded += tag.name == "lastRenderedPageBreak"
            typed += _is_page_break(tag)
            typed -= tag.name == "type" and tag["val"] == "continuous" and tag.up(2).name == "pPr"
            if is_text:
                height = _share(tag["cy"], _EMU_PER_INCH) if tag.name == "extent" else 0
                flow.add(tag, height, is_break=typed + recorded > before)
                heights += [_share(tag["h"], _TWIPS_PER_INCH)] if tag.name == "pgSz" else []
            if not tag.attributes:
                continue
            if tag.name in ("ext", "extent", "chExt") and tag["cx"]:
                shape = tag.up(3) if tag.up().name == "xfrm" else tag.up()
                prefix = "ch" if tag.name == "chExt" else ""
                shape.attributes |= {prefix + "cx": tag["cx"], prefix + "cy": tag["cy"]}
            elif tag.name == "srcRect":
                tag.up().attributes |= tag.attributes
            if tag["gfxdata"] and _MEDIA_IN_BASE64.search("".join(tag["gfxdata"].split())):
                self._with_shape_copies.add(name)
            if (key := tag["embed"] or tag["relid"] or tag["id"] or tag["dm"]) in links:
                self.budget.spend("objects", 1)
                found.append((key, tag, page + is_text * max(recorded, typed)))
                reached.setdefault(links[key].target, flow.longest)
        if is_text:
            self.count_pages(1 + max(recorded, typed))
            room = flow.room(heights, has_soft_breaks=recorded > 0)
            self.guessed |= {target for target, inches in reached.items() if inches > room}
        for key, tag, on in found:
            if tag.name == "imagedata":
                cuts = [_share(tag["crop" + side]) for side in ("left", "top", "right", "bottom")]
                yield key, cropped(on, cuts, None)
            else:
                fill = next((one for one in tag.ancestors() if one.name == "blipFill"), tag)
                cuts = [_share(fill[side], 100_000) for side in "ltrb"]
                yield key, cropped(on, cuts, self._shown(tag))

    def _shown(self, picture: Tag) -> Pair | None:
        """Return the inches of the shape around a picture, as the groups around that scale it."""
        size = None
        for tag in picture.ancestors():
            outer, inner = _inches(tag), _inches(tag, "ch")
            if tag.name == "bg":
                return self._slide
            if size and outer and inner:
                size = size[0] * outer[0] / inner[0], size[1] * outer[1] / inner[1]
            size = size or (None if inner else outer)
        return size

    def _clean(self) -> None:
        for source, links in self._links.items():
            gone = {key for key, link in links.items() if link.target in self.dropped}
            folder, base = posixpath.split(source)
            name = self._named("", posixpath.join(folder, "_rels", base + ".rels"))
            if gone and name in self.parts:
                root = self.tree(name)
                remove(link for link in root if link.get("Id") in gone)
                self.cleaned[name] = serialised(root)
            if (gone and source in self.parts) or source in self._with_shape_copies:
                root = self.tree(source)
                layers = (one for one in root.iter("{*}imgLayer") if gone & {*one.attrib.values()})
                remove(next(layer.iterancestors("{*}ext"), layer) for layer in layers)
                for shape in root.iter("{*}*") if source in self._with_shape_copies else ():
                    shape.attrib.pop(_SHAPE_COPY, None)
                self.cleaned[source] = serialised(root)
        if self.dropped:
            self.cleaned[CONTENT_TYPES] = self._content_types({})

    def edited(self, files: Mapping[str, bytes]) -> dict[str, bytes]:
        formats = self.new_formats(files)
        return {CONTENT_TYPES: self._content_types(formats)} if formats else {}

    def _content_types(self, formats: Mapping[str, str]) -> bytes:
        """A part keeps its name, since its entry here says what it is."""
        root, stale = self.tree(CONTENT_TYPES), self.dropped | {*formats}
        remove(one for one in root if self._named("", one.get("PartName") or "") in stale)
        for name, new in formats.items():
            path = urllib.parse.quote("/" + name, safe="/%")
            entry = {"PartName": path, "ContentType": FORMATS[new].media_type}
            root.append(root.makeelement(root.tag.removesuffix("Types") + "Override", entry))
        return serialised(root)


def _is_page_break(tag: Tag) -> bool:
    if tag.name == "pageBreakBefore":
        return tag["val"] not in ("0", "false", "off")
    if tag.name == "sectPr":
        return tag.up().name == "pPr"
    return tag.name == "br" and tag["type"] == "page"


def _inches(tag: Tag, prefix: str = "") -> Pair | None:
    width, height = (_share(tag[prefix + side], _EMU_PER_INCH) for side in ("cx", "cy"))
    return (width, height) if min(width, height) > 0 else None


def _share(text: str, whole: float = 1) -> float:
    """Read a number of `whole`ths, a percentage, or VML's 65,536ths."""
    match = re.fullmatch(r"(-?\d{0,15}\.?\d{1,15})([%f]?)", text)
    return float(match[1]) / {"%": 100, "f": 65_536, "": whole}[match[2]] if match else 0.0

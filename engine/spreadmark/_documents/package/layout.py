"""What a kind of package says of its parts, and the reading and editing of the XML that says it."""

import posixpath
import urllib.parse
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self
from xml.parsers import expat

from lxml import etree

from spreadmark._documents.base import Use
from spreadmark._documents.limits import MOST, Budget, over_limit
from spreadmark._documents.package.parts import Parts, naming_damage
from spreadmark._images import FORMATS
from spreadmark._images.recognising import supported_format

_DEEPEST = 256
_CHARACTERS_AN_INCH, _LINE_INCHES, _MARGIN_INCHES = 300, 0.4, 2
_CHUNK, _LONGEST_TAG = 1 << 19, 16 << 20


@dataclass(eq=False, slots=True)
class Tag:
    """An XML start tag. Names have no prefix, and an attribute that had one hides its namesake."""

    name: str
    attributes: dict[str, str]
    parent: Self | None
    characters: int = 0
    """Of the text between the previous start tag and this one."""

    def __getitem__(self, attribute: str) -> str:
        return self.attributes.get(attribute, "")

    def up(self, levels: int = 1) -> Self:
        return self.parent.up(levels - 1) if levels and self.parent else self

    def ancestors(self) -> Iterator[Self]:
        tag = self
        while tag.parent:
            yield (tag := tag.parent)


class Flow:
    """Estimates, on the high side, how many inches of a text lie between its recorded breaks."""

    def __init__(self) -> None:
        self._inches = self.longest = 0.0

    def add(self, tag: Tag, height: float, *, is_break: bool) -> None:
        is_line = tag.name in ("p", "h", "br", "line-break")
        self._inches += tag.characters / _CHARACTERS_AN_INCH + height
        self.longest = max(self.longest, self._inches)
        self._inches = (0 if is_break else self._inches) + is_line * _LINE_INCHES

    @staticmethod
    def room(page_heights: list[float], *, has_soft_breaks: bool) -> float:
        """Return the inches that surely fit a page. Recorded breaks earn some trust, not all:
        LibreOffice leaves some out when it converts a file.
        """
        inches = min(filter(None, page_heights), default=11) - _MARGIN_INCHES
        return 2 * inches if has_soft_breaks else inches


class Layout:
    """Of a ZIP of no known kind, whose parts are all on one page."""

    extension = "zip"
    page_count = 1
    is_signed = False

    def __init__(self, parts: Parts, budget: Budget) -> None:
        self.parts, self.budget = parts, budget
        self.pages: dict[str, int] = {}
        """The first that each part belongs to."""
        self.guessed: set[str] = set()
        """The parts whose page may be a later one."""
        self.uses: defaultdict[str, list[Use]] = defaultdict(list)
        self.dropped = {name for name in parts.names if _is_litter(name)}
        self.cleaned: dict[str, bytes] = {}
        """Parts from which the mentions of dropped ones are gone."""

    def edited(self, files: Mapping[str, bytes]) -> dict[str, bytes]:
        """Return the other parts that must change when these are replaced."""
        return {}

    def renamed(self, files: Mapping[str, bytes]) -> dict[str, str]:
        return {}

    def show(self, name: str, use: Use) -> None:
        self.budget.spend("objects", 1)
        self.pages[name] = min(use.page, self.pages.get(name, use.page))
        self.uses[name].append(use)

    def count_pages(self, count: int) -> None:
        self.page_count = max(1, count)
        self.budget.spend("pages", count)

    def new_formats(self, files: Mapping[str, bytes]) -> dict[str, str]:
        """Name the format of each picture that has changed it."""
        formats = {name: supported_format(file) or "" for name, file in files.items()}
        return {
            name: new
            for name, new in formats.items()
            if new in FORMATS and new != supported_format(self.parts.start(name))
        }

    def tags(self, name: str) -> Iterator[Tag]:
        """Yield a part's start tags, holding only the open ones. A missing part has none."""
        if name not in self.parts or not self.parts.size(name):
            return
        opened: list[Tag] = []
        found: list[Tag] = []
        texts: list[str] = []

        def start(name: str, attributes: dict[str, str]) -> None:
            if len(opened) == _DEEPEST:
                raise over_limit(_DEEPEST, "levels of XML")
            if attributes:
                keys = sorted(attributes, key=len)
                attributes = {key.rpartition(":")[2]: attributes[key] for key in keys}
            opened.append(Tag(name.rpartition(":")[2], attributes, opened[-1] if opened else None))
            found.append(opened[-1])
            if texts:
                found[-1].characters = sum(len(text.strip()) for text in texts)
                texts.clear()

        def refuse(*_: object) -> None:
            raise ValueError(f"{name} declares XML entities")

        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = start, lambda _: opened.pop()
        parser.buffer_text, parser.CharacterDataHandler = True, texts.append
        parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
        with naming_damage():
            for number, chunk in enumerate(self.parts.chunks(name, _CHUNK)):
                parser.Parse(chunk)
                # Expat reads an unfinished tag again with each chunk.
                unfinished = max(0, number * _CHUNK - parser.CurrentByteIndex)
                if unfinished > _LONGEST_TAG:
                    raise over_limit(_LONGEST_TAG, "bytes in one XML tag")
                self.budget.spend("XML elements", max(len(found), (len(chunk) + unfinished) >> 8))
                yield from found
                found.clear()
                del texts[:-2]  # More than fills any page.
            parser.Parse(b"", True)
        yield from found

    def tree(self, name: str, *, recover: bool = False) -> Any:
        """Return the root of a part, to be edited."""
        data = self.cleaned.get(name) or self.parts.read(name)
        if data.count(b"<") > MOST["objects"]:
            raise over_limit(MOST["objects"], "objects")
        parser = etree.XMLParser(resolve_entities=False, huge_tree=True, recover=recover)
        with naming_damage():
            return etree.fromstring(data, parser)


def serialised(root: Any) -> bytes:
    return bytes(etree.tostring(root.getroottree(), encoding="UTF-8", xml_declaration=True))


def remove(elements: Iterator[Any]) -> None:
    for element in list(elements):
        if (parent := element.getparent()) is not None:
            parent.remove(element)


def resolved(source: str, target: str) -> str:
    """Return the name of the part that a link in the part `source` leads to."""
    path = urllib.parse.unquote(target.partition("#")[0]).replace("\\", "/")
    return posixpath.normpath(posixpath.join("/", posixpath.dirname(source), path)).lstrip("/")


def cropped(page: int, cuts: list[float], shown: tuple[float, float] | None) -> Use:
    """Make a use from the shares cut off the left, top, right and bottom, and the inches shown."""
    left, top, right, bottom = cuts
    width, height = 1 - left - right, 1 - top - bottom
    part = max(0.0, left), max(0.0, top), min(1.0, 1 - right), min(1.0, 1 - bottom)
    if not (width > 0 and height > 0 and part[0] < part[2] and part[1] < part[3]):
        return Use(page)
    is_stated = shown and min(shown) > 0
    return Use(page, part, (shown[0] / width, shown[1] / height) if shown and is_stated else None)


def _is_litter(name: str) -> bool:
    """File managers leave these, and keep previews in them."""
    base = posixpath.basename(name).lower()
    is_fork = name.startswith("__MACOSX/") or base.startswith("._")
    return is_fork or base in (".ds_store", "thumbs.db", "ehthumbs.db", "desktop.ini")

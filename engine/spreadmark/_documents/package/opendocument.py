"""OpenDocument: text, presentations, spreadsheets and drawings."""

import copy
import re
import struct
from collections.abc import Mapping
from typing import Any

from spreadmark._document_kinds import MEDIA_TYPES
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
from spreadmark._documents.package.parts import Parts, encrypted
from spreadmark._images import FORMATS, frame_size
from spreadmark._images.containers.directories import read_directory
from spreadmark._images.recognising import supported_format
from spreadmark.errors import SpreadmarkError

MANIFEST = "META-INF/manifest.xml"

_SIGNATURES = "META-INF/documentsignatures.xml"
_EXTENSIONS = {media_type: name for name, media_type in MEDIA_TYPES.items() if name[0] == "o"}
_PER_INCH = {"in": 1, "cm": 2.54, "mm": 25.4, "pt": 72, "pc": 6, "px": 96}
_LENGTH = re.compile(rf"(-?\d{{0,9}}\.?\d{{1,20}})({'|'.join(_PER_INCH)})")
_SCREEN_DPI = 96
_LARGE_SHEETS = 16 << 20
"""Past so many bytes, the cells are not read just to learn which sheet a picture is on."""
_X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = 282, 283, 296

Pair = tuple[float, float]


class OpenDocument(Layout):
    def __init__(self, parts: Parts, budget: Budget) -> None:
        super().__init__(parts, budget)
        media_type = parts.start("mimetype").strip().decode("latin-1")
        for tag in self.tags(MANIFEST):
            if tag.name == "encryption-data":
                raise encrypted()
            if tag["full-path"] == "/":
                media_type = media_type or tag["media-type"]
        self.extension = _EXTENSIONS.get(media_type, "zip")
        self.is_signed = _SIGNATURES in parts and b"SignatureValue" in parts.read(_SIGNATURES)
        self.dropped |= set(filter(re.compile("(.*/)?Thumbnails/").match, parts.names))
        if self.dropped and parts.size(MANIFEST):
            root = self._manifest()
            remove(entry for entry in root if _get(entry, "full-path") in self.dropped)
            self.cleaned[MANIFEST] = serialised(root)
        self._inches: dict[str, Pair | None] = {}
        self._crops: dict[str, set[str]] = {}
        """The pictures that each part crops."""
        if any(supported_format(parts.start(name)) for name in {*parts.names} - self.dropped):
            self.count_pages(self._lay_out("content.xml"))
            for name in parts.names:
                if re.fullmatch(r".+/content\.xml|(.+/)?styles\.xml", name):
                    self._lay_out(name)
        for name in parts.names:
            if (folder := name.partition("/")[0]) in self.pages:
                self.pages.setdefault(name, self.pages[folder])
                self.guessed |= {name} if folder in self.guessed else set()

    def _manifest(self) -> Any:
        """OpenOffice left its prefix for a DTD to declare. `tags` has found any other fault."""
        return self.tree(MANIFEST, recover=True)

    def _lay_out(self, name: str) -> int:
        """Note what a part shows, and return how many pages it has."""
        clips: dict[str, list[float]] = {}
        breaking: set[str] = set()
        count, has_text, has_soft_breaks, flow = 0, False, False, Flow()
        reached: dict[str, float] = {}
        for tag in self.tags(name):
            before = count
            if tag.name == "spreadsheet" and self.parts.size(name) > _LARGE_SHEETS and not clips:
                break
            style = tag.up()["name"] if tag.up().name == "style" else ""
            if style and any(cuts := _lengths(tag["clip"])) and len(cuts) == 4:
                clips[style] = cuts
            if style and "page" in (tag["break-before"], tag["break-after"]):
                breaking.add(style)
            if tag.name == "style" and tag["master-page-name"]:
                breaking.add(tag["name"])
            if tag.up().name == "text" and tag.name in ("p", "h", "table"):
                count += not has_text or tag["style-name"] in breaking
                has_text = True
            count += tag.name == "soft-page-break" or _is_page(tag)
            has_soft_breaks |= tag.name == "soft-page-break"
            if has_text:
                height = sum(_lengths(tag["height"])) if tag.name == "frame" else 0
                flow.add(tag, height, is_break=count > before)
            if not tag["href"] or tag.name == "a":
                continue
            frame, target = tag.up(), resolved(name, tag["href"])
            page = self.pages.get(name.partition("/")[0], 1)
            if name == "content.xml":
                anchor = frame["anchor-page-number"]
                page = max(1, int(anchor) if re.fullmatch(r"\d{1,4}", anchor, re.ASCII) else count)
                reached.setdefault(target, 0 if anchor else flow.longest)
            shown = _lengths(f"{frame['width']} {frame['height']}")
            cuts, whole = [0.0] * 4, None
            if frame["style-name"] in clips and (whole := self._natural(target)):
                top, right, bottom, left = clips[frame["style-name"]]
                cuts = [left / whole[0], top / whole[1], right / whole[0], bottom / whole[1]]
                self._crops.setdefault(name, set()).add(target)
            self.show(target, cropped(page, cuts, (shown[0], shown[1]) if shown[1:] else None))
        if has_text and reached:
            heights = [
                one for tag in self.tags("styles.xml") for one in _lengths(tag["page-height"])
            ]
            room = flow.room(heights, has_soft_breaks=has_soft_breaks)
            self.guessed |= {target for target, inches in reached.items() if inches > room}
        return count

    def _natural(self, name: str) -> Pair | None:
        if name not in self._inches:
            self._inches[name] = self._inches_of(
                self.parts.read(name) if name in self.parts else b""
            )
        return self._inches[name]

    def _inches_of(self, file: bytes) -> Pair | None:
        """Return the size that a picture's resolution gives it, in which crops are measured."""
        try:
            width, height = frame_size(file, self.budget.max_pixels)
            across, down = _dpi(file)
        except (SpreadmarkError, TypeError):
            return None
        return width / (across or _SCREEN_DPI), height / (down or _SCREEN_DPI)

    def edited(self, files: Mapping[str, bytes]) -> dict[str, bytes]:
        edits, scales = {}, {}
        if (formats := self.new_formats(files)) and self.parts.size(MANIFEST):
            root = self._manifest()
            for entry in root:
                if new := formats.get(_get(entry, "full-path")):
                    _set(entry, "media-type", FORMATS[new].media_type)
            edits[MANIFEST] = serialised(root)
        for name, old in self._inches.items():
            now = self._inches_of(files[name]) if name in files else None
            if old and now and max(abs(now[0] / old[0] - 1), abs(now[1] / old[1] - 1)) > 1e-3:
                scales[name] = now[0] / old[0], now[1] / old[1]
        for name, pictures in self._crops.items():
            if pictures & scales.keys():
                edits[name] = self._with_scaled_crops(name, scales)
        return edits

    def _with_scaled_crops(self, name: str, scales: Mapping[str, Pair]) -> bytes:
        """Give each frame of a resized picture a style of its own, since others may share one."""
        root = self.tree(name)
        styles = {
            _get(one.getparent(), "name"): one.getparent()
            for one in root.iterfind(".//{*}style/{*}graphic-properties")
            if len(_lengths(_get(one, "clip"))) == 4
        }
        for number, frame in enumerate(root.iter("{*}frame")):
            targets = (resolved(name, _get(image, "href")) for image in frame.findall("{*}image"))
            scale, old = scales.get(next(targets, "")), _get(frame, "style-name")
            if scale and old in styles:
                styles[old].addnext(style := copy.deepcopy(styles[old]))
                for one in style.findall("{*}graphic-properties"):
                    cuts = zip(_lengths(_get(one, "clip")), scale[::-1] * 2, strict=False)
                    _set(one, "clip", f"rect({', '.join(f'{a * b:.5f}in' for a, b in cuts)})")
                _set(style, "name", f"{old}_{number}")
                _set(frame, "style-name", f"{old}_{number}")
        return serialised(root)


def _is_page(tag: Tag) -> bool:
    return (tag.up().name, tag.name) in (
        ("presentation", "page"),
        ("drawing", "page"),
        ("spreadsheet", "table"),
    )


def _lengths(text: str) -> list[float]:
    return [float(number) / _PER_INCH[unit] for number, unit in _LENGTH.findall(text[:200])]


def _dpi(file: bytes) -> Pair:
    """Return zeros if a file states none where LibreOffice looks."""
    if match := re.match(rb"\xff\xd8.{0,200000}?\xff\xe0..JFIF\0..([\1\2])(.{4})", file, re.DOTALL):
        unit, (across, down) = 1 if match[1] == b"\1" else 2.54, struct.unpack(">HH", match[2])
    elif match := re.match(rb"\x89PNG.*?\0\0\0\tpHYs(.{8})\x01", file, re.DOTALL):
        unit, (across, down) = 0.0254, struct.unpack(">II", match[1])
    elif match := re.match(rb"BM.{12}[(l|].{23}(.{8})", file, re.DOTALL):
        unit, (across, down) = 0.0254, struct.unpack("<II", match[1])
    elif directory := read_directory(file):
        unit = 2.54 if directory.number(_RESOLUTION_UNIT) == 3 else 1
        fractions = ((*directory.numbers(tag), 0, 0) for tag in (_X_RESOLUTION, _Y_RESOLUTION))
        across, down = (one[0] / (one[1] or 1) for one in fractions)
    else:
        return 0, 0
    return unit * across, unit * down


def _get(element: Any, name: str) -> str:
    values = (value for key, value in element.items() if key.endswith(("}" + name, ":" + name)))
    return str(next(values, ""))


def _set(element: Any, name: str, value: str) -> None:
    for key in element.attrib:
        if key.endswith("}" + name):
            element.set(key, value)

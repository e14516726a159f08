"""Follow what pages draw, to learn where each picture stands. Large inline images move out."""

import re
from collections.abc import Iterator
from typing import Any

import pikepdf
from pikepdf import Dictionary, Matrix, Name, Object, Stream

from spreadmark._documents.base import is_large_enough
from spreadmark._documents.limits import MOST_NESTING, over_limit
from spreadmark._documents.pdf import inline
from spreadmark._documents.pdf.files import MOST_STREAM_BYTES, File, entry, members
from spreadmark._documents.pdf.geometry import (
    EVERYWHERE,
    Placement,
    box_of,
    is_empty,
    mapped,
    matrix_of,
    numbers,
    path_box,
    shared,
)
from spreadmark._documents.pdf.operators import LONGEST_OPERANDS, Operator, operators
from spreadmark._documents.pdf.strips import Piece, piece_of, stated_size

Drawn = dict[tuple[int, int] | Piece, list[Placement]]
"""The placements of large images, by their objects' numbers, and of small ones."""

_MOST_PLACEMENTS = 16
"""Of one picture or form in one stream. More would tell nothing new."""
_MOST_STEPS, _BYTES_A_STEP = 3_000_000, 100
_DEEPEST_SAVE = 1000
_HIDDEN = 2
_RESOURCES = {b"Do": "/XObject", b"scn": "/Pattern", b"SCN": "/Pattern"}
_LOOKS = ("/N", "/R", "/D")
_ONE_BIT = re.compile(rb"/(?:IM|ImageMask)\s+true|/(?:BPC|BitsPerComponent)\s+1\b")
_LAST_NAME = re.compile(rb"/[^\0\s/]{0,127}(?=[\0\s]*\Z)")


class Drawing:
    """Reads each form once, however often it is drawn."""

    def __init__(self, file: File) -> None:
        self._file, self._steps = file, 0
        self._forms: dict[tuple[int, int], Drawn] = {}
        self._pieces: dict[tuple[int, int], Piece | None] = {}
        self._pages: set[tuple[int, int]] = set()
        self.has_moved_images = False

    def page(self, page: pikepdf.Page) -> Drawn:
        """Return what a page and its annotations show, in points."""
        drawn: Drawn = {}
        resources = page.get_resources()
        self._pages.add(page.obj.objgen)
        [unit] = numbers([entry(page.obj, "/UserUnit")], 1) or [1.0]
        scale = Matrix().scaled(unit, unit)
        box = shared(box_of(members(page.mediabox)), box_of(members(page.cropbox)))
        sheet = Placement(scale, mapped(box, scale))
        self._add(drawn, self._read(page.obj, page.obj, resources, 0), sheet)
        for note in members(entry(page.obj, "/Annots")):
            look, flags = entry(note, "/AP", "/N"), entry(note, "/F")
            if isinstance(look, Dictionary) and isinstance(state := entry(note, "/AS"), Name):
                look = look.get(state)
            if isinstance(look, Stream) and not (isinstance(flags, int) and flags & _HIDDEN):
                self._add(drawn, self.form(look, resources, 1), _fitted(look, note).within(sheet))
        return drawn

    def others(self, node: Object) -> Iterator[Drawn]:
        """Yield what a form, pattern, font, template or removed page draws, if it is new."""
        resources = entry(node, "/Resources")
        if entry(node, "/Type") in (Name.Template, Name.Page) and node.objgen not in self._pages:
            yield self._read(node, node, resources, 0)
        streams = [node] if "/BBox" in node else []
        for holder in (entry(node, "/CharProcs"), *(entry(node, "/AP", k) for k in _LOOKS)):
            streams += holder.values() if isinstance(holder, Dictionary) else [holder]
        for one in streams:
            if isinstance(one, Stream) and one.objgen not in self._forms:
                font = node if "/CharProcs" in node else None
                yield self.form(one, entry(node, "/Resources"), 1, font)

    def form(
        self, form: Stream, inherited: object = None, depth: int = 1, font: Any = None
    ) -> Drawn:
        """Return what a form, pattern or glyph draws, in the space of what draws it."""
        if depth > MOST_NESTING:
            raise over_limit(MOST_NESTING, "levels of forms within forms")
        if form.objgen not in self._forms:
            self._forms[form.objgen] = {}  # A form that draws itself draws nothing then.
            own = entry(form, "/Resources")
            inner = self._read(form, form if own or font is None else font, own or inherited, depth)
            matrix = matrix_of(members(entry(form, "/Matrix")))
            place = Placement(matrix, mapped(box_of(members(entry(form, "/BBox"))), matrix))
            self._add(self._forms[form.objgen], inner, place)
        return self._forms[form.objgen]

    def _read(self, owner: Object, holder: Object, resources: object, depth: int) -> Drawn:
        """Read a page or a stream. New resources go to `holder`."""
        drawn: Drawn = {}
        with self._file.noting_damage():
            content = self._content(owner)
            if moved := self._follow(content, resources, depth, drawn):
                inline.move_out(self._file.pdf, owner, holder, resources, content, moved)
                self.has_moved_images = True
        return drawn

    def _follow(
        self, content: bytes, resources: object, depth: int, drawn: Drawn
    ) -> list[tuple[Operator, Stream]]:
        """Add to `drawn`, and return the large inline images with their XObjects."""
        signs = [b"BI", *(sign for sign, key in _RESOURCES.items() if entry(resources, key))]
        moved: list[tuple[Operator, Stream]] = []
        counts: dict[tuple[bytes, bytes], int] = {}
        state, saved = Placement(Matrix()), []
        last = max(map(content.rfind, signs))
        self._step(0 if last < 0 else len(content) // _BYTES_A_STEP)
        for operator in operators(content, last):
            self._step(1)
            name, before = operator[:2]
            if name == b"q":
                saved.append(state)
                del saved[:-_DEEPEST_SAVE]
            elif name == b"Q":
                state = saved.pop() if saved else state
            elif name == b"cm":
                state = Placement(matrix_of(before.rsplit(None, 6)[-6:]) @ state.matrix, state.clip)
            elif name.startswith(b"W"):
                self._step(len(before) // 16)
                if len(before) < LONGEST_OPERANDS and (box := path_box(before)) != EVERYWHERE:
                    state = Placement(state.matrix, shared(state.clip, mapped(box, state.matrix)))
            elif name == b"BI":
                self._add(drawn, self._inline(operator, resources, moved), state)
            elif match := _LAST_NAME.search(before[-200:]):
                counts[name, match[0]] = count = counts.get((name, match[0]), 0) + 1
                if count <= _MOST_PLACEMENTS:
                    group = entry(resources, _RESOURCES[name])
                    inner = self._named(entry(group, _name(match[0])), resources, depth)
                    # A pattern is laid out in the space in which its stream began.
                    self._add(drawn, inner, state if name == b"Do" else Placement(Matrix()))
        return moved

    def _content(self, owner: Object) -> bytes:
        parts, size = [], 0
        for stream in [owner] if isinstance(owner, Stream) else members(entry(owner, "/Contents")):
            self._step(1)
            parts.append(self._file.content(stream))
            if (size := size + len(parts[-1])) > MOST_STREAM_BYTES:
                raise over_limit(MOST_STREAM_BYTES, "bytes unpacked in one page")
        return b"\n".join(parts)

    def _named(self, stream: object, resources: object, depth: int) -> Drawn:
        if not isinstance(stream, Stream):
            return {}
        if entry(stream, "/Subtype") != Name.Image:
            return self.form(stream, resources, depth + 1)
        if is_large_enough(stated_size(stream)):
            return _alone(stream.objgen)
        if stream.objgen not in self._pieces:
            self._pieces[stream.objgen] = piece_of(stream, stream.read_raw_bytes())
        return _alone(self._pieces[stream.objgen])

    def _inline(
        self, image: Operator, resources: object, moved: list[tuple[Operator, Stream]]
    ) -> Drawn:
        self._step(5)
        if _ONE_BIT.search(image.before):
            return {}
        header = inline.header_of(image, resources)
        if not is_large_enough(stated_size(header)):
            return _alone(piece_of(header, image.data))
        self._file.budget.spend("objects", 1)
        moved.append((image, self._file.pdf.make_stream(image.data, header)))
        return _alone(moved[-1][1].objgen)

    def _add(self, drawn: Drawn, inner: Drawn, place: Placement) -> None:
        for key, placements in inner.items():
            known = drawn.setdefault(key, [])
            room = (1 if isinstance(key, Piece) else _MOST_PLACEMENTS) - len(known)
            known += [one.within(place) for one in placements[:room]]
            self._step(1 + 2 * min(room, len(placements)))

    def _step(self, count: int) -> None:
        self._steps += count
        if self._steps > _MOST_STEPS:
            raise over_limit(_MOST_STEPS, "steps of drawing around its pictures")


def _alone(key: tuple[int, int] | Piece | None) -> Drawn:
    return {} if key is None else {key: [Placement(Matrix())]}


def _name(token: bytes) -> Any:
    """A name need not be UTF-8, and may have escapes."""
    try:
        return Object.parse(token)
    except pikepdf.PdfError:
        return "/"


def _fitted(look: Stream, note: Object) -> Placement:
    """Map an appearance onto its annotation's rectangle (ISO 32000, 12.5.5)."""
    box = mapped(box_of(members(entry(look, "/BBox"))), matrix_of(members(entry(look, "/Matrix"))))
    if is_empty(box):
        return Placement(Matrix(), box)
    left, bottom, right, top = box_of(members(entry(note, "/Rect")))
    across, up = (right - left) / (box[2] - box[0]), (top - bottom) / (box[3] - box[1])
    return Placement(Matrix(across, 0, 0, up, left - across * box[0], bottom - up * box[1]))

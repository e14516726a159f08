"""Walk all the objects that a PDF uses, and find the dictionaries that concern us."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from pikepdf import Array, Dictionary, Object, Stream

from spreadmark._documents.pdf.files import File, entry, members
from spreadmark._documents.pdf.hidden import drop_copies
from spreadmark._images import Notice

_REFERENCE = re.compile(rb" (\d{1,9}) (\d{1,5}) R\b")
# Only an object that has one of these names is taken apart, since most of a long text has none.
_OF_CONCERN = re.compile(
    rb"/(?:Width|BBox|AP|CharProcs|Page|Template|Thumb|PieceInfo|Metadata|EF|RF|EmbeddedFile"
    rb"|XFA|ByteRange|Sig|Perms|Screen|Movie|RichMedia|Rendition|Luminosity|LZWDecode|LZW)\b"
)
_TOKENS_AN_OBJECT = 32


class Found(NamedTuple):
    node: Any
    """A dictionary or a stream."""
    page: int
    """The first that leads to it, or else 1."""


def walk(file: File, notices: set[Notice]) -> list[Found]:
    """Return what concerns us, by page. Hidden copies are dropped on the way, and not entered."""
    pdf, found = file.pdf, []
    roots: list[tuple[Any, int]] = []
    for number, page in enumerate(pdf.pages, 1):
        roots += [(one, number) for one in (page.obj, *members(entry(page.obj, "/Annots")))]
    roots = [root for root in (*roots, (pdf.trailer, 1)) if isinstance(root[0], Dictionary)]
    seen = {root.objgen for root, _ in roots}
    for root, number in roots:
        pending = [root]
        while pending:
            text = _text(one := pending.pop())
            file.budget.spend("objects", text.count(b" ") // _TOKENS_AN_OBJECT)
            if _OF_CONCERN.search(text):
                for node in _dictionaries(one):
                    drop_copies(node, notices)
                    found.append(Found(node, number))
                text = _text(one)
            for match in _REFERENCE.finditer(text):
                if (key := (int(match[1]), int(match[2]))) not in seen:
                    seen.add(key)
                    if isinstance(other := pdf.get_object(key), Array | Dictionary | Stream):
                        pending.append(other)
    return found


def _text(one: Object) -> bytes:
    return (one.stream_dict if isinstance(one, Stream) else one).unparse(resolved=True)


def _dictionaries(one: Object) -> Iterator[Object]:
    """Yield the object and the dictionaries that are written within it."""
    pending = [one]
    while pending:
        one = pending.pop()
        if not isinstance(one, Array):
            yield one
        values = members(one) if isinstance(one, Array) else one.values()
        pending += [v for v in values if isinstance(v, Array | Dictionary) and not v.is_indirect]

"""A file within a document, such as an attachment or a part of a package, and what it holds."""

import base64
import re
import urllib.parse
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from spreadmark._documents.base import Embedded, Use, is_large_enough, unmarkable
from spreadmark._documents.contents import unmarkable_in
from spreadmark._documents.limits import MOST_PART_BYTES, Budget, over_limit
from spreadmark._documents.opening import open_document
from spreadmark._images import FORMATS, Notice, Readable, frame_sizes
from spreadmark._images.picture import Size
from spreadmark._images.reading import naming_damage, opened
from spreadmark._images.recognising import supported_format
from spreadmark._images.tags.embedded import LARGEST_THUMBNAIL
from spreadmark.errors import SpreadmarkError, UnsupportedImageError

Marked = Mapping[Embedded, bytes]

_ADVICE = "Remove it, or put a JPEG or PNG in its place."
# A PDF further in belongs to another file, such as an EMF, which must stay what it is.
_DOCUMENT = re.compile(rb"PK\x03\x04|(\xef\xbb\xbf)?\s{0,999}%PDF-")
_BREAK = rb"&#(?:1[03]|x0?[aAdD]);"
# It goes on over a line break, unless the next line is a field, as in a vCard.
_LETTERS = rb"[A-Za-z0-9+/\t ]++|[\r\n]++(?![\w.-]++[:;])"
_BASE64 = rb"(?:%s|%s|%%[02][AaBbDdFf0])++(?:=|%%3[Dd])*+" % (_LETTERS, _BREAK)
_DATA_URI = re.compile(rb"data:[\w/+.;=-]{0,100};base64,(%s)" % _BASE64)
# How a JPEG, PNG, GIF, WebP, TIFF, ZIP, PDF, compound file, EMF, gzip file, BMP, HEIF and
# JPEG 2000 start in Base64. A mail's attachment, of any kind, follows an empty line.
_STARTS = (
    rb"/9j/|iVBORw0K|R0lGOD|UklGR|SUkqA|TU0AK|UEsDB|JVBERi|0M8R4KGx|AQAAA[A-Z]|H4sI|"
    rb"Qk[0-3].{5}AAAA|AAAA..Z0eX|AAAADGpQ|(?:(?<=\n\n)|(?<=\n\r\n))[A-Za-z0-9+/]{60}"
)
_CODED_FILE = re.compile(rb"""["'>:=\s]((?=%s)%s)""" % (_STARTS, _BASE64))
_UTF_16 = {(b"\xff\xfe", b"<\0"): "utf-16-le", (b"\xfe\xff", b"\0<"): "utf-16-be"}
_OPAQUE_PALETTE = re.compile(
    rb"GIF8(?!.*!\xf9\x04[\x01\x05\x09\x0d]...\0)|\x89PNG.{21}\x03(?!.*tRNS)", re.DOTALL
)
_ONE_BIT = re.compile(rb"P[14]|BM.{24}\x01\0\x01\0", re.DOTALL)
_SHORTEST_CODED = 256


@dataclass(frozen=True)
class Enclosure:
    pictures: list[Embedded] = field(default_factory=list)
    refusal: SpreadmarkError | None = None
    """Why the document around it cannot be marked."""
    written: Callable[[Marked, set[Notice]], bytes | None] = lambda marked, notices: None
    """Returns the file with its pictures replaced, or None if it stays as it is."""
    is_whole: bool = True
    """False if it holds a picture that cannot be read."""


@dataclass(eq=False)
class _Picture(Embedded):
    source: Callable[[], Readable]
    size: Size
    page: int
    uses: list[Use]
    may_be_jpeg: bool = False

    def read(self) -> Readable:
        return self.source()


def enclosure_of(
    read: Callable[[], bytes], name: str, page: int, uses: list[Use], budget: Budget
) -> Enclosure:
    """Say what a file holds: a picture, a document's pictures, what cannot be marked, or nothing.

    `read` is called again whenever the file is needed, on any thread.
    """
    data = read()
    try:
        if _is_picture(data):
            return _picture(data, read, name, page, uses, budget)
        if _DOCUMENT.match(data):
            return _document(data, name, page, budget)
        if data.startswith(b"\x1f\x8b\x08"):
            return _sealed(_gunzipped(data, budget), name, page, budget)
    except SpreadmarkError as error:
        if error.code == "document_too_large":
            raise
        return Enclosure(refusal=_within(error, name, page), is_whole=False)
    if what := unmarkable_in(data):
        return Enclosure(refusal=unmarkable(page, f"{what} ({name})", _ADVICE))
    for starts, coding in _UTF_16.items():
        if data.startswith(starts):
            return _sealed(data.decode(coding, "ignore").encode(), name, page, budget)
    return _text(data, read, name, page, budget)


def _is_picture(data: bytes) -> bool:
    """Text may start as a PNM file does."""
    name = supported_format(data)
    return bool(re.match(rb"P.(\s++(#.*+|\d++(?=\s))){2}", data) if name == "ppm" else name)


def _within(error: SpreadmarkError, name: str, page: int) -> SpreadmarkError:
    detail = f"Page {page} holds a file ({name}) that cannot be marked. {error.detail}"
    if error.code in ("too_many_pixels", "signed_document", "encrypted_document"):
        return type(error)(detail, error.code)
    is_damaged = error.code.startswith("damaged")
    return UnsupportedImageError(detail, "damaged_document" if is_damaged else "unmarkable_content")


def _picture(
    data: bytes, read: Callable[[], bytes], name: str, page: int, uses: list[Use], budget: Budget
) -> Enclosure:
    source = opened(data, budget.max_pixels, lenient=True)
    sizes = frame_sizes(data, max_pixels=budget.max_pixels)
    if source.name == "tiff":
        pages = (
            opened(data, budget.max_pixels, frame=n, lenient=True)
            for n in range(source.frame_count())
        )
        sizes = [one.size for one in pages if one.pixel_bits > 1]
        is_one_bit = False
    else:
        is_one_bit = source.pixel_bits == 1 or bool(_ONE_BIT.match(data))
    if is_one_bit or not any(map(is_large_enough, sizes)):
        return Enclosure()
    refusal = None
    try:
        with naming_damage(source.name):
            source.require_still()
    except SpreadmarkError:
        if max(map(max, sizes)) <= LARGEST_THUMBNAIL:
            return Enclosure()
        refusal = unmarkable(page, f"an animation or a file of several pictures ({name})", _ADVICE)
    budget.spend("pictures", 1)
    # A file that no page shows is opened by its name, which would no longer say what it is.
    picture = _Picture(read, source.size, page, uses, bool(uses and _OPAQUE_PALETTE.match(data)))
    return Enclosure([picture], refusal, lambda marked, notices: marked.get(picture))


def _document(data: bytes, name: str, page: int, budget: Budget) -> Enclosure:
    document = open_document(data, budget.enclosed())
    inner: dict[Embedded, Embedded] = {
        _Picture(one.read, one.size, page, [], one.may_be_jpeg): one for one in document.pictures
    }
    try:
        document.require_markable()
    except SpreadmarkError as error:
        may_stay = error.code in ("signed_document", "encrypted_document") and not inner
        refusal = None if may_stay and document.is_whole else _within(error, name, page)
        return Enclosure(list(inner), refusal, is_whole=document.is_whole)

    def written(marked: Marked, notices: set[Notice]) -> bytes | None:
        files = {one: marked[outer] for outer, one in inner.items() if outer in marked}
        result = document.written(files, notices)
        return None if result == data else result

    return Enclosure(list(inner), None, written, document.is_whole)


def _gunzipped(data: bytes, budget: Budget) -> bytes:
    try:
        plain = zlib.decompressobj(wbits=31).decompress(data, MOST_PART_BYTES + 1)
    except zlib.error:
        return b""
    if len(plain) > MOST_PART_BYTES:
        raise over_limit(MOST_PART_BYTES, "bytes unpacked in one part")
    budget.spend("bytes unpacked", len(plain))
    return plain


def _sealed(data: bytes, name: str, page: int, budget: Budget) -> Enclosure:
    """Judge a file that could not be put back where it is. It may hold a thumbnail."""
    inner = enclosure_of(lambda: data, name, page, [], budget.enclosed())
    if any(max(one.size) > LARGEST_THUMBNAIL for one in inner.pictures):
        return Enclosure(refusal=unmarkable(page, f"a file with a picture in it ({name})", _ADVICE))
    # What merely starts as a file does is no damage.
    is_chance = inner.refusal and inner.refusal.code == "damaged_document"
    return Enclosure(refusal=None if is_chance else inner.refusal)


def _text(
    data: bytes, read: Callable[[], bytes], name: str, page: int, budget: Budget
) -> Enclosure:
    """Find the files that a text holds in Base64. Those in data: URIs can be replaced."""
    for match in _CODED_FILE.finditer(data):
        if len(match[1]) >= _SHORTEST_CODED:
            budget.spend("objects", 1)
            if (sealed := _sealed(_decoded(match[1]), name, page, budget)).refusal:
                return sealed
    held: dict[tuple[int, int], Enclosure] = {}
    for match in _DATA_URI.finditer(data):
        if len(match[1]) >= _SHORTEST_CODED:
            budget.spend("objects", 1)
            file = _decoded(match[1])
            held[match.span()] = enclosure_of(file.__bytes__, name, page, [], budget.enclosed())

    def written(marked: Marked, notices: set[Notice]) -> bytes | None:
        files = {span: file for span, one in held.items() if (file := one.written(marked, notices))}
        if not files:
            return None
        text, pieces, done = read(), [], 0
        for (start, end), file in files.items():
            head = text[start : text.index(b",", start) + 1]
            if kind := FORMATS.get(supported_format(file) or ""):
                head = f"data:{kind.media_type};base64,".encode()
            pieces += [text[done:start], head, base64.b64encode(file)]
            done = end
        return b"".join([*pieces, text[done:]])

    return Enclosure(
        [picture for one in held.values() for picture in one.pictures],
        next((one.refusal for one in held.values() if one.refusal), None),
        written,
        all(one.is_whole for one in held.values()),
    )


def _decoded(text: bytes) -> bytes:
    digits = urllib.parse.unquote_to_bytes(re.sub(_BREAK, b"", text)).translate(None, b"=\r\n\t ")
    return base64.b64decode(digits[: len(digits) - (len(digits) % 4 == 1)] + b"==")

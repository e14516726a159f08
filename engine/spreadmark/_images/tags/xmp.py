"""XMP, held as the bytes of one packet. It is parsed only where something in it may change."""

import hashlib
import re
from typing import TYPE_CHECKING, Any

from spreadmark._images.containers import MOST_PARTS
from spreadmark._images.notices import Notice
from spreadmark._images.tags import embedded

if TYPE_CHECKING:
    from xml.dom.minidom import Document

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_DUBLIN_CORE = "http://purl.org/dc/elements/1.1/"
_NOTE = "http://ns.adobe.com/xmp/note/"
_NOT_PROPERTIES = (None, _RDF, "http://www.w3.org/2000/xmlns/")
_GOOGLE = "http://ns.google.com/photos/"
_GAIN_MAPS = ("http://ns.adobe.com/hdr-gain-map/", "http://ns.apple.com/HDRGainMap/")
_DROPPED = {
    _GOOGLE + "1.0/image": Notice.PREVIEW_DROPPED,
    _GOOGLE + "1.0/depthmap": Notice.DEPTH_MAP_DROPPED,
    _GOOGLE + "1.0/focus": Notice.DEPTH_MAP_DROPPED,
    _GOOGLE + "dd/": Notice.DEPTH_MAP_DROPPED,
    "http://ns.xdm.org/photos/": Notice.DEPTH_MAP_DROPPED,
}
_DROPPED_ITEMS = {
    "GainMap": Notice.GAIN_MAP_DROPPED,
    "MotionPhoto": Notice.CLIP_DROPPED,
    "Depth": Notice.DEPTH_MAP_DROPPED,
    "Confidence": Notice.DEPTH_MAP_DROPPED,
}
_CLIP_NAMES = ("MotionPhoto", "MicroVideo")
_SIGNATURE = "self#jumbf"
_SUSPECT = (
    *(text.encode() for text in (_GOOGLE, *_DROPPED, *_GAIN_MAPS, *_CLIP_NAMES, _SIGNATURE)),
    *embedded.BASE64_STARTS,
)
_EMPTY = f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{_RDF}"/></x:xmpmeta>'.encode()
_DEEPEST = 100
_COUNT_OF_PIXELS = (
    rb"((?:(tiff:ImageWidth|exif:PixelXDimension)|(tiff:Image(?:Length|Height)|exif:PixelYDimension)"
    rb"|GPano:\w{1,30}Pixels)(?:=[\"']|>))(\d{1,10})\b"
)


def cleaned(xmp: bytes, notices: set[Notice], gain_map_bytes: int | None = None) -> bytes:
    """Remove unmarked copies, and all that announces a part which the marked file will not have.

    `gain_map_bytes` is the length of the gain map, if there will be one.
    """
    if b"\0" in xmp[:4]:
        xmp = _in_utf_8(xmp)
    if not any(sign in xmp for sign in _SUSPECT):
        return xmp
    document = _parsed(xmp)
    if document is not None:
        before = _serialised(document)
        for holder, node in _properties(document):
            if (node.namespaceURI or "").startswith(_GOOGLE + "1.0/container"):
                _clean_directory(holder, node, notices, gain_map_bytes)
            elif notice := _loss(node, gain_map_bytes is not None):
                _remove(holder, node)
                notices.add(notice)
        if (after := _serialised(document)) != before:
            xmp = _serialised(_without_unused_prefixes(document, after))
    if (rest := embedded.without_base64_copies(xmp)) != xmp:
        notices.add(Notice.PREVIEW_DROPPED)
    return rest


def _in_utf_8(xmp: bytes) -> bytes:
    """A packet may be in UTF-16 or UTF-32, which would hide what is in it, and not suit a JPEG."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if xmp.startswith(("<".encode(encoding), "\ufeff".encode(encoding))):
            return (xmp + bytes(3)).decode(encoding, "ignore").strip("\ufeff\0").encode()
    return xmp


def _loss(node: Any, has_gain_map: bool) -> Notice | None:
    """Return the notice for dropping a property, or None if it stays."""
    namespace, text = node.namespaceURI or "", _text(node)
    if namespace.startswith(_GAIN_MAPS) and not has_gain_map:
        return Notice.GAIN_MAP_DROPPED
    if node.localName.startswith(_CLIP_NAMES):
        is_flag = node.localName in _CLIP_NAMES
        return None if is_flag and text.strip() == "0" else Notice.CLIP_DROPPED
    if node.localName == "provenance" and text.startswith(_SIGNATURE):
        return Notice.SIGNATURE_DROPPED
    for prefix, notice in _DROPPED.items():
        if namespace.startswith(prefix):
            return notice
    return Notice.PREVIEW_DROPPED if embedded.holds_copy(text.encode()) else None


def _clean_directory(holder: Any, node: Any, notices: set[Notice], length: int | None) -> None:
    """Google's directory lists what follows the picture, of which only a gain map stays."""
    has_gain_map = False
    for item in node.getElementsByTagNameNS(_RDF, "li") if node.nodeType == 1 else ():
        fields = {field.localName: (parent, field) for parent, field in _descendants(item)}
        role = _text(fields["Semantic"][1]).strip() if "Semantic" in fields else "Primary"
        if role == "GainMap" and length is not None and not has_gain_map:
            has_gain_map = True
            if length and "Length" in fields:
                _set_text(fields["Length"][1], str(length))
        elif role != "Primary":
            item.parentNode.removeChild(item)
            notices.add(_DROPPED_ITEMS.get(role, Notice.EXTRA_IMAGES_DROPPED))
        if "Padding" in fields:
            _set_text(fields["Padding"][1], "0")
    if not has_gain_map:
        _remove(holder, node)


def resized(xmp: bytes, old: tuple[int, int], new: tuple[int, int]) -> bytes:
    """Mend the picture's size, and its place in a panorama."""

    def mended(match: re.Match[bytes]) -> bytes:
        scaled = round(int(match[4]) * max(new) / max(old))
        return b"%b%d" % (match[1], new[0] if match[2] else new[1] if match[3] else scaled)

    return re.sub(_COUNT_OF_PIXELS, mended, xmp)


def merged(main: bytes | None, extension: bytes, notices: set[Notice]) -> bytes | None:
    """Join the two parts in which a JPEG holds a long packet."""
    if not extension and b"HasExtendedXMP" not in (main or b""):
        return main
    document, rest = _parsed(main or _EMPTY), _parsed(extension or _EMPTY)
    if document is None or rest is None:
        holds_copy = embedded.holds_copy(extension)
        notices.add(Notice.PREVIEW_DROPPED if holds_copy else Notice.METADATA_DROPPED)
    if document is None:
        return main
    for holder, node in _properties(document):
        if node.localName == "HasExtendedXMP":
            _remove(holder, node)
    for _, node in _properties(rest) if rest else ():
        _copy(node, document)
    return _serialised(_without_unused_prefixes(document, _serialised(document)))


def split(xmp: bytes, most_bytes: int) -> tuple[bytes, bytes, bytes] | None:
    """Return a main part that fits, an extension with the rest, and the digest that links them."""
    document, rest = _parsed(xmp), _parsed(_EMPTY)
    if document is None or rest is None:
        return None
    if len(main := _serialised(document)) <= most_bytes:
        return main, b"", b""
    note = _description(document)
    note.setAttribute("xmlns:xmpNote", _NOTE)
    excess = len(_serialised(document)) + 100 - most_bytes
    for holder, node in sorted(_properties(document), key=lambda p: -_length(p[1])):
        if excess > 0:
            excess -= _length(node)
            _copy(node, rest)
            _remove(holder, node)
    extension = _serialised(rest)
    digest = hashlib.md5(extension, usedforsecurity=False).hexdigest().upper()
    note.setAttributeNS(_NOTE, "xmpNote:HasExtendedXMP", digest)
    main = _serialised(document)
    return (main, extension, digest.encode()) if len(main) <= most_bytes else None


def with_texts(xmp: bytes | None, texts: dict[str, str]) -> tuple[bytes | None, set[str]]:
    """Add the Dublin Core properties that are absent. Also return those that now say the text."""
    document = _parsed(xmp or _EMPTY)
    if document is None:
        return xmp, set()
    present = {n.localName: n for _, n in _properties(document) if n.namespaceURI == _DUBLIN_CORE}
    said = {
        name for name, text in texts.items() if name in present and text in _text(present[name])
    }
    if not (absent := [name for name in texts if name not in present]):
        return xmp, said
    description = _description(document)
    description.setAttribute("xmlns:dc", _DUBLIN_CORE)
    for name in absent:
        node = description
        for tag in (f"dc:{name}", "rdf:Seq" if name == "creator" else "rdf:Alt", "rdf:li"):
            node = node.appendChild(document.createElement(tag))
        if name != "creator":
            node.setAttribute("xml:lang", "x-default")
        # XML has no way to write these characters.
        text = re.sub("[\0-\b\v\f\x0e-\x1f\ufffe\uffff]", " ", texts[name])
        node.appendChild(document.createTextNode(text))
    return _serialised(document), said | set(absent)


def _parsed(xmp: bytes) -> "Document | None":
    from xml.dom import minidom
    from xml.parsers.expat import ExpatError

    # XMP has no document type, whose entities could expand without bound.
    if b"<!DOCTYPE" in xmp or xmp.count(b"<") + xmp.count(b'="') > MOST_PARTS:
        return None
    # Some programs write Latin-1 text into a packet that is UTF-8 otherwise.
    text = xmp[xmp.find(b"<") : xmp.rfind(b">") + 1].decode(errors="surrogateescape")
    text = re.sub("[\udc80-\udcff]", lambda match: chr(ord(match[0]) - 0xDC00), text)
    try:
        document = minidom.parseString(text)
    except (ExpatError, ValueError, LookupError):
        return None
    level: list[Any] = [document]
    for _ in range(_DEEPEST):
        level = [child for node in level for child in node.childNodes]
    return document if not level and _root(document) else None


def _root(document: Any) -> Any:
    """Return the element that holds the descriptions, which a wrapper may surround."""
    nodes = [document.documentElement, *document.documentElement.childNodes]
    return next((n for n in nodes if (n.namespaceURI, n.localName) == (_RDF, "RDF")), None)


def _serialised(document: Any) -> bytes:
    return "".join(node.toxml() for node in document.childNodes).encode()


def _properties(document: Any) -> list[tuple[Any, Any]]:
    """Return each top-level property, an attribute or an element, with its description."""
    return [
        (holder, node)
        for holder in _root(document).childNodes
        if holder.nodeType == 1
        for node in _members(holder)
        if node.namespaceURI not in _NOT_PROPERTIES
    ]


def _members(element: Any) -> list[Any]:
    return [*element.attributes.values(), *(n for n in element.childNodes if n.nodeType == 1)]


def _descendants(element: Any) -> list[tuple[Any, Any]]:
    elements = [element, *element.getElementsByTagName("*")]
    return [(parent, node) for parent in elements for node in _members(parent)]


def _text(node: Any) -> str:
    """Return all the text in a property, that of its fields included."""
    if node.nodeType != 1:
        return str(node.nodeValue or "")
    fields = (a for a in node.attributes.values() if a.namespaceURI not in _NOT_PROPERTIES)
    return "|".join(filter(str.strip, map(_text, [*fields, *node.childNodes])))


def _set_text(node: Any, text: str) -> None:
    if node.nodeType != 1:
        node.value = text
    elif node.firstChild:
        node.firstChild.nodeValue = text


def _length(node: Any) -> int:
    return len((node.toxml() if node.nodeType == 1 else node.value).encode())


def _remove(holder: Any, node: Any) -> None:
    (holder.removeChild if node.nodeType == 1 else holder.removeAttributeNode)(node)


def _description(document: Any) -> Any:
    """Add an empty description to a document, and return it."""
    description = document.createElementNS(_RDF, "rdf:Description")
    root = _root(document)
    if root.prefix != "rdf":
        description.setAttribute("xmlns:rdf", _RDF)
    # All descriptions in a packet must be about the same thing.
    subjects = (n.getAttributeNS(_RDF, "about") for n in root.childNodes if n.nodeType == 1)
    description.setAttributeNS(_RDF, "rdf:about", next(subjects, ""))
    return root.appendChild(description)


def _copy(node: Any, document: Any) -> None:
    """Add a property of another document, with the prefixes that it uses."""
    description = _description(document)
    if node.nodeType == 1:
        description.appendChild(document.importNode(node, True))
    else:
        description.setAttributeNS(node.namespaceURI, node.name, node.value)
    used = {member.prefix: member.namespaceURI for _, member in _descendants(description)}
    for prefix, namespace in used.items():
        if namespace and prefix not in ("xml", "xmlns", "rdf"):
            description.setAttribute(f"xmlns:{prefix}" if prefix else "xmlns", namespace)


def _without_unused_prefixes(document: Any, text: bytes) -> Any:
    """Some programs take a namespace's mere declaration for the part that it describes."""
    used = set(re.findall(r"[<\s]([\w.-]+):", text.decode()))
    for element in document.getElementsByTagName("*"):
        for name in list(element.attributes.keys()):
            if name.startswith("xmlns:") and name.removeprefix("xmlns:") not in used:
                element.removeAttribute(name)
    return document

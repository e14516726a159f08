"""XMP, held as the bytes of one packet. It is parsed only where something in it may change."""

import hashlib
import re
from typing import Any

from spreadmark._images.notices import Notice
from spreadmark._images.tags import embedded, rdf

_DUBLIN_CORE = "http://purl.org/dc/elements/1.1/"
_NOTE = "http://ns.adobe.com/xmp/note/"
_LINK = "HasExtendedXMP"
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
_SUSPECT = [text.encode() for text in (_GOOGLE, *_DROPPED, *_GAIN_MAPS, *_CLIP_NAMES, _SIGNATURE)]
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
    if not any(sign in xmp for sign in _SUSPECT) and not embedded.may_hold_copy(xmp):
        return xmp
    if tree := rdf.parsed(xmp):
        before, gone = tree.packet(), []
        for member in tree.properties():
            if member.node.namespaceURI.startswith(_GOOGLE + "1.0/container"):
                if not _clean_directory(member.node, notices, gain_map_bytes):
                    gone.append(member)
            elif notice := _loss(member.node, gain_map_bytes is not None):
                gone.append(member)
                notices.add(notice)
        rdf.remove(gone)
        if gone or tree.packet() != before:
            xmp = tree.tidy_packet()
    if (rest := embedded.without_copies(xmp)) != xmp:
        notices.add(Notice.PREVIEW_DROPPED)
    return rest


def may_change(xmp: bytes) -> bool:
    """Say whether reading a file may have to parse its XMP, or its several packets."""
    signs = (*_SUSPECT, _LINK.encode(), "<rdf".encode("utf-16-le"), "<r".encode("utf-32-le"))
    if any(sign in xmp for sign in signs) or xmp.count(b"</rdf:RDF") > 1:
        return True
    return b"xmlns" in xmp and embedded.may_hold_copy(xmp)


def _in_utf_8(xmp: bytes) -> bytes:
    """A packet may be in UTF-16 or UTF-32, which would hide what is in it, and not suit a JPEG."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if xmp.startswith(("<".encode(encoding), "\ufeff".encode(encoding))):
            return (xmp + bytes(3)).decode(encoding, "ignore").strip("\ufeff\0").encode()
    return xmp


def _loss(node: Any, has_gain_map: bool) -> Notice | None:
    """Return the notice for dropping a property, or None if it stays."""
    namespace, text = node.namespaceURI or "", rdf.text_of(node)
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
    return Notice.PREVIEW_DROPPED if embedded.may_hold_copy(rdf.source_of(node)) else None


def _clean_directory(node: Any, notices: set[Notice], length: int | None) -> bool:
    """Google's directory lists what follows the picture. Say whether a gain map stays in it."""
    has_gain_map, gone = False, []
    for sequence, item in ((s, item) for s in rdf.elements(node) for item in rdf.elements(s)):
        fields = {field.localName: field for _, field in rdf.descendants(item)}
        role = rdf.text_of(fields["Semantic"]).strip() if "Semantic" in fields else "Primary"
        if role == "GainMap" and length is not None and not has_gain_map:
            has_gain_map = True
            if length and "Length" in fields:
                rdf.set_text(fields["Length"], str(length))
        elif role != "Primary":
            gone.append(rdf.Member(sequence, item))
            notices.add(_DROPPED_ITEMS.get(role, Notice.EXTRA_IMAGES_DROPPED))
        if "Padding" in fields:
            rdf.set_text(fields["Padding"], "0")
    rdf.remove(gone)
    return has_gain_map


def resized(xmp: bytes, old: tuple[int, int], new: tuple[int, int]) -> bytes:
    """Mend the picture's size, and its place in a panorama."""

    def mended(match: re.Match[bytes]) -> bytes:
        scaled = round(int(match[4]) * max(new) / max(old))
        return b"%b%d" % (match[1], new[0] if match[2] else new[1] if match[3] else scaled)

    return re.sub(_COUNT_OF_PIXELS, mended, xmp)


def extension_named_in(xmp: bytes) -> bytes | None:
    """Return the digest of the second part in which a JPEG holds a long packet."""
    value = rb"""(?:\s*+=\s*+["']|[^<>]{0,200}+>)\s*+(\w{32})"""
    match = re.search(_LINK.encode() + value, xmp)
    return match[1].upper() if match else None


def notice_for_dropping(xmp: bytes) -> Notice:
    return Notice.PREVIEW_DROPPED if embedded.holds_copy(xmp) else Notice.METADATA_DROPPED


def merged(packets: list[bytes], notices: set[Notice]) -> bytes | None:
    """Join a JPEG's packets and their extension to the first."""
    main, *others = [packet for packet in packets if packet] or [b""]
    if not others and _LINK.encode() not in main:
        return main or None
    tree, room = rdf.parsed(main), rdf.MOST_NODES
    for other in others:
        room -= rdf.node_count(other)
        if tree and room >= 0 and (rest := rdf.parsed(other)):
            for _, node in rest.properties():
                tree.copy_in(node)
        else:
            notices.add(notice_for_dropping(other))
    if tree is None:
        return main
    _unlink(tree)
    return tree.tidy_packet()


def _unlink(tree: rdf.Tree) -> None:
    rdf.remove(member for member in tree.properties() if member.node.localName == _LINK)


def split(xmp: bytes, most_bytes: int) -> tuple[bytes, bytes, bytes] | None:
    """Return a main part that fits, an extension with the rest, and the digest that links them."""
    tree, rest = rdf.parsed(xmp), rdf.empty()
    if tree is None:
        return None
    _unlink(tree)
    if len(main := tree.packet()) <= most_bytes:
        return main, b"", b""
    note = tree.new_description()
    note.setAttribute("xmlns:xmpNote", _NOTE)
    excess, moved = len(main) + len(note.toxml().encode()) + 100 - most_bytes, []
    for member in sorted(tree.properties(), key=lambda member: -len(rdf.source_of(member.node))):
        if excess > 0:
            excess -= len(rdf.source_of(member.node))
            rest.copy_in(member.node)
            moved.append(member)
    rdf.remove(moved)
    extension = rest.packet()
    digest = hashlib.md5(extension, usedforsecurity=False).hexdigest().upper()
    note.setAttributeNS(_NOTE, f"xmpNote:{_LINK}", digest)
    main = tree.packet()
    return (main, extension, digest.encode()) if len(main) <= most_bytes else None


def with_texts(xmp: bytes | None, texts: dict[str, str]) -> tuple[bytes | None, set[str]]:
    """Add the Dublin Core properties that are absent. Also return those that now say the text."""
    tree = rdf.parsed(xmp or rdf.EMPTY)
    if tree is None:
        return xmp, set()
    present = {n.localName: n for _, n in tree.properties() if n.namespaceURI == _DUBLIN_CORE}
    said = {name for name in texts.keys() & present if texts[name] in rdf.text_of(present[name])}
    if not (absent := [name for name in texts if name not in present]):
        return xmp, said
    description = tree.new_description()
    description.setAttribute("xmlns:dc", _DUBLIN_CORE)
    document = description.ownerDocument
    for name in absent:
        node = description
        for tag in (f"dc:{name}", "rdf:Seq" if name == "creator" else "rdf:Alt", "rdf:li"):
            node = node.appendChild(document.createElement(tag))
        if name != "creator":
            node.setAttribute("xml:lang", "x-default")
        # XML has no way to write these characters.
        text = re.sub("[\0-\b\v\f\x0e-\x1f\ufffe\uffff]", " ", texts[name])
        node.appendChild(document.createTextNode(text))
    return tree.packet(), said | set(absent)

"""The XML tree of an XMP packet. Each step takes time in proportion to the tree's size."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from spreadmark._images.containers import MOST_PARTS

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
EMPTY = f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{RDF}"/></x:xmpmeta>'.encode()
MOST_NODES = MOST_PARTS
"""A packet with more tags and attributes is not parsed."""

_NOT_PROPERTIES = (None, RDF, "http://www.w3.org/2000/xmlns/")
_DEEPEST = 100
# Namespaces and the subject are repeated for each node, so a long one would multiply the work.
_LONGEST_NAME = 512


class Member(NamedTuple):
    """An attribute or an element, with the element that holds it."""

    holder: Any
    node: Any


class Tree:
    """A packet's document, in which `root` holds the descriptions."""

    def __init__(self, document: Any, root: Any) -> None:
        self._document, self._root = document, root
        subjects = (holder.getAttributeNS(RDF, "about") for holder in elements(root))
        self._subject = next(subjects, "")[:_LONGEST_NAME]

    def packet(self) -> bytes:
        return "".join(node.toxml() for node in self._document.childNodes).encode()

    def tidy_packet(self) -> bytes:
        """Some programs take a namespace's mere declaration for the part that it describes."""
        used = set(re.findall(r"[<\s]([\w.-]+):", self.packet().decode()))
        for element in self._document.getElementsByTagName("*"):
            for name in list(element.attributes.keys()) if element.hasAttributes() else ():
                if name.startswith("xmlns:") and name.removeprefix("xmlns:") not in used:
                    element.removeAttribute(name)
        return self.packet()

    def properties(self) -> list[Member]:
        """Return each top-level property, with its description."""
        found = (member for holder in elements(self._root) for member in _members(holder))
        return [member for member in found if member.node.namespaceURI not in _NOT_PROPERTIES]

    def new_description(self) -> Any:
        description = self._document.createElementNS(RDF, "rdf:Description")
        if self._root.prefix != "rdf":
            description.setAttribute("xmlns:rdf", RDF)
        # All descriptions in a packet must be about the same thing.
        description.setAttributeNS(RDF, "rdf:about", self._subject)
        return self._root.appendChild(description)

    def copy_in(self, node: Any) -> None:
        """Add a property of another tree, with the prefixes that it uses."""
        description = self.new_description()
        if is_element(node):
            description.appendChild(self._document.importNode(node, True))
        else:
            description.setAttributeNS(node.namespaceURI, node.name, node.value)
        used = {member.prefix: member.namespaceURI for _, member in descendants(description)}
        for prefix, namespace in used.items():
            if namespace and prefix not in ("xml", "xmlns", "rdf"):
                description.setAttribute(f"xmlns:{prefix}" if prefix else "xmlns", namespace)


def node_count(packet: bytes) -> int:
    """Count tags and attributes without parsing, and never too few."""
    return packet.count(b"<") + packet.count(b"=")


def parsed(packet: bytes) -> Tree | None:
    """Return None for a packet that is damaged, or beyond our bounds."""
    from xml.dom.expatbuilder import ExpatBuilderNS
    from xml.parsers.expat import ExpatError

    # XMP has no document type, whose entities could expand without bound.
    if b"<!DOCTYPE" in packet or node_count(packet) > MOST_NODES:
        return None
    # Some programs write Latin-1 text into a packet that is UTF-8 otherwise.
    text = packet[packet.find(b"<") : packet.rfind(b">") + 1].decode(errors="surrogateescape")
    text = re.sub("[\udc80-\udcff]", lambda match: chr(ord(match[0]) - 0xDC00), text)
    builder = ExpatBuilderNS()

    def declare(prefix: str | None, namespace: str) -> None:
        if len(prefix or "") + len(namespace or "") > _LONGEST_NAME:
            raise ValueError
        builder.start_namespace_decl_handler(prefix, namespace)

    parser = builder.getParser()
    # Text that overflows the buffer is joined piece by piece, which takes quadratic time.
    parser.buffer_size, parser.StartNamespaceDeclHandler = len(packet) + 1, declare
    try:
        document: Any = builder.parseString(text)
    except (ExpatError, ValueError, LookupError):
        return None
    level = [document]
    for _ in range(_DEEPEST):
        level = [child for node in level for child in node.childNodes]
    # A wrapper may surround the element that holds the descriptions.
    nodes = [document.documentElement, *document.documentElement.childNodes]
    root = next((n for n in nodes if (n.namespaceURI, n.localName) == (RDF, "RDF")), None)
    return Tree(document, root) if root and not level else None


def empty() -> Tree:
    tree = parsed(EMPTY)
    assert tree is not None
    return tree


def is_element(node: Any) -> bool:
    return bool(node.nodeType == node.ELEMENT_NODE)


def elements(node: Any) -> Iterable[Any]:
    return filter(is_element, node.childNodes)


def _members(element: Any) -> list[Member]:
    attributes = element.attributes.values() if element.hasAttributes() else ()
    return [Member(element, node) for node in (*attributes, *elements(element))]


def descendants(element: Any) -> list[Member]:
    holders = [element, *element.getElementsByTagName("*")]
    return [member for holder in holders for member in _members(holder)]


def text_of(node: Any) -> str:
    """Return all the text in a property, that of its fields included."""
    if not is_element(node):
        return str(node.nodeValue or "")
    attributes = node.attributes.values() if node.hasAttributes() else ()
    fields = (a for a in attributes if a.namespaceURI not in _NOT_PROPERTIES)
    return "|".join(filter(str.strip, map(text_of, [*fields, *node.childNodes])))


def set_text(node: Any, text: str) -> None:
    if not is_element(node):
        node.value = text
    elif node.firstChild:
        node.firstChild.nodeValue = text


def source_of(node: Any) -> bytes:
    return str(node.toxml() if is_element(node) else node.value).encode()


def remove(members: Iterable[Member]) -> None:
    """Remove elements together, since removing each alone searches all its siblings."""
    gone: dict[Any, set[Any]] = {}
    for holder, node in members:
        if is_element(node):
            gone.setdefault(holder, set()).add(node)
        else:
            holder.removeAttributeNode(node)
    for holder, nodes in gone.items():
        holder.childNodes[:] = [node for node in holder.childNodes if node not in nodes]

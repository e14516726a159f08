"""Pick from a content stream the operators that place pictures.

pikepdf's parser builds all of a stream's instructions at once, and does not say where they stand.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from spreadmark._documents.base import damaged

_REGULAR = rb"[^\0\s()<>\[\]{}/%]"
_WANTED = rb"(?:q|Q|cm|Do|W\*?|BI|scn|SCN)(?!%s)" % _REGULAR
# A string always matches, closed or not, so that nothing is scanned twice.
_STRING = rb"\((?:[^)\\]++|\\.)*+\)?"
for _ in range(8):
    _STRING = rb"\((?:[^()\\]++|\\.|%s)*+\)?" % _STRING
_NEXT = re.compile(
    rb"(?:[^(%%/qQcDWBsS]++|%s|%%[^\r\n]*+|/%s*+|(?!%s)%s++)*+(%s)"
    % (_STRING, _REGULAR, _WANTED, _REGULAR, _WANTED),
    re.DOTALL,
)
_HEADER = re.compile(rb"(.{0,4096}?)(?<=[\0\s>\])])ID[\0\s]", re.DOTALL)
# Samples may spell EI too, but text does not follow them.
_END = re.compile(rb"EI(?=[\0\s]*+\Z|\s(?:[\s -~]{10}|[\s -~]{0,9}+\0*\Z|[\s -~]{0,9}\())")
_BEFORE_END = b"\0\t\n\f\r >\xd9"
LONGEST_OPERANDS = 1 << 14


class Operator(NamedTuple):
    name: bytes
    before: bytes
    """What stands between the last such operator and this one, or an inline image's header."""
    start: int
    end: int
    data: bytes = b""
    """An inline image's."""


def operators(content: bytes, last: int) -> Iterator[Operator]:
    """Yield those that start no later than `last`."""
    position = 0
    while position <= last and (match := _NEXT.match(content, position)):
        start, end = match.span(1)
        if match[1] != b"BI":
            before = content[max(position, start - LONGEST_OPERANDS) : start]
            yield Operator(match[1], before, start, end)
        else:
            yield (image := _inline_image(content, start))
            end = image.end
        position = end


def _inline_image(content: bytes, start: int) -> Operator:
    if header := _HEADER.match(content, start + 2):
        least = header.end() + _least_length(header[1])
        if re.search(rb"/F(ilter)?[\s\[]*/A(SCII)?85", header[1]):
            least = max(least, content.find(b"~>", least))
        for end in _END.finditer(content, least):
            if end.start() == least or content[end.start() - 1] in _BEFORE_END:
                data = content[header.end() : end.start()]
                return Operator(b"BI", header[1], start, end.end(), data)
    raise damaged("PDF", "an inline image has no end")


def _least_length(header: bytes) -> int:
    """Return how many bytes an inline image is sure to take."""
    if re.search(rb"/F(ilter)?\b", header):
        return 0
    bits = 3 if b"RGB" in header else 4 if b"CMYK" in header else 1
    if re.search(rb"/I(ndexed)?\s*/(Device)?(RGB|CMYK)", header):
        bits = 1
    for key in (rb"W|Width", rb"H|Height", rb"BPC|BitsPerComponent"):
        bits *= int(match[1]) if (match := re.search(rb"/(?:%s)\s+(\d{1,6})" % key, header)) else 1
    return bits // 8

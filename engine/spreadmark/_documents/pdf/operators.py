"""Pick from a content stream the operators that place pictures.

pikepdf's parser builds all of a stream's instructions at once, and does not say where they stand.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

_REGULAR = rb"[^\0\s()<>\[\]{}/%]"
_WANTED = rb"(?:q|Q|cm|Do|W\*?|BI|scn|SCN)(?!%s)" % _REGULAR
_STRING = rb"\((?:[^()\\]++|\\.)*+\)"
for _ in range(8):
    _STRING = rb"\((?:[^()\\]++|\\.|%s)*+\)" % _STRING
_NEXT = re.compile(
    rb"(?:[^(%%/qQcDWBsS]++|%s|%%[^\r\n]*+|/%s*+|(?!%s)%s++|\()*+(%s)"
    % (_STRING, _REGULAR, _WANTED, _REGULAR, _WANTED),
    re.DOTALL,
)
_HEADER = re.compile(rb"(.{0,4096}?)(?<=[\0\s>\])])ID[\0\s]", re.DOTALL)
# Samples may spell EI too, but text does not follow them.
_END = re.compile(rb"EI(?=[\0\s][\0\s -~]{0,10}\Z|[\0\s][\s -~]{10}|\s[\s -~]{0,9}[(]|\Z)")
_LONGEST_OPERANDS = 1 << 14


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
            before = content[max(position, start - _LONGEST_OPERANDS) : start]
            yield Operator(match[1], before, start, end)
        elif header := _HEADER.match(content, end):
            if not (close := _END.search(content, header.end() + _least_length(header[1]))):
                return
            end = close.end()
            yield Operator(b"BI", header[1], start, end, content[header.end() : close.start()])
        position = end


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

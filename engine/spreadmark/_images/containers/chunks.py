"""The chunks of PNG and WebP files."""

import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"


class Chunk(NamedTuple):
    kind: bytes
    body: memoryview
    whole: memoryview
    """With its length, kind and checksum. It is short where the file is cut."""

    @property
    def is_intact(self) -> bool:
        """Whether a PNG chunk agrees with its checksum."""
        return zlib.crc32(self.whole[4:-4]).to_bytes(4) == self.whole[-4:]


def png_chunks(data: bytes, start: int = 0) -> Iterator[Chunk]:
    """Yield the chunks of the PNG file at `start`, up to its end."""
    start, kind, view = start + len(PNG_SIGNATURE), b"", memoryview(data)
    while kind != b"IEND" and start + 8 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, start)
        if not kind.isalpha():
            return
        end = start + 12 + length
        yield Chunk(kind, view[start + 8 : end - 4], view[start:end])
        start = end


def png_chunk(kind: bytes, body: bytes = b"") -> bytes:
    checksum = zlib.crc32(body, zlib.crc32(kind))
    return b"".join([len(body).to_bytes(4), kind, body, checksum.to_bytes(4)])


def webp_chunks(data: bytes) -> Iterator[Chunk]:
    return riff_chunks(memoryview(data)[12 : 8 + int.from_bytes(data[4:8], "little")])


def riff_chunks(view: memoryview) -> Iterator[Chunk]:
    start = 0
    while start + 8 <= len(view):
        kind, length = struct.unpack_from("<4sI", view, start)
        end = start + 8 + length
        yield Chunk(kind, view[start + 8 : end], view[start:end])
        start = end + length % 2

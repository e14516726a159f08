"""The files that a PDF carries, by whatever route: its name tree, annotations or /AF."""

import hashlib
import zlib
from collections.abc import Iterable

from pikepdf import Dictionary, Name, Stream, String

from spreadmark._documents.enclosures import Enclosure, enclosure_of
from spreadmark._documents.pdf.files import File, entry, members, unpacked
from spreadmark._documents.pdf.objects import Found


def attachments(file: File, found: Iterable[Found]) -> dict[tuple[int, int], Enclosure]:
    """Return what each attached file holds, by the number of its stream."""
    held = {}
    for node, page in found:
        streams = [node] if entry(node, "/Type") == Name.EmbeddedFile else []
        for files in (entry(node, "/EF"), entry(node, "/RF")):
            if isinstance(files, Dictionary):
                streams += [one for value in files.values() for one in members(value)]
        names = [one for one in (entry(node, "/UF"), entry(node, "/F")) if isinstance(one, String)]
        for stream in streams:
            if isinstance(stream, Stream) and stream.objgen not in held:
                name = str(names[0])[:100] if names else "an attachment"
                held[stream.objgen] = _enclosure(file, stream, name, page)
    return held


def _enclosure(file: File, stream: Stream, name: str, page: int) -> Enclosure:
    def read() -> bytes:
        with file.lock:
            return unpacked(stream)

    return enclosure_of(read, name, page, [], file.budget) if file.content(stream) else Enclosure()


def replace(stream: Stream, data: bytes) -> None:
    stream.write(zlib.compress(data), filter=Name.FlateDecode)
    checksum = String(hashlib.md5(data, usedforsecurity=False).digest())
    for holder, key, value in (
        (stream, "/DL", len(data)),
        (entry(stream, "/Params"), "/Size", len(data)),
        (entry(stream, "/Params"), "/CheckSum", checksum),
    ):
        if entry(holder, key) is not None:
            holder[key] = value

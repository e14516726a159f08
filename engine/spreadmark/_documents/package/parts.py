"""The files in a ZIP, read within limits and written again with a few of them changed."""

import contextlib
import io
import struct
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Set
from xml.parsers.expat import ExpatError

from spreadmark._documents.base import damaged
from spreadmark._documents.limits import MOST_PART_BYTES, MOST_PARTS, Budget, over_limit
from spreadmark._images.tags.embedded import holds_copy
from spreadmark.errors import SpreadmarkError, UnsupportedImageError

_CHUNK = 1 << 20
_LARGE_PART, _MOST_RATIO = 32 << 20, 100
_HEADER, _LONGEST_DESCRIPTOR, _END_RECORD = 30, 24, 22
_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    ExpatError,
    SyntaxError,  # As lxml raises.
    struct.error,
    EOFError,
    NotImplementedError,
    OverflowError,
    ValueError,
    LookupError,
)


def encrypted(advice: str = "Save a copy without the password") -> UnsupportedImageError:
    return UnsupportedImageError(
        f"The document is encrypted. {advice}, and send that.", "encrypted_document"
    )


@contextlib.contextmanager
def naming_damage() -> Iterator[None]:
    try:
        yield
    except SpreadmarkError:
        raise
    except _FAULTS as error:
        raise damaged("document", str(error)[:200] or "it ends early") from error


class Parts:
    """Threads may share it. Nothing is unpacked to a disk, so a name is never used as a path."""

    def __init__(self, data: bytes, budget: Budget) -> None:
        if (count := data.count(b"PK\x01\x02")) > MOST_PARTS:
            raise over_limit(MOST_PARTS, "parts")
        budget.spend("objects", count)
        with naming_damage():
            self._zip, has_trailer = _directory(data)
            listed = self._zip.infolist()
            if any(entry.flag_bits & 1 for entry in listed):
                raise encrypted()
            # zipfile would unpack the others without a bound.
            if {entry.compress_type for entry in listed} - {0, zipfile.ZIP_DEFLATED}:
                raise UnsupportedImageError(
                    "The file is a ZIP with another compression than Deflate. "
                    "Save it again with the usual settings."
                )
            budget.spend("bytes unpacked", sum(entry.file_size for entry in listed))
            self._entries = {entry.filename: entry for entry in listed}
            self.has_stray_data = _has_gaps(data, self._zip) or has_trailer
        self.has_stray_data |= len(self._entries) < len(listed)
        self.names = [name for name, entry in self._entries.items() if entry.file_size]
        """Without folders and empty files. Of two entries with one name, the last counts."""

    def __contains__(self, name: str) -> bool:
        return name in self._entries

    def size(self, name: str) -> int:
        return self._entries[name].file_size

    def chunks(self, name: str, size: int = _CHUNK) -> Iterator[bytes]:
        """Unpack no more than the directory declares. The checksum shows if that is too little."""
        with naming_damage(), self._zip.open(self._entries[name]) as file:
            while chunk := file.read(size):
                yield chunk

    def start(self, name: str) -> bytes:
        return next(self.chunks(name, 4096), b"") if name in self else b""

    def read(self, name: str) -> bytes:
        if self.size(name) > MOST_PART_BYTES:
            raise over_limit(MOST_PART_BYTES, "bytes unpacked in one part")
        if self.size(name) > max(_LARGE_PART, _MOST_RATIO * self._entries[name].compress_size):
            raise over_limit(_LARGE_PART, "bytes in one part that is nearly all repetition")
        return b"".join(self.chunks(name, self.size(name) + 1))

    def written(
        self, files: Mapping[str, bytes], dropped: Set[str], renamed: Mapping[str, str]
    ) -> bytes:
        result = io.BytesIO()
        with zipfile.ZipFile(result, "w") as archive:
            archive.comment = b"" if holds_copy(self._zip.comment) else self._zip.comment
            for name in sorted(self._entries, key=lambda name: name != "mimetype"):
                if name in dropped:
                    continue
                old = self._entries[name]
                new = zipfile.ZipInfo(renamed.get(name, name), old.date_time)
                new.compress_type = 0 if name == "mimetype" else old.compress_type
                new.create_system, new.external_attr = old.create_system, old.external_attr
                new.file_size = len(files[name]) if name in files else old.file_size
                with archive.open(new, "w") as file:
                    file.writelines([files[name]] if name in files else self.chunks(name))
        return result.getvalue()


def _directory(data: bytes) -> tuple[zipfile.ZipFile, bool]:
    """Open a ZIP, and say whether anything follows it."""
    record = data.rfind(b"PK\x05\x06")
    if record < 0:
        raise ValueError("its end is missing")
    offset, comment = struct.unpack_from("<IH", data, record + 16)
    end = record + _END_RECORD + comment
    file = io.BytesIO(data[:end])
    try:
        # Many programs write names in UTF-8 without saying so.
        archive = zipfile.ZipFile(file, metadata_encoding="utf-8")
    except UnicodeDecodeError:
        archive = zipfile.ZipFile(file)
    # The last directory in a truncated file may be that of a ZIP stored in it.
    if offset not in (archive.start_dir, 0xFFFFFFFF):
        raise ValueError("its directory is not where it should be")
    return archive, end < len(data)


def _has_gaps(data: bytes, archive: zipfile.ZipFile) -> bool:
    """Say whether there is data that no entry lists. Entries that overlap are refused."""
    gaps, end = [], 0
    for entry in sorted(archive.infolist(), key=lambda entry: entry.header_offset):
        gaps.append(entry.header_offset - end)
        lengths = struct.unpack_from("<HH", data, entry.header_offset + _HEADER - 4)
        end = entry.header_offset + _HEADER + sum(lengths) + entry.compress_size
    gaps.append(archive.start_dir - end)
    if min(gaps) < 0:
        raise ValueError("its parts overlap")
    return max(gaps) > _LONGEST_DESCRIPTOR

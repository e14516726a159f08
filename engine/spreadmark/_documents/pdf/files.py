"""Open and save a PDF within our limits, and tell damage from what viewers repair in silence."""

import contextlib
import io
import logging
import re
import threading
import warnings
from collections.abc import Iterator
from typing import Any, cast

import pikepdf
from pikepdf import Array, Dictionary, Name, Stream

from spreadmark._documents.base import damaged
from spreadmark._documents.limits import MOST, Budget, over_limit
from spreadmark._documents.pdf import filters
from spreadmark.errors import SpreadmarkError, UnsupportedImageError

MOST_STREAM_BYTES = 256 << 20
_MOST_OBJECT_BYTES = 64 << 20
_MOST_WARNINGS = 20_000
_OBJECT = re.compile(rb"\d\s+\d{1,5}\s+obj\b")
_REBUILT = "reconstruct cross-reference"
# qpdf's warnings after which nothing is lost. Any other counts as damage.
_HARMLESS = re.compile(
    f"{_REBUILT}|file is damaged|xref|expected (n n|\\d+ \\d+) obj|reported number of objects"
    "|object has offset 0|stream keyword|stream length|expected end(stream|obj)|/Length key"
    "|duplicated key|output may still be valid|; repairing|MediaBox is undefined|/Type key should"
    "|appears more than once|converting to indirect|name with stray #|empty object treated as null"
)

# These limits are the whole process's. qpdf logs what it also raises or keeps as a warning.
pikepdf.settings.set_qpdf_limits(
    doc_max_warnings=_MOST_WARNINGS,
    parser_max_container_size=MOST["objects"],
    flate_max_memory=MOST_STREAM_BYTES,
    png_max_memory=MOST_STREAM_BYTES,
    run_length_max_memory=MOST_STREAM_BYTES,
    tiff_max_memory=MOST_STREAM_BYTES,
)
logging.getLogger("pikepdf._core").setLevel(logging.CRITICAL)


def encrypted() -> UnsupportedImageError:
    return UnsupportedImageError(
        "The PDF is encrypted, or restricted by a password. Save it without its passwords, and "
        "send that. A marked copy can be protected again afterwards.",
        "encrypted_document",
    )


@contextlib.contextmanager
def naming_damage() -> Iterator[None]:
    """Put our errors in place of pikepdf's, which raises built-in ones for ill-typed objects."""
    try:
        yield
    except SpreadmarkError:
        raise
    except pikepdf.PasswordError:
        raise encrypted() from None
    except (
        pikepdf.PikepdfError, RuntimeError, ValueError, TypeError, LookupError, ArithmeticError,
        AttributeError,
    ) as error:  # fmt: skip
        if "encryption" in str(error):
            raise encrypted() from None
        raise _error_for(str(error)) from None


def _error_for(message: str) -> SpreadmarkError:
    if "memory limit" in message:
        return over_limit(MOST_STREAM_BYTES, "bytes unpacked in one stream")
    if "parser-max-container-size)" in message:
        return over_limit(MOST["objects"], "objects")
    return damaged("PDF", ascii(message.rpartition(": ")[2][:100])[1:-1])


class File:
    """An opened PDF. Threads that share it hold its lock."""

    def __init__(self, data: bytes, budget: Budget) -> None:
        self.budget, self.lock = budget, threading.RLock()
        self.damage: SpreadmarkError | None = None
        """The first sign that a part of it is lost."""
        if not _OBJECT.search(data):
            raise UnsupportedImageError(
                "The file is not an image, and has only the first line of a PDF, so it is "
                "truncated or damaged. Send the whole file."
            )
        end = max(data.rfind(b"startxref"), data.rfind(b"trailer"), 0)
        if _OBJECT.search(data, end):
            self.damage = damaged("PDF", "its end is missing")
        elif (last := data.find(b"%%EOF", end)) >= 0 and data[last + 5 :].strip(b"\0\r\n "):
            data = data[: last + 5]
        self.data = data
        for table in re.finditer(rb"/XRef\b", data):
            near = data[max(0, table.start() - 300) : table.end() + 300]
            if any(int(n) > MOST["objects"] for n in re.findall(rb"/Size\s+(\d{1,18})", near)):
                raise over_limit(MOST["objects"], "objects")
        self.pdf = pikepdf.open(io.BytesIO(data), inherit_page_attributes=False)

    def count(self) -> None:
        """Spend the budget on objects and pages, before qpdf loads them."""
        table = self.pdf.get_xref_table()
        self.budget.spend("objects", len(table))

        room = _MOST_OBJECT_BYTES
        for number in {one.obj_stream_number for one in table.values() if one.type == 2}:
            if (room := room - len(self.content(self.pdf.get_object(number or 0, 0)))) < 0:
                raise over_limit(_MOST_OBJECT_BYTES, "bytes unpacked in object streams")
        self.budget.spend("pages", len(self.pdf.pages))

    def stream(self, number: tuple[int, int]) -> Stream:
        return cast(Stream, self.pdf.get_object(number))

    @contextlib.contextmanager
    def noting_damage(self) -> Iterator[None]:
        """Go on after damage, as a viewer does. It only stands in the way of marking."""
        try:
            with naming_damage():
                yield
        except UnsupportedImageError as error:
            self.damage = self.damage or error.with_traceback(None)

    def content(self, stream: object) -> bytes:
        """Return a stream's data at the budget's expense, or nothing if it is damaged."""
        if not isinstance(stream, Stream):
            return b""
        data = b""
        with self.noting_damage():
            data = unpacked(stream)
        self.budget.spend("bytes unpacked", len(data))
        return data

    def check(self) -> None:
        """Note the damage that qpdf has met so far."""
        messages = [str(message) for message in self.pdf.get_warnings()]
        for error in (_error_for(one) for one in messages if not _HARMLESS.search(one)):
            if error.code == "document_too_large":
                raise error
            self.damage = self.damage or error
        is_rebuilt = any(_REBUILT in message for message in messages)
        if is_rebuilt and any(one is None for one in self.pdf.objects):
            self.damage = self.damage or damaged("PDF", "some of its objects are missing")

    def saved(self) -> bytes:
        """Return the objects that are in use, with their streams coded as they are."""
        output = io.BytesIO()
        warnings.filterwarnings("ignore", "This document has .* widget", module=re.escape(__name__))
        self.pdf.save(
            output,
            fix_metadata_version=False,
            # It is the only way to have object streams compressed.
            compress_streams=any(one.type == 2 for one in self.pdf.get_xref_table().values()),
            stream_decode_level=pikepdf.StreamDecodeLevel.none,
            linearize=self.pdf.is_linearized,
            deterministic_id=True,
        )
        return output.getvalue()


def unpacked(stream: Stream) -> bytes:
    with naming_damage():
        if has_lzw(stream):
            chain, most = filters.filters_of(stream), MOST_STREAM_BYTES
            if len(filters.decoded(stream.read_raw_bytes(), chain, most + 1)) > most:
                raise _error_for("memory limit")
        return stream.read_bytes(pikepdf.StreamDecodeLevel.specialized)


def has_lzw(stream: object) -> bool:
    """It is the one filter for which qpdf has no limit."""
    return any(one in (Name.LZWDecode, Name.LZW) for one in members(entry(stream, "/Filter")))


def entry(holder: object, *keys: str | Name) -> Any:
    """Follow keys through dictionaries. Return None where one is absent, or is no dictionary."""
    for key in keys:
        holder = holder.get(key) if isinstance(holder, Dictionary | Stream) else None
    return holder


def members(holder: object) -> list[Any]:
    """Return the items of an array, or else the object alone."""
    return list(holder.as_list()) if isinstance(holder, Array) else [holder]

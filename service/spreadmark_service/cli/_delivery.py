"""The folder that `mark --recipients` fills: its manifest, and the receipts that let it resume.

The manifest is for people. It cannot say which key, photo and options a copy was made with, so
each copy also gets a receipt: a line with a keyed digest of all those, and the digest of the file.
A copy is passed over only if it has both. Receipts only save time: a copy without one is made
again, and kept if it comes out the same.
"""

import contextlib
import csv
import hashlib
import json
import os
import threading
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from spreadmark import SpreadmarkError
from spreadmark._keys import Key
from spreadmark.photo._recipients import normal_name
from spreadmark_service.cli._csv import csv_line, from_cell
from spreadmark_service.cli._outputs import Outputs, writing
from spreadmark_service.operations.photos import PhotoEmbedRequest

MANIFEST = "manifest.csv"
_RECEIPTS = ".spreadmark-receipts"


class Entry(NamedTuple):
    """A row of the manifest."""

    recipient: str
    input: str
    output: str
    sha256: str


class Receipt(NamedTuple):
    order: str
    """The keyed digest of what was asked for."""
    extension: str
    sha256: str
    notices: list[str]


class Delivery:
    """Threads share it."""

    def __init__(self, folder: Path, outputs: Outputs, request: PhotoEmbedRequest) -> None:
        self.folder = folder
        self._outputs = outputs
        self._key = Key(request.secret)
        self._options = [
            request.strength or "robust",
            request.psnr,
            request.format,
            request.quality,
        ]
        self._lock = threading.Lock()
        self._entries = {entry.output: entry for entry in self._earlier_entries()}
        self._receipts: defaultdict[str, list[Receipt]] = defaultdict(list)
        for receipt in self._earlier_receipts():
            self._receipts[receipt.order].append(receipt)

    def order(self, photo_digest: str, recipient: str) -> str:
        """Return what stands for one photo's copy for one recipient, under our key and options."""
        asked = json.dumps([photo_digest, normal_name(recipient), *self._options])
        return self._key.tag("receipt", asked.encode()).hex()

    def receipts_for(self, order: str) -> list[Receipt]:
        return self._receipts.get(order, [])

    def save(self, path: Path, data: bytes, receipt: Receipt) -> bool:
        """Put a copy in its place. Return False if the same one was there already."""
        there = _content(path)
        # The receipt goes first: one without its file does no harm, however the run ends.
        with self._lock, writing(self.folder / _RECEIPTS):
            self.folder.mkdir(parents=True, exist_ok=True)
            with (self.folder / _RECEIPTS).open("a", encoding="ascii") as file:
                file.write(f"\n{json.dumps(receipt)}")
        if there == data:
            return False
        try:
            # Nothing is lost by completing a file that was cut short.
            self._outputs.write(path, data, replace=there is not None and data.startswith(there))
        except SpreadmarkError as error:
            if there is None or error.code != "output_exists":
                raise
            raise SpreadmarkError(
                f"{path} exists already, but was changed since or made with another key, photo, "
                "recipient or options. Add --force to replace it, or choose another --output.",
                error.code,
            ) from None
        return True

    def enter(self, recipient: str, source: str, path: Path, sha256: str) -> None:
        """List a copy in the manifest."""
        output = path.relative_to(self.folder).as_posix()
        with self._lock:
            self._entries[output] = Entry(recipient, source, output, sha256)

    def write_manifest(self) -> None:
        """List the copies of this run, and those of earlier runs that are still there."""
        entries = [e for _, e in sorted(self._entries.items()) if (self.folder / e.output).exists()]
        if entries or (self.folder / MANIFEST).exists():
            text = "".join(f"{csv_line(row)}\r\n" for row in (Entry._fields, *entries))
            data = text.encode(errors="backslashreplace")
            if data != _content(self.folder / MANIFEST):
                self._outputs.write(self.folder / MANIFEST, data, replace=True)

    def _earlier_entries(self) -> list[Entry]:
        path = self.folder / MANIFEST
        self._outputs.check(path, replace=True)
        with (
            contextlib.suppress(OSError, UnicodeError, csv.Error, TypeError),
            path.open(encoding="utf-8-sig", newline="") as file,
        ):
            entries = [Entry(*map(from_cell, row)) for row in csv.reader(file) if row]
            if not entries or entries[0] == Entry._fields:
                return entries[1:]
        self._outputs.check(path)  # it is not ours, or was edited
        return []

    def _earlier_receipts(self) -> Iterator[Receipt]:
        self._outputs.check(self.folder / _RECEIPTS, replace=True)
        for line in (_content(self.folder / _RECEIPTS) or b"").splitlines():
            with contextlib.suppress(ValueError, TypeError):  # a line that a crash cut short
                yield Receipt(*json.loads(line))


def is_delivery(folder: Path) -> bool:
    """Say whether a folder is one that `mark --recipients` wrote to."""
    return os.path.lexists(folder / _RECEIPTS)


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def holds(path: Path, receipt: Receipt) -> bool:
    """Say whether a file is the one that a receipt was written for."""
    data = _content(path)
    return data is not None and digest(data) == receipt.sha256


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes() if path.is_file() and not path.is_symlink() else None
    except OSError:
        return None

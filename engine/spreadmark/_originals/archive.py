"""A folder of originals, whose sketches follow its files and can be saved beside them."""

import contextlib
import copy
import functools
import hashlib
import os
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from spreadmark._compute import Progress
from spreadmark._images import MAX_PIXELS
from spreadmark._originals.collection import Collection
from spreadmark._originals.folder import files_in, read_picture_file
from spreadmark._originals.index_file import (
    INDEX,
    Entry,
    Stamp,
    read_index,
    stamp_of,
    write_index,
)
from spreadmark._originals.search import Stored, stored_of
from spreadmark._originals.sketches import sketch_of
from spreadmark._progress import Meter, run_pieces
from spreadmark._registration.pictures import Original, read_original
from spreadmark._sources.pictures import SourcePicture, originals_in
from spreadmark.errors import InvalidValueError, SpreadmarkError

# A file that has just changed may change again within one tick of its file system's clock, and keep
# its stamp. A clock that shows no fractions of a second may tick as slowly as FAT's.
_TICK_NS, _SLOW_TICK_NS = 20_000_000, 2_000_000_000
_SAVE_EVERY_SECONDS = 60
_PICTURES_A_BATCH = 200
# How the reasons start for a file that may be an original: unreadable, too large or damaged.
_OUT_OF_REACH = "It cannot be read", "The image ", "The document is over"
_SKETCHING_SECONDS, _SKETCHING_SECONDS_PER_BYTE, _HASHING_SECONDS_PER_BYTE = 0.05, 20e-9, 3e-9


class Archive(Collection[str]):
    """A folder of originals, searched to any depth. Threads may share one.

    Every search first looks for files that were added, changed or removed, and confirms its answer
    against the file itself. So the index that `save` writes only saves time, and one that is stale
    or damaged changes no answer. Hidden names and recipients' copies are left out. `find` gives a
    path within the folder.

    Args:
        folder: Where the unmarked pictures are.
        max_pixels: Skip a larger picture.

    Attributes:
        names: Each picture's path within the folder, with `/`, as of the last search or refresh.
        skipped: Why each other file is not among them.

    >>> Archive("shoot").find("leak.jpg")
    'first.jpg'
    """

    def __init__(self, folder: str | os.PathLike[str], *, max_pixels: int = MAX_PIXELS) -> None:
        self.folder = Path(folder)
        self.skipped: dict[str, str] = {}
        self.max_pixels = max_pixels
        self._unwanted: frozenset[str] = frozenset()
        # Each of these is replaced and never changed, so that a search can go on with the old one.
        self._entries: dict[str, Entry] = {}
        self._faults: dict[str, tuple[Stamp, str]] = {}
        self._index_stamp: Stamp | None = None
        self._lock = threading.Lock()

    def __repr__(self) -> str:
        return f"Archive({os.fspath(self.folder)!r})"

    @property
    def names(self) -> list[str]:
        return [name for name in self._entries if name not in self._unwanted]

    def without(self, names: Iterable[str]) -> "Archive":
        """Return an archive that passes over some files, such as leaks that lie in the folder."""
        other = copy.copy(self)
        other._unwanted = self._unwanted.union([names] if isinstance(names, str) else names)
        return other

    def _stored(self, report: Meter, prefix: str = "") -> list[tuple[str, Stored]]:
        @functools.lru_cache(1)
        def pictures_in(name: str) -> list[SourcePicture]:
            return originals_in(read_picture_file(self.folder / name), self.max_pixels)

        def open(name: str, number: int) -> Original | None:
            try:
                return read_original(pictures_in(name)[number], self.max_pixels, prefix + name)
            except (SpreadmarkError, IndexError):  # it has gone or changed since it was sketched
                return None

        self.refresh(progress=report)
        return [
            (name, one)
            for name, entry in self._entries.items()
            if name not in self._unwanted
            for one in stored_of(entry.sketch, functools.partial(open, name))
        ]

    @property
    def _is_whole(self) -> bool:
        """Whether all that was skipped is surely no original, and not just out of reach."""
        return not any(why.startswith(_OUT_OF_REACH) for why in self.skipped.values())

    def refresh(self, *, progress: Progress | None = None) -> int:
        """Catch up with the folder, and return how many pictures had to be sketched."""
        return self._catch_up(Meter(progress), lambda: None)

    def save(self, *, progress: Progress | None = None) -> int:
        """Refresh, and write the index into the folder. What is done outlasts an interruption."""
        saved_at = time.monotonic()

        def now_and_then() -> None:
            nonlocal saved_at
            if time.monotonic() > saved_at + _SAVE_EVERY_SECONDS:
                self._write()
                saved_at = time.monotonic()

        if self.folder.is_dir() and not os.access(self.folder, os.W_OK):
            raise _unwritable("The folder is read-only")
        try:
            sketched = self._catch_up(Meter(progress), now_and_then)
        except KeyboardInterrupt:
            self._write()
            raise
        self._write()
        return sketched

    def seconds_behind(self) -> float:
        """Return roughly how long one core would take to catch up with the folder."""
        if self._lock.acquire(blocking=False):
            try:
                self._load()
            finally:
                self._lock.release()
        sizes = [stamp[0] for stamp in self._changed(files_in(self.folder, {})).values()]
        # One of a size that is known was most likely moved or copied, and need only be hashed.
        known = {entry.stamp[0] for entry in self._entries.values()}
        return sum(
            size * _HASHING_SECONDS_PER_BYTE
            if size in known
            else _SKETCHING_SECONDS + min(1.0, size * _SKETCHING_SECONDS_PER_BYTE)
            for size in sizes
        )

    def _catch_up(self, report: Meter, after_batch: Callable[[], None]) -> int:
        while not self._lock.acquire(timeout=0.2):
            report()  # whoever waits for another's refresh can still be stopped
        try:
            self._load()
            skipped: dict[str, str] = {}
            files = files_in(self.folder, skipped)
            changed = list(self._changed(files))
            known = {entry.sha256: entry for entry in self._entries.values()} if changed else {}
            sketched = 0
            for start in range(0, len(changed), _PICTURES_A_BATCH):
                batch = changed[start : start + _PICTURES_A_BATCH]
                part = report.part((start + len(batch)) / len(changed))
                sketched += self._take_in({name: files[name] for name in batch}, known, part)
                after_batch()
            self._entries = {name: self._entries[name] for name in files if name in self._entries}
            self._faults = {name: self._faults[name] for name in files if name in self._faults}
            self.skipped = skipped | {name: why for name, (_, why) in self._faults.items()}
            report(1.0)
            return sketched
        finally:
            self._lock.release()

    def _load(self) -> None:
        """Take in the saved index, if it is new to us."""
        with contextlib.suppress(OSError):
            if (stamp := stamp_of((self.folder / INDEX).stat())) != self._index_stamp:
                self._entries = self._entries | read_index(self.folder)
                self._index_stamp = stamp

    def _changed(self, files: dict[str, Stamp]) -> dict[str, Stamp]:
        entries, faults = self._entries, self._faults
        return {
            name: stamp
            for name, stamp in files.items()
            if stamp != (entries.get(name) or faults.get(name) or (None,))[0]
        }

    def _take_in(self, files: dict[str, Stamp], known: dict[bytes, Entry], report: Meter) -> int:
        """Sketch those of the files whose content is not `known`, and count them."""
        names = list(files)
        entries: dict[str, Entry] = {}
        faults: dict[str, tuple[Stamp, str]] = {}

        def take(index: int) -> None:
            name = names[index]
            stamp = _unless_too_new(files[name])
            try:
                data = read_picture_file(self.folder / name)
                sha256 = hashlib.sha256(data).digest()
                same = known.get(sha256)
                sketch = same.sketch if same else sketch_of(data, self.max_pixels)
                entries[name] = Entry(stamp, sha256, sketch)
            except SpreadmarkError as error:
                # A file that could not be read is tried again: the fault may be the network's.
                is_lasting = error.code != "unreadable_file"
                faults[name] = stamp if is_lasting else _unsure(stamp), error.detail

        try:
            run_pieces(take, range(len(names)), report)
        finally:
            self._entries = {n: e for n, e in self._entries.items() if n not in faults} | entries
            self._faults = {n: f for n, f in self._faults.items() if n not in entries} | faults
        return sum(entry.sha256 not in known for entry in entries.values())

    def _write(self) -> None:
        try:
            write_index(self.folder, self._entries)
        except OSError as error:
            raise _unwritable(error.strerror) from error


def _unless_too_new(stamp: Stamp) -> Stamp:
    changed = max(stamp[1:])
    tick = _TICK_NS if stamp[1] % 10**9 or stamp[2] % 10**9 else _SLOW_TICK_NS
    return _unsure(stamp) if abs(time.time_ns() - changed) < tick else stamp


def _unsure(stamp: Stamp) -> Stamp:
    """Return a stamp that no file has, so that this one is read again."""
    return stamp[0], -1, -1


def _unwritable(cause: str | None) -> InvalidValueError:
    return InvalidValueError(f"The index cannot be written: {cause}.", "unwritable_file")

"""Write files whole or not at all, and never over an input."""

import contextlib
import os
import sys
import threading
from pathlib import Path

from spreadmark import SpreadmarkError
from spreadmark.saving import write_atomically, writing
from spreadmark_service.cli._inputs import STANDARD_STREAM

# A device and an inode, which are the same by every link to a file and every spelling of its name.
# Some network and cloud drives give every file the inode 0, and there a file goes by its full path.
_Identity = tuple[int, int] | str


class Outputs:
    """The files that one command writes."""

    def __init__(self, *, force: bool) -> None:
        self._force = force
        self._inputs: set[_Identity] = set()
        self._written: set[_Identity] = set()
        self._turn = threading.Lock()

    def protect(self, path: str) -> None:
        """Count a file among the inputs."""
        if path != STANDARD_STREAM:
            if identity := _identity(Path(path)):
                self._inputs.add(identity)
            return
        with contextlib.suppress(OSError):
            status = os.fstat(sys.stdin.fileno())
            self._inputs.add((status.st_dev, status.st_ino))

    def is_input(self, path: str) -> bool:
        return _identity(Path(path)) in self._inputs

    def check(self, path: Path, *, replace: bool = False) -> None:
        """Raise unless `path` may be written. `replace` is --force for this one file."""
        if not os.path.lexists(path):
            return
        identity = _identity(path)
        if identity in self._inputs:
            detail = f"{path} is an input, and inputs are never replaced. Choose another --output."
            raise SpreadmarkError(detail, "output_is_input")
        if identity in self._written:
            detail = f"{path} has just been written from another input. Rename one of the two."
            raise SpreadmarkError(detail, "output_clash")
        if path.is_symlink() or not path.is_file():
            detail = f"{path} is a folder, a link or a device. Choose another --output."
            raise SpreadmarkError(detail, "output_exists")
        if not (self._force or replace):
            raise _exists(path)

    def write(self, path: Path, data: bytes, *, replace: bool = False) -> None:
        """Write a file, and any folders above it that are missing. Any thread may call this."""
        with self._turn, writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            # Only now that its folders exist does a path such as new/../a.jpg lead anywhere.
            self.check(path, replace=replace)
            try:
                write_atomically(path, [data], replace=self._force or replace)
            except FileExistsError:
                raise _exists(path) from None
            if identity := _identity(path):
                self._written.add(identity)


def is_same(first: Path, second: Path) -> bool:
    """Return whether two paths lead to one file or folder. `Path.samefile` trusts an inode of 0."""
    identity = _identity(first)
    return identity is not None and identity == _identity(second)


def _identity(path: Path) -> _Identity | None:
    try:
        status = path.stat()
    except OSError:
        return None
    # Such drives seldom tell case apart, and to take two files for one loses neither.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path).casefold()


def _exists(path: Path) -> SpreadmarkError:
    return SpreadmarkError(f"{path} exists already. Add --force to replace it.", "output_exists")

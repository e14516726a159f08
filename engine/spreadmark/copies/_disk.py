"""The files in a folder of copies, which are written whole or not at all."""

import contextlib
import errno
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from spreadmark.errors import SpreadmarkError

DRAFT = ".spreadmark-draft"
"""Beside the manifest, and so in no folder that is sent to anyone. It needs the folder's lock."""

# What a killed run of an earlier release left beside the copy that it was writing.
_STRAY_DRAFTS = ".spreadmark-" + "[0-9a-f]" * 16


def content(path: Path) -> bytes | None:
    """Return a plain file's bytes, or None if there is none to read."""
    try:
        return path.read_bytes() if path.is_file() and not path.is_symlink() else None
    except OSError:
        return None


def publish(path: Path, data: bytes, draft: Path) -> None:
    """Put a file in its place, in place of any that is there."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.unlink(missing_ok=True)
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        try:
            draft.replace(path)
        except OSError as error:
            if error.errno != errno.EXDEV:
                raise
            # A recipient's folder is on another drive. The next run completes a copy cut short.
            shutil.copyfile(draft, path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def append(path: Path, line: bytes) -> None:
    """Add a line to a file, or leave the file as it was."""
    with path.open("r+b", buffering=0) as file:
        end = file.seek(-1, os.SEEK_END) + 1
        # An editor may have saved it without its last line break.
        line = line if file.read() == b"\n" else b"\r\n" + line
        if file.write(line) != len(line):
            file.truncate(end)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def remove_stray_drafts(folder: Path) -> None:
    with contextlib.suppress(OSError):
        for draft in folder.glob(_STRAY_DRAFTS):
            draft.unlink()


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Explain a failure of the block to write `path`."""
    try:
        yield
    except OSError as error:
        reason = "Not a directory" if isinstance(error, FileExistsError) else error.strerror
        raise SpreadmarkError(f"{path} cannot be written: {reason}.", "unwritable_file") from None

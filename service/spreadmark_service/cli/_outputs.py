"""Write files whole or not at all, and never over an input."""

import contextlib
import os
import secrets
import sys
from pathlib import Path

from spreadmark import SpreadmarkError
from spreadmark_service.cli._inputs import STANDARD_STREAM

# A device and an inode, which are the same by every link to a file and every spelling of its name.
_Identity = tuple[int, int]


class Outputs:
    """The files that one command writes."""

    def __init__(self, *, force: bool) -> None:
        self._force = force
        self._inputs: set[_Identity] = set()
        self._written: set[_Identity] = set()

    def protect(self, path: str) -> None:
        """Count a file among the inputs."""
        with contextlib.suppress(OSError):
            status = os.fstat(sys.stdin.fileno()) if path == STANDARD_STREAM else Path(path).stat()
            self._inputs.add((status.st_dev, status.st_ino))

    def check(self, path: Path) -> None:
        """Raise unless `path` may be written."""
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
        if not self._force:
            raise _exists(path)

    def write(self, path: Path, data: bytes) -> None:
        """Write a file, and any folders above it that are missing."""
        draft = path.with_name(f".spreadmark-{secrets.token_hex(8)}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            # Only now that its folders exist does a path such as new/../photo.jpg lead anywhere.
            self.check(path)
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            self._publish(draft, path)
        except OSError as error:
            reason = "Not a directory" if isinstance(error, FileExistsError) else error.strerror
            detail = f"{path} cannot be written: {reason}."
            raise SpreadmarkError(detail, "unwritable_file") from None
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()
        if identity := _identity(path):
            self._written.add(identity)

    def _publish(self, draft: Path, path: Path) -> None:
        if not self._force:
            try:
                # Unlike a rename, a link fails if another program has taken the name meanwhile.
                return os.link(draft, path)
            except FileExistsError:
                raise _exists(path) from None
            except OSError:  # memory cards and some network drives have no hard links
                self.check(path)
        draft.replace(path)


def _identity(path: Path) -> _Identity | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _exists(path: Path) -> SpreadmarkError:
    return SpreadmarkError(f"{path} exists already. Add --force to replace it.", "output_exists")

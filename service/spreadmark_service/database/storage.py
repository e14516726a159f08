"""Where a stored file's bytes lie: in its own row, or in the store that STORAGE_URL names.

A file is written before the row that names it, and deleted after. So a crash can leave a stray
file, which is swept, but never a row without its file.
"""

import contextlib
import functools
import secrets
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from spreadmark_service.database.outages import StorageError
from spreadmark_service.settings import Settings

if TYPE_CHECKING:
    from obstore.store import ObjectStore


class Kept(NamedTuple):
    """The two columns of a row that holds a file."""

    file: str | None
    data: bytes
    """Empty if there is a `file`."""


class Storage:
    """Blocking calls, safe on any thread. They raise `StorageError` while the store is down."""

    def __init__(self, settings: Settings) -> None:
        self._url = settings.storage_url

    def put(self, data: bytes) -> Kept:
        if self._url is None:
            return Kept(None, data)
        with _answering():
            self._store.put(file := secrets.token_hex(16), data)
        return Kept(file, b"")

    def get(self, kept: Kept) -> bytes:
        if kept.file is None:
            return kept.data
        with _answering():
            return bytes(self._store.get(kept.file).bytes())

    def delete(self, files: Iterable[str | None]) -> None:
        """Delete files whose rows are gone. This never fails, since a sweep gets the rest."""
        with contextlib.suppress(StorageError), _answering():
            if names := list(filter(None, files)):
                self._store.delete(names)

    def require_reachable(self) -> None:
        if self._url is not None:
            with _answering():
                next(iter(self._store.list("absent")), None)

    @property
    def _store(self) -> "ObjectStore":
        if self._url is None:
            raise StorageError("Some files are in a store, and SPREADMARK_STORAGE_URL is unset.")
        return _store_at(self._url)


@functools.cache
def _store_at(url: str) -> "ObjectStore":
    from obstore.store import from_url

    return from_url(url)


@contextlib.contextmanager
def _answering() -> Iterator[None]:
    from obstore.exceptions import BaseError

    try:
        yield
    except (BaseError, OSError) as error:
        raise StorageError("The file store does not answer, or lacks the file.") from error

"""The places that STORAGE_URL can name: a folder, and a bucket. Each fails with `OSError`."""

import contextlib
import datetime
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit
from urllib.request import url2pathname

if TYPE_CHECKING:
    from obstore.store import S3Store

_SILENCE_SECONDS, _TRANSFER_SECONDS = 5, 100
_SENT_QUICKLY_BYTES = 256 * 1024


class Folder:
    """Not obstore's, which would not wait for the disk."""

    def __init__(self, url: str) -> None:
        self._root = Path(url2pathname(urlsplit(url).path))

    def put(self, name: str, data: bytes) -> None:
        path = self._root / name
        _make_folder(path.parent)
        with path.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        _sync(path.parent)

    def get(self, name: str) -> bytes:
        return (self._root / name).read_bytes()

    def delete(self, names: list[str]) -> None:
        for name in names:
            (self._root / name).unlink(missing_ok=True)

    def names(self, part: str) -> Iterator[str]:
        with contextlib.suppress(FileNotFoundError):
            yield from (f"{part}/{path.name}" for path in (self._root / part).iterdir())

    def is_bare(self) -> bool:
        return not (self._root.exists() and any(self._root.iterdir()))

    def probe(self) -> None:
        _make_folder(self._root)
        os.scandir(self._root).close()


class Bucket:
    def __init__(self, url: str) -> None:
        # As with our own variables, an empty one counts as unset. obstore would use it.
        for name, value in list(os.environ.items()):
            if name.startswith("AWS_") and not value:
                os.environ.pop(name, None)
        with _as_os_errors():
            self._quick = _client(url, _SILENCE_SECONDS)
            self._patient = _client(url, _TRANSFER_SECONDS)

    def put(self, name: str, data: bytes) -> None:
        # A store is silent until it has the whole file, so first see that it answers at all.
        if is_large := len(data) > _SENT_QUICKLY_BYTES:
            self.probe()
        with _as_os_errors():
            # The parts of an upload that a crash cut short would be hidden from the sweep.
            (self._patient if is_large else self._quick).put(name, data, use_multipart=False)

    def get(self, name: str) -> bytes:
        with _as_os_errors():
            return bytes(self._quick.get(name).bytes())

    def delete(self, names: list[str]) -> None:
        with _as_os_errors():
            self._quick.delete(names)

    def names(self, part: str) -> Iterator[str]:
        with _as_os_errors():
            yield from (file["path"] for batch in self._quick.list(part) for file in batch)

    def probe(self) -> None:
        with contextlib.suppress(FileNotFoundError), _as_os_errors():
            self._quick.head("absent")


def _client(url: str, silence_seconds: int) -> "S3Store":
    from obstore.store import S3Store

    second = datetime.timedelta(seconds=1)
    return S3Store.from_url(
        url,
        client_options={
            "allow_http": True,  # for an endpoint that is given so
            "connect_timeout": 2 * second,
            "read_timeout": silence_seconds * second,
            "timeout": _TRANSFER_SECONDS * second,
        },
        retry_config={
            "max_retries": 2,
            "retry_timeout": 2 * second,
            "backoff": {"init_backoff": second / 10, "max_backoff": second / 2, "base": 2},
        },
    )


@contextlib.contextmanager
def _as_os_errors() -> Iterator[None]:
    from obstore.exceptions import BaseError

    try:
        yield
    except BaseError as error:
        raise OSError(str(error)) from error


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(mode=0o700, exist_ok=True)
        _sync(folder.parent)


def _sync(folder: Path) -> None:
    """Make a folder's new entries outlast a loss of power."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)

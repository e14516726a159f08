"""Tell a document from an image file, and open it with the adapter for its kind."""

import importlib
import re
from collections.abc import Callable

from spreadmark._documents.base import Document
from spreadmark._documents.limits import Budget
from spreadmark._images import Readable
from spreadmark._images.recognising import supported_format

# Each adapter is loaded when its first file comes. An encrypted Office file is a compound file.
_ADAPTERS = {"package": rb"PK\x03\x04|\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "pdf": rb".{0,1024}%PDF-"}
_START = 2048


def is_document(file: Readable) -> bool:
    """Say whether a file, or its start, is a document's. Only opening it can make sure."""
    return isinstance(file, bytes) and _adapter_for(file) is not None


def open_document(data: bytes, budget: Budget) -> Document:
    """Open a file that `is_document`."""
    adapter = importlib.import_module(f"{__package__}.{_adapter_for(data)}")
    opened: Callable[[bytes, Budget], Document] = adapter.opened
    return opened(data, budget)


def _adapter_for(data: bytes) -> str | None:
    start = data[:_START]
    names = (name for name, sign in _ADAPTERS.items() if re.match(sign, start, re.DOTALL))
    return None if supported_format(start) else next(names, None)

"""The encoding that a file declares."""

import codecs

# UTF-32's marks come first, as one of them starts with UTF-16's.
_MARKED = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}


def marked_encoding(data: bytes) -> str | None:
    """Return the encoding that a file's byte order mark declares."""
    return next((name for marks, name in _MARKED.items() if data.startswith(marks)), None)

"""Read the files that a command is given. The path `-` is standard input."""

import sys
from pathlib import Path

from spreadmark import SpreadmarkError
from spreadmark.saving import encoding_of

STANDARD_STREAM = "-"


def read_bytes(path: str, most: int = -1) -> bytes:
    try:
        if path == STANDARD_STREAM:
            return sys.stdin.buffer.read(most)
        with Path(path).open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise unreadable(error) from None


def read_text(path: str) -> str:
    """Return what someone typed into a file, without the byte order mark and the final newline."""
    data = read_bytes(path)
    try:
        text = data.decode(encoding_of(data) or "utf-8")
    except UnicodeDecodeError:
        text = None
    if text is None or "\0" in text:
        raise SpreadmarkError("It is not text. Save it as UTF-8.", "unreadable_file")
    return text.rstrip("\r\n")


def unreadable(error: OSError) -> SpreadmarkError:
    return SpreadmarkError(f"It cannot be read: {error.strerror}.", "unreadable_file")

"""A TOML file that holds secrets. Its faults name a line, and quote nothing that is in it."""

import bisect
import contextlib
import re
import tomllib
from pathlib import Path
from typing import Any

from spreadmark.saving import encoding_of

_LONGEST_NAME = 64
NAME_RULE = f"a name has 1 to {_LONGEST_NAME} printable characters, and no space at either end"


def is_name(text: str) -> bool:
    """Say whether a key or a token can be called this in a form, a header and a log."""
    return 0 < len(text) <= _LONGEST_NAME and text.isprintable() and text == text.strip()


class Document:
    def __init__(self, path: str | Path) -> None:
        self._path = Path(path).expanduser()
        self._lines = self._text().split("\n")
        try:
            self.values = tomllib.loads("\n".join(self._lines))
        except tomllib.TOMLDecodeError as error:
            # Only its numbers are kept, since tomllib's words may quote the file.
            place = re.search(r"\(at line (\d+), column \d+\)$", str(error))
            line = int(place[1]) if place else self._line_of("")
            raise self._fault_at(
                line, "this is not valid TOML. Put text in quotes, and use each name once"
            ) from None

    def fault(self, problem: str, *names: str) -> ValueError:
        """Return an error about the value that `names` lead to, or else about the first line."""
        return self._fault_at(self._line_of(*names), problem)

    def _fault_at(self, line: int, problem: str) -> ValueError:
        return ValueError(f"{self._path}, line {line}: {problem}")

    def _text(self) -> str:
        try:
            data = self._path.read_bytes()
        except OSError as error:
            # The path is not quoted: it may be a secret, set in the wrong variable.
            raise ValueError(f"the file that it names cannot be read: {error.strerror}") from None
        try:
            return data.decode(encoding_of(data) or "utf-8")
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise self._fault_at(line, "this is not text in UTF-8") from None

    def _line_of(self, *names: str) -> int:
        """Return where a value starts. tomllib keeps no places, so beginnings are parsed."""

        def is_begun_by(line: int) -> bool:
            for end in range(line, len(self._lines) + 1):  # on to the end of a value of many lines
                with contextlib.suppress(tomllib.TOMLDecodeError):
                    return _holds(tomllib.loads("\n".join(self._lines[:end]) + "\n"), names)
            return True  # it is part of a value that never ends

        return bisect.bisect_left(range(1, len(self._lines)), True, key=is_begun_by) + 1


def _holds(table: Any, names: tuple[str, ...]) -> bool:
    return not names or (names[0] in table and _holds(table[names[0]], names[1:]))

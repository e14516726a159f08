"""Where each marked photo goes."""

import os
from collections.abc import Sequence
from pathlib import Path

from spreadmark.copies import Layout
from spreadmark.saving import extension_of, with_extension
from spreadmark_service.cli._inputs import STANDARD_STREAM
from spreadmark_service.cli._session import usage_error
from spreadmark_service.cli._sources import InputFile, is_folder


def names_folder(output: str) -> bool:
    """Say whether a path is a folder, or is written as one."""
    return is_folder(output) or output.endswith(("/", os.sep, "/.", "/.."))


def require_folder(output: str, sources: Sequence[InputFile], what: str) -> None:
    """Refuse to put several `what` into a file, or what has no name into a folder."""
    names_file = output == STANDARD_STREAM or extension_of(Path(output)) or Path(output).is_file()
    if names_file and not names_folder(output):
        raise usage_error(f"Several {what} need a folder as their --output, such as marked/.")
    if any(source.path == STANDARD_STREAM for source in sources):
        way_out = "Save it as a file first" if what == "copies" else "Give a file as its --output"
        raise usage_error(f"Standard input has no name. {way_out}.")


class Destination:
    """One file for one photo. Otherwise a folder, in which photos keep their names."""

    def __init__(self, output: str, sources: Sequence[InputFile]) -> None:
        self._path = Path(output)
        self._is_folder = len(sources) != 1 or sources[0].in_folder or names_folder(output)
        self._layout = Layout(source.name for source in sources)
        if self._is_folder:
            require_folder(output, sources, "photos")

    @property
    def extension(self) -> str | None:
        """The extension of the format that an output file's name asks for."""
        return None if self._is_folder else extension_of(self._path)

    def path(self, source: InputFile, extension: str) -> Path:
        """Return where a photo's copy goes."""
        if self._is_folder:
            return self._path / self._layout.path(source.name, extension)
        return with_extension(self._path, extension)

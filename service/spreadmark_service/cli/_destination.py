"""Where each marked photo goes."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from spreadmark_service.cli._inputs import STANDARD_STREAM
from spreadmark_service.cli._session import usage_error
from spreadmark_service.cli._sources import Source, is_folder
from spreadmark_service.cli._suffixes import extension_of, with_extension


def names_folder(output: str) -> bool:
    """Say whether a path is a folder, or is written as one."""
    return is_folder(output) or output.endswith(("/", os.sep, "/.", "/.."))


class Destination:
    """One file for one photo. Otherwise a folder, in which photos keep their names."""

    def __init__(
        self, output: str, sources: Sequence[Source], *, many_copies: bool = False
    ) -> None:
        self._path = Path(output)
        several = many_copies or len(sources) != 1 or sources[0].in_folder
        self._is_folder = several or names_folder(output)
        self._stems = Counter(_stem(s.name) for s in sources if extension_of(s.name))
        names_file = output == STANDARD_STREAM or extension_of(self._path) or self._path.is_file()
        if several and names_file and not names_folder(output):
            what = "copies" if many_copies else "photos"
            raise usage_error(f"Several {what} need a folder as their --output, such as marked/.")
        if self._is_folder and any(source.path == STANDARD_STREAM for source in sources):
            way_out = "Save it as a file first" if many_copies else "Give a file as its --output"
            raise usage_error(f"Standard input has no name. {way_out}.")

    @property
    def extension(self) -> str | None:
        """The extension of the format that an output file's name asks for."""
        return None if self._is_folder else extension_of(self._path)

    def path(self, source: Source, extension: str, *, within: str = "") -> Path:
        """Return where a photo's copy goes, if need be `within` a folder of the output."""
        if not self._is_folder:
            return with_extension(self._path, extension)
        # A phone's IMG_1.HEIC and IMG_1.JPG must not both become IMG_1.jpg.
        has_twin = self._stems[_stem(source.name)] > 1
        return with_extension(self._path / within / source.name, extension, keep_suffix=has_twin)


def _stem(name: Path) -> str:
    return str(name.with_suffix("") if name.name else name).casefold()

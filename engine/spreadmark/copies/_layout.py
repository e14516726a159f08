"""Where each copy lies, under names that are safe and distinct on any file system."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from pathlib import PurePath, PurePosixPath

from spreadmark._recipients.names import cased_name, normal_name
from spreadmark._unicode import normalised
from spreadmark.saving import DOCUMENT_TYPES, extension_of, with_extension

# File systems allow 255 bytes, but on Windows the whole path has 260 characters.
_MOST_BYTES = 80
# This leaves room for a number and a second extension.
_MOST_FILE_BYTES = 230
_DIGEST_DIGITS = 12
_PUNCTUATION = " ._-+@&(),'"
# Windows keeps these for devices, whatever follows a dot.
_DEVICE = r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?"
_RESERVED = re.compile(rf"{_DEVICE}|manifest\.csv|failures\.csv", re.I)
# What Windows refuses, and what would make a name read backwards.
_NOT_IN_A_FILE_NAME = re.compile('[\0-\x1f\x7f<>:"|?*\u202a-\u202e\u2066-\u2069]')


class Layout:
    """The places of the copies of photos with these names, which may be relative paths.

    `twins` are recipients who differ from another only by case. Their folders end in a digest.

    >>> Layout(["a.heic", "a.jpg"]).path("a.heic", "jpg", "Desk A")
    'Desk A/a.heic.jpg'
    """

    def __init__(self, names: Iterable[str | PurePath] = (), twins: Iterable[str] = ()) -> None:
        self._twins = set(twins)
        images = (p for p in map(PurePath, names) if extension_of(p) not in (None, *DOCUMENT_TYPES))
        self._stems = Counter(map(_stem, images))

    def path(self, name: str | PurePath, extension: str, recipient: str | None = None) -> str:
        """Return the path of a photo's copy, which is in `recipient`'s folder if there is one."""
        # A phone's IMG_1.HEIC and IMG_1.JPG must not both become IMG_1.jpg.
        has_twin = self._stems[_stem(PurePath(name))] > 1
        folder = "" if recipient is None else folder_name(recipient)
        if recipient in self._twins:
            folder += f"~{_digest(cased_name(recipient))}"
        return with_extension(PurePath(folder, name), extension, keep_suffix=has_twin).as_posix()


def folder_name(recipient: str) -> str:
    """Return the name itself where that is safe, or else what is safe of it, `~` and a digest.

    It depends on no other name in the list, so a list can grow between two runs.
    """
    name = normalised("NFC", recipient)
    kept = "".join(c if _is_safe(c) else "_" for c in normalised("NFKC", name))
    kept = _cut(kept, _MOST_BYTES).lstrip(_PUNCTUATION).rstrip(" .")
    if _RESERVED.fullmatch(kept):
        kept = kept.replace(".", "_")
    elif kept == name and normal_name(name.upper()) == normal_name(name):  # to Windows, ı is i
        return name
    return f"{kept or 'recipient'}~{_digest(normal_name(name))}"


def safe_names(names: Iterable[str]) -> list[str]:
    """Return names for a `Layout`, from those that uploads came with, which may be anything.

    >>> safe_names(["../a.jpg", "A.jpg", "day 2/a.jpg", ""])
    ['a.jpg', 'A (2).jpg', 'day 2/a.jpg', 'photo']
    """
    safe, tries = [], Counter[str]()
    taken, stems = set[str](), set[str | None]()
    for plain in map(_plain_path, names):
        while True:
            tries[_folded(plain)] += 1
            number = tries[_folded(plain)]
            path = plain if number == 1 else plain.with_stem(f"{plain.stem} ({number})")
            # A name that is another's stem would become the other, on gaining its extension.
            name, stem = (
                _folded(path),
                _folded(path.with_suffix("")) if extension_of(path) else None,
            )
            if name not in taken and name not in stems and stem not in taken:
                break
        taken.add(name)
        stems.add(stem)
        safe.append(str(path))
    return safe


def _plain_path(name: str) -> PurePosixPath:
    parts = [part for part in map(_plain_part, re.split(r"[/\\]", name)) if part] or ["photo"]
    folders = [f"{part}_" if extension_of(PurePosixPath(part)) else part for part in parts[:-1]]
    return PurePosixPath(*folders, parts[-1])


def _plain_part(part: str) -> str:
    part = _NOT_IN_A_FILE_NAME.sub("_", normalised("NFC", part))
    suffix = PurePosixPath(part).suffix if extension_of(PurePosixPath(part)) else ""
    part = (_cut(part.removesuffix(suffix), _MOST_FILE_BYTES) + suffix).rstrip(" .")
    return f"_{part}" if re.fullmatch(_DEVICE, part, re.I) else part


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_DIGITS]


def _cut(text: str, size: int) -> str:
    return text.encode(errors="replace")[:size].decode(errors="ignore")


def _folded(path: PurePath) -> str:
    return str(path).upper().casefold()


def _stem(name: PurePath) -> str:
    return str(name.with_suffix("") if name.name else name).casefold()


def _is_safe(character: str) -> bool:
    # Some file systems pass over variation selectors, joiners and fillers, which cannot be seen.
    is_unseen = re.search("VARIATION|JOINER|FILLER", unicodedata.name(character, ""))
    return character in _PUNCTUATION or (
        unicodedata.category(character)[0] in "LMN" and not is_unseen
    )

"""A folder's name for each recipient, which is safe and distinct on any file system."""

import hashlib
import re
import unicodedata

from spreadmark.photo._recipients import normal_name

# File systems allow 255 bytes, but on Windows the whole path has 260 characters.
_MOST_BYTES = 80
_DIGEST_DIGITS = 12
_PUNCTUATION = " ._-+@&(),'"
# Windows keeps the first names for devices, whatever follows a dot. The last is our own.
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?|manifest\.csv", re.I)


def folder_name(recipient: str) -> str:
    """Return the name itself where that is safe, or else what is safe of it, `~` and a digest.

    It depends on no other name in the list, so a list can grow between two runs.
    """
    name = unicodedata.normalize("NFC", recipient)
    kept = "".join(c if _is_safe(c) else "_" for c in unicodedata.normalize("NFKC", name))
    kept = kept.encode()[:_MOST_BYTES].decode(errors="ignore").lstrip(_PUNCTUATION).rstrip(" .")
    if _RESERVED.fullmatch(kept):
        kept = kept.replace(".", "_")
    elif kept == name and normal_name(name.upper()) == normal_name(name):  # to Windows, ı is i
        return name
    digest = hashlib.sha256(normal_name(name).encode()).hexdigest()[:_DIGEST_DIGITS]
    return f"{kept or 'recipient'}~{digest}"


def _is_safe(character: str) -> bool:
    # Some file systems pass over variation selectors, joiners and fillers, which cannot be seen.
    is_unseen = re.search("VARIATION|JOINER|FILLER", unicodedata.name(character, ""))
    return character in _PUNCTUATION or (
        unicodedata.category(character)[0] in "LMN" and not is_unseen
    )

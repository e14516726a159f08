"""Find the file names that would give away someone on the list whom a report must not name."""

import re
from collections.abc import Collection, Iterable, Iterator
from urllib.parse import unquote

from spreadmark._recipients.names import normal_name
from spreadmark._recipients.people import addresses_in
from spreadmark._unicode import normalised

# A copy's folder is named with no more than a long name's start, and then with its digest.
_TELLING_LETTERS = 16
_DIGEST = re.compile(r"~[0-9a-f]{12}", re.IGNORECASE)
# Shorter names count only as whole words, since they lie within most file names by chance.
_FEWEST_LETTERS = 3
_WORD = re.compile(r"\d+|[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_NOT_A_LETTER = re.compile(r"[\W_]+")
_AS_LATIN_1 = {0xDC00 + byte: byte for byte in range(0x80, 0x100)}


def revealing(files: Collection[str], names: Iterable[str], matched: Iterable[str]) -> set[str]:
    """Return the files whose names hold one of `names` that is not `matched`, however spelt."""
    allowed, parts, words = set(map(normal_name, matched)), set[str](), set[str]()
    known = {word for name in allowed for word in _words_of(name)}
    for name in names if files else ():
        if normal_name(name) not in allowed:
            addresses = addresses_in(name)
            for spelling in (name, *addresses, *name.partition("<")[:1]):
                letters = _letters(spelling)[:_TELLING_LETTERS]
                is_short = letters.isascii() and len(letters) < _FEWEST_LETTERS
                (words if is_short else parts).add(letters)
            words.update(_letters(address.partition("@")[0]) for address in addresses)
            # A surname or a first name tells as much.
            words.update(set(_words_of(name)) - known)
            if not name.isascii():
                # Some programs drop or replace each letter that is not ASCII.
                words.add(_letters(name.encode("ascii", "ignore").decode()))
                parts.update([] if _letters(name) else [name.strip()])

    def reveals(file: str) -> bool:
        text = unquote(file).translate(_AS_LATIN_1)
        letters, pieces = _letters(text), _WORD.findall(normalised("NFD", text))
        runs = (pieces[at : at + n] for at in range(len(pieces)) for n in (1, 2, 3))
        return (
            bool(_DIGEST.search(text))
            or any("".join(run).lower() in words for run in runs)
            or any(part in letters or part in text for part in parts)
        )

    return set(filter(reveals, files))


def _words_of(name: str) -> Iterator[str]:
    words = map(_letters, _NOT_A_LETTER.split(re.sub(r"@\S+", "", name)))
    return (word for word in words if len(word) >= _FEWEST_LETTERS and not word.isdecimal())


def _letters(text: str) -> str:
    """Return a text's letters and digits, without case or accents."""
    return _NOT_A_LETTER.sub("", normalised("NFD", normalised("NFKC", text).upper().casefold()))

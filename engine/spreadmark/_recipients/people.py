"""Tell one person from several: in a name that is really a list, or in names that look alike."""

import re
from collections.abc import Iterable

from spreadmark._keys import Key
from spreadmark._recipients.names import cased_name, id_of, normal_name
from spreadmark.errors import InvalidValueError

# The look-behind makes a long word cost one try, and not one for each of its letters.
_ADDRESS = re.compile(
    r"""(?<![^\s@,;|/<>()"，、；:])[^\s@,;|/<>()"，、；:]++@[\w-]++(?:\.[\w-]++)++"""
)
_BETWEEN_NAMES = re.compile(r"[\r\n\t,;，、；]")
_NAME = re.compile(r"[^\W\d][^=]*")
# A law firm's name has up to five parts, and a postal address as many lines.
_MOST_PARTS = 7
_FEWEST_ADDRESSEES = 3


def addresses_in(text: str) -> list[str]:
    """Return the e-mail addresses in a text, each once."""
    found = _ADDRESS.findall(text) if "@" in text else []
    return list({address.strip("'").casefold(): address for address in found}.values())


def person_of(name: str) -> str:
    """Return what is equal for two spellings only if they are surely of one person.

    Case does not count in an e-mail address. Elsewhere it may, as in the ids aB3xK9 and Ab3Xk9.

    >>> person_of(" Ada@Example.com"), person_of("aB3xK9")
    ('ada@example.com', 'aB3xK9')
    """
    return normal_name(name) if addresses_in(name) else cased_name(name)


def each_person(names: Iterable[str]) -> tuple[list[str], list[str]]:
    """Return the first name for each id, and the twins: other people who have one of those ids."""
    firsts: dict[str, str] = {}
    twins: dict[str, str] = {}
    for name in names:
        first = firsts.setdefault(normal_name(name), name)
        if name != first and (person := person_of(name)) != person_of(first):
            twins.setdefault(person, name)
    return list(firsts.values()), list(twins.values())


def addressees_in(line: str) -> list[str]:
    """Return the addresses of a line that was copied from a mail's To field, and of no other.

    Two addresses may as well be one person's, and a name that has none would be lost.
    """
    if len(addresses := addresses_in(line)) < _FEWEST_ADDRESSEES:
        return []
    # Outlook parts people by semicolons, and leaves a comma in a name without quotes.
    parts = re.sub(r'"[^"]*+"', "", line).split(";" if ";" in line else ",")
    rest = (_ADDRESS.sub("", part.partition("<")[2] or part) for part in parts)
    return [] if "".join(rest).strip(" \t<>,'") else addresses


def several_in(name: str) -> str | None:
    """Return words such as "12 addresses" if a name is really a list."""
    if name.count("@") > 1 and (count := len(addresses_in(name))) > 1:
        return f"{count:,} addresses"
    if len(parts := _BETWEEN_NAMES.split(name)) > _MOST_PARTS:
        count = len({part.strip() for part in parts if _NAME.fullmatch(part.strip())})
        return f"{count:,} names" if count > _MOST_PARTS else None
    return None


def check_recipient(name: str) -> None:
    """Raise the error that `embed` would for this `recipient`: it is blank, or really a list.

    >>> check_recipient("agency-a@example.com")
    """
    id_of(one_recipient(name), Key("any"))


def one_recipient(name: str) -> str:
    """Check the name that a copy is about to be marked for."""
    if isinstance(name, str) and (several := several_in(name)):
        raise InvalidValueError(
            f"`recipient` takes one person, and this is {several}. One copy for them all could "
            "not say whose leaked. Give them as `recipients`, one on each line.",
            "several_recipients",
        )
    return name

"""Recipient id version 1, specified in docs/recipient-format.md: the message made from a name."""

import re
from collections.abc import Iterable

from spreadmark._keys import Key
from spreadmark._unicode import normalised
from spreadmark.errors import InvalidValueError

ID_BYTES = 8
MAX_RECIPIENTS = 100_000

# Spelled out, since `str.strip` may change with Unicode. The last two are the zero-width space and
# the byte order mark, which editors and spreadsheets leave behind unseen.
_BLANKS = (
    "\t\n\v\f\r\x1c\x1d\x1e\x1f \x85\xa0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007"
    "\u2008\u2009\u200a\u2028\u2029\u202f\u205f\u3000\u200b\ufeff"
)
_LIST_FILE = re.compile(r".{1,300}\.(csv|tsv|txt|xlsx?|ods)", re.IGNORECASE)
_LINE_BREAKS = re.compile("[\n\v\f\r\x1c\x1d\x1e\x85\u2028\u2029]+")


def trimmed(name: str) -> str:
    """Return a name without the blanks at its ends."""
    return name.strip(_BLANKS)


def normal_name(name: str) -> str:
    """Return the form in which two spellings of one recipient are equal. It may be empty."""
    return normalised("NFC", cased_name(name).casefold())


def cased_name(name: str) -> str:
    """Return the form in which two spellings are equal, unless they differ by case."""
    return normalised("NFD", _LINE_BREAKS.sub(" ", trimmed(name)))


def id_of(name: str, key: Key) -> bytes:
    """Check a name, and return its id."""
    return key.tag("recipient/1/id", _normal_bytes(name))[:ID_BYTES]


def _normal_bytes(name: str) -> bytes:
    if not isinstance(name, str):
        raise InvalidValueError(f"A recipient must be text, not {type(name).__name__}.")
    try:
        text = normal_name(name).encode()
    except UnicodeEncodeError:
        raise InvalidValueError("The recipient is not valid Unicode. Send it as UTF-8.") from None
    if not text:
        raise InvalidValueError("The recipient is blank. Give a name or address.", "empty_message")
    return text


def listed(recipients: Iterable[str] | str) -> list[str]:
    """Check a list to trace against, or text with one name a line, and leave out blank names."""
    if isinstance(recipients, str):
        if _LIST_FILE.fullmatch(recipients):
            raise InvalidValueError(
                f"recipients takes the names themselves, and {recipients!r} looks like the name "
                "of a file. Read the file, and give its text or a list."
            )
        recipients = _LINE_BREAKS.split(recipients)
    if isinstance(recipients, bytes | bytearray) or not isinstance(recipients, Iterable):
        raise InvalidValueError(
            "recipients must be a list of names, or text with one a line, "
            f"not {type(recipients).__name__}."
        )
    names = []
    for name in recipients:
        if not isinstance(name, str) or trimmed(name):
            _normal_bytes(name)
            names.append(name)
        if len(names) > MAX_RECIPIENTS:
            raise InvalidValueError(
                f"There are more than {MAX_RECIPIENTS:,} recipients. Trace the list in parts.",
                "too_many_recipients",
            )
    if not names:
        raise InvalidValueError("There are no recipients. List at least one.", "no_recipients")
    return names


def recipient_id(name: str, key: str) -> bytes:
    """Return the 8 bytes that a copy marked for a recipient carries as its message.

    Args:
        name: Any name or address. Case, blanks at its ends and how accents are composed do not
            count.
        key: The secret. Without it, an id says nothing about the name.

    >>> recipient_id("Agency-A@example.com ", "secret").hex()
    '61d96e8c45ce066a'
    """
    return id_of(name, Key(key))

"""The text of a file that someone saved, in whichever encoding their program chose."""

import codecs
import contextlib
import re

from spreadmark._recipients.rows import fault, quoted
from spreadmark.saving import encoding_of

_DOCUMENTS = {
    b"{\\rtf": "rich text",
    b"%PDF-": "a PDF",
    b"BEGIN:VCARD": "an address book",
    b"<?xml": "XML",
    b"<!DOCTYPE": "a web page",
    b"<html": "a web page",
}
# Python has these among its encodings, but no program saves a file in them.
_NOT_FOR_FILES = ("idna", "punycode", "raw-unicode-escape", "unicode-escape", "utf-7")
# What another code page's text looks like as Windows-1252: signs or capitals within words, or words
# that are all accents.
_NOT_WESTERN = re.compile(
    r"[^\0-\x7f\xa0À-ÖØ-öø-ÿŠšŒœŽž’–—“”€©®°«»]|[a-z][À-ÞŠŒŽ]|[À-ÿ]{4}|[a-z][“”€©®°«»][a-z]"
)


def decode_list(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """Return a list's text, and a remark if its encoding had to be judged from its looks."""
    for start, kind in _DOCUMENTS.items():
        if data.startswith(start):
            raise fault(f"It is {kind}. Save the list as CSV or as plain text, in UTF-8.")
    known = encoding_of(data) or (encoding and _code_page(encoding)) or _unmarked_utf16(data)
    remark = None
    try:
        text = data.decode(known or "utf-8")
    except UnicodeError:
        if known or b"\0" in data:
            raise fault(f"It is not text in {known or 'UTF-8'}.") from None
        text, remark = _as_western(data)
    if "\0" in text:
        raise fault("It is not text. Save the list as CSV or as plain text, in UTF-8.")
    # DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a"), remark


def _code_page(encoding: str) -> str:
    with contextlib.suppress(LookupError, ValueError):
        name = codecs.lookup(encoding).name
        if name not in _NOT_FOR_FILES and "a".encode(name):
            return name
    raise fault(f"There is no encoding {quoted(encoding)}. Try one such as cp1252.")


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[::2].count(0), data[1::2].count(0)
    # In Latin letters every other byte is 0. A stray one in UTF-8 must not pass for that.
    if abs(even - odd) <= len(data) / 8 or len(data) % 2:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _as_western(data: bytes) -> tuple[str, str]:
    """Read a file as Excel's plain CSV is written in western Europe and the Americas."""
    text = data.decode("cp1252", "replace")
    odd = _NOT_WESTERN.search(text)
    accent = odd or re.search(r"[^\0-\x7f]", text)
    lines = re.split(r"\r\n?|\n", text)
    number = len(re.findall(r"\r\n?|\n", text[: accent.start() if accent else 0]))
    line = f'line {number + 1} reads "{lines[number][:80]}"'
    if odd:
        raise fault(
            f"It is not UTF-8, and as Windows-1252 {line}. Save it as UTF-8, or name its encoding, "
            "as in `encoding` cp1251."
        )
    remark = f"The list is not UTF-8. As Windows-1252, {line}. If that is wrong, give `encoding`."
    return text, remark

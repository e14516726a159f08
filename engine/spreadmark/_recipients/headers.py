"""Recognise a list's header, and the column that names its people, by the usual headings."""

import re
from collections.abc import Sequence

from spreadmark._recipients.names import normal_name, trimmed
from spreadmark._recipients.people import addresses_in
from spreadmark._recipients.rows import TELLING_COLUMNS, TELLING_ROWS, Row

# A title and a few notes may stand above the header.
_HEADER_WITHIN_ROWS = 10
_LONGEST_HEADING = 80

_MAIL = (
    r"((work|contact|recipient) )?e ?mails?( ?(address(es)?|adressen?)| \d value)?|courriel|correo"
)
_NAME = (
    r"((full|first|last|given|family|display|user|contact|client|customer|recipient|sur|fore|vor"
    r"|nach) ?)?name[ns]?|(pré)?noms?|nombres?|apellidos?|(cog)?nomes?|(voor|achter)?naam"
)
_HEADING = re.compile(
    rf"{_MAIL}|({_NAME})(, ({_NAME}))?|recipients?|empfänger|destinat(aire|ario)s?"
)
_MAY_NAME_PEOPLE = re.compile(
    "name|naam|nom|mail|apellido|recipient|^(address|person|people|contact|client|customer|company"
    "|agency|id)e?s?$"
)
# These may as well be values or names, so they make a header only at the very top.
_OTHER_HEADING = re.compile(
    r"(mail|address(es)?|person|people|contact|client|customer|company|agency|id|journalist|outlet"
    r"|organi[sz]ation|firma|kontakt|adresse|role|title|phone|city|country|note|guest|reviewer)s?"
)
# One of these at the top of a single column may be its heading, or someone's name. So we ask.
_DOUBTFUL_HEADING = re.compile(
    r"(photographer|licensee|subscriber|member|employee|partner|attendee|participant|student|buyer"
    r"|vendor|supplier|publication|influencer|editor|author|user|account|handle|studio|team|brand"
    r"|department|magazine)s?|agencies|companies|staff|who|sen[dt] to|kunden?"
    r"|\w+ (recipient|contact|reviewer|customer|client|member|outlet)s"
    r"|\w+ (names?|ids?|numbers?|no\.|e ?mails?)|(.+ )?(list|\w*liste|\w*verteiler)|list of .+"
)
_TITLE = re.compile(r"\b(\w*liste?|recipients|report|export(ed)?|\w*verteiler)\b|:$", re.IGNORECASE)


def header_index(rows: Sequence[Row], column: str) -> int | None:
    """Return which row is surely the header: it has the heading asked for, or else a usual one."""
    found = None
    for at, row in enumerate(rows[:_HEADER_WITHIN_ROWS]):
        if _has_address(row):
            if found is not None or _is_a_person(row):
                break
        elif column and places(row, column):
            return at
        elif (found is None or row.filled > rows[found].filled) and _is_header(rows, at):
            found = at
    return found


def starts_with_people(rows: Sequence[Row]) -> bool:
    """Say whether rows with no usual heading surely have no header and no title either."""
    if len(rows) < 2 or _is_a_person(rows[0]):
        return True
    if any(row.filled > 1 for row in rows[:TELLING_ROWS]):
        return False
    addresses = list(map(_has_address, rows[:TELLING_ROWS]))
    is_over_addresses = sum(addresses) > 2 and all(addresses[2:])
    is_title = _TITLE.search(rows[0].text) and rows[1].line > rows[0].line + 1
    numbers = [row.text.isdecimal() for row in rows[:TELLING_ROWS]]
    is_over_numbers = sum(numbers) > 1 and all(numbers[2:]) and not numbers[0]
    # Where the rows below are of the same form, as "Blue list" is of "Red list", it is a name.
    alike = [bool(_DOUBTFUL_HEADING.fullmatch(plain(row.text))) for row in rows[:4]]
    is_heading = any(alike[:2]) and not any(alike[2:]) and not alike[-1]
    return addresses[0] or not (is_over_addresses or is_over_numbers or is_title or is_heading)


def places(row: Row, heading: str) -> list[int]:
    """Return the columns in which a row has this heading."""
    if heading.isdecimal():
        return []
    typed, word = trimmed(heading), plain(heading)
    exact = [i for i, cell in enumerate(row.cells) if cell == typed]
    return exact or [i for i, cell in enumerate(row.cells) if cell and plain(cell) == word]


def evident_column(header: Row | None, first: Row, used: Sequence[int]) -> int | None:
    """Return the column that names people, if no other could."""
    if len(used) == 1 or header is None:
        return used[0] if len(used) == 1 else None
    words = {i: plain(header.cell(i)) for i in used}
    # A column of names beside one of notes leaves no doubt. Beside addresses, it does.
    rivals = places(header, "recipient") or [
        i
        for i, word in words.items()
        if _HEADING.fullmatch(word) or _MAY_NAME_PEOPLE.search(word) or "@" in first.cell(i)
    ]
    is_sure = len(rivals) == 1 and _HEADING.fullmatch(words.get(rivals[0], ""))
    return rivals[0] if is_sure else None


def is_one_name_s_heading(row: Row) -> bool:
    """Say whether a row is such as "Surname, Given name"."""
    return row.filled == 2 and bool(_HEADING.fullmatch(plain(row.text)))


def plain(heading: str) -> str:
    return re.sub(r"[\s_-]+", " ", normal_name(heading[:_LONGEST_HEADING])).strip(" :#*")


def _has_address(row: Row) -> bool:
    return any(map(addresses_in, row.cells))


def _is_a_person(row: Row) -> bool:
    """Say whether a cell is an address, and not a note that mentions one."""
    return any(addresses_in(cell) and (" " not in cell or "<" in cell) for cell in row.cells)


def _is_header(rows: Sequence[Row], at: int) -> bool:
    """Judge a row by its words and by what stands around them, since "email" may be a value."""
    row = rows[at]
    below = [other for other in rows[at + 1 : at + TELLING_ROWS] if other.cells != row.cells]
    # Only a title stands above a header: it is narrower, or apart.
    is_on_top = all(other.filled < row.filled for other in rows[:at])
    is_on_top = is_on_top or row.line > rows[at - 1].line + 1 or (at < 3 and row.filled == 1)
    for index, word in enumerate(map(plain, row.cells[:TELLING_COLUMNS])):
        under = [other.cell(index) for other in below]
        is_mail = re.fullmatch(_MAIL, word) or (row.filled > 1 and re.search(r"\be?mail\b", word))
        if is_mail and "@" in "".join(under):
            return True
        is_no_value = not is_mail and word not in map(plain, under)
        if is_on_top and _HEADING.fullmatch(word) and (row.filled == 1 or is_no_value or not below):
            return True
    others = sum(bool(_OTHER_HEADING.fullmatch(plain(cell))) for cell in row.cells)
    return at == 0 and others == row.filled

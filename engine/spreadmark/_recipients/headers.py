"""Find a list's header, and the column that names its people."""

import re
from collections import Counter
from collections.abc import Sequence

from spreadmark._recipients.names import normal_name, trimmed
from spreadmark._recipients.people import addresses_in
from spreadmark._recipients.rows import TELLING_COLUMNS, Row

# A title and a few notes may stand above the header.
_HEADER_WITHIN_ROWS = 10
# So many rows show what a column holds.
_TELLING_ROWS = 200
_LONGEST_HEADING = 80
_MOST_COLUMNS = 16_384  # of a spreadsheet

_MAIL = r"((work|contact|recipient) )?e ?mail( ?(address(es)?|adressen?))?|courriel|correo"
_HALF_A_NAME = (
    r"((first|last|given|family|sur|fore|vor|nach) ?)?names?|first|last|(pré)?nom|nombre"
    r"|apellidos?|(cog)?nome|(voor|achter)?naam"
)
_MAIL_HEADING = re.compile(rf"({_MAIL})s?")
_HEADING = re.compile(
    rf"({_MAIL}|recipient|((full|first|last|sur|display|user|contact|client|customer|recipient) ?)?"
    r"name|empfänger|nom|destinataire|nombre|nome|destinatario|naam|namen)s?"
    rf"|({_HALF_A_NAME}), ({_HALF_A_NAME})"
)
# These are also what a column of roles holds, so one of them among other cells makes no header.
_HEADING_OR_VALUE = re.compile(
    r"(mail|address(es)?|person|people|contact|client|customer|company|agency|id)s?"
)
# These tell a header from a person's row, but do not say which column names people.
_OTHER_HEADING = re.compile(
    r"(journalist|outlet|publication|organi[sz]ation|firma|kontakt|adresse|role|title|phone|city"
    r"|country|note|fee|date)s?|guests|reviewers"
)
_OVER_ADDRESSES = re.compile("mail|add?ress|[ck]onta[ck]t")
_NAMES_PEOPLE = re.compile("name|naam|nom|mail|apellido|recipient")
_SENTENCE = re.compile(r"[^<(,;\s]++( [^<(,;\s]++)+")
_TITLE = re.compile(r"\b(\w*liste?|recipients|report|export(ed)?|\w*verteiler)\b|:$", re.IGNORECASE)


def header_index(rows: Sequence[Row], column: str | None) -> int | None:
    """Return which row is the header: one with the heading asked for, or else a usual heading."""
    found = None
    for at, row in enumerate(rows[:_HEADER_WITHIN_ROWS]):
        if _has_address(row):
            is_a_note = row.filled == 1 and _SENTENCE.fullmatch(row.cells[0])
            if found is not None or not is_a_note:
                break  # the people have begun
        elif column and places(row, column):
            return at
        elif (found is None or row.filled > rows[found].filled) and _is_header(rows, at):
            found = at
    return found


def title_count(rows: Sequence[Row]) -> int:
    """Return how many rows at the top of a list with no header are a title."""
    for count, row in enumerate(rows[:_HEADER_WITHIN_ROWS]):
        below = rows[count : count + _TELLING_ROWS]
        if count and len(below) > 1:
            # Anything less sure is kept: a needless copy does less harm than a missing one.
            stands_apart = row.line - rows[count - 1].line > below[1].line - row.line
            is_worded = bool(_TITLE.search(" ".join(rows[0].cells).strip()))
            if stands_apart + is_worded + all(map(_has_address, below)) >= 2:
                return count
        if row.filled > 1 or _has_address(row):
            break
    return 0


def places(row: Row, heading: str) -> list[int]:
    """Return the columns in which a row has this heading."""
    if heading.isdecimal():
        return []
    typed, word, cells = trimmed(heading), plain(heading), row.cells[:_MOST_COLUMNS]
    exact = [i for i, cell in enumerate(cells) if cell == typed]
    return exact or [i for i, cell in enumerate(cells) if cell and plain(cell) == word]


def evident_column(header: Row | None, body: Sequence[Row], used: Sequence[int]) -> int | None:
    """Return the column that names people, if no other could."""
    if len(used) == 1:
        return used[0]
    if header is None:
        columns = {i: [row.cell(i) for row in body[:_TELLING_ROWS]] for i in used}
        rivals = [i for i in used if not _are_labels(columns[i])]
        return (
            rivals[0] if len(rivals) == 1 and all(map(addresses_in, columns[rivals[0]])) else None
        )
    if named := places(header, "recipient"):
        return named[0] if len(named) == 1 else None
    # A column of names beside one of notes leaves no doubt. Beside addresses, it does.
    rivals = [i for i in used if _may_name_people(header.cell(i), body[0].cell(i))]
    is_sure = len(rivals) == 1 and _HEADING.fullmatch(plain(header.cell(rivals[0])))
    return rivals[0] if is_sure else None


def is_one_name_s_heading(row: Row) -> bool:
    """Say whether a row is such as "Surname, Given name"."""
    return row.filled == 2 and bool(_HEADING.fullmatch(plain(", ".join(filter(None, row.cells)))))


def plain(heading: str) -> str:
    return re.sub(r"[\s_-]+", " ", normal_name(heading[:_LONGEST_HEADING])).strip(" :#*")


def _is_header(rows: Sequence[Row], at: int) -> bool:
    """Judge a row by its words and by what stands under them, since "email" may be a value."""
    row, above = rows[at], rows[:at]
    below = [other for other in rows[at + 1 : at + _TELLING_ROWS] if other.cells != row.cells]
    is_alone = row.filled == 1
    sure = likely = 0
    for index, cell in enumerate(row.cells[:TELLING_COLUMNS]):
        if not (word := plain(cell)):
            continue
        is_usual = _is_usual(word) or bool(_OTHER_HEADING.fullmatch(word))
        if not (is_usual or _OVER_ADDRESSES.search(word)):
            continue
        under = [value for other in below if (value := other.cell(index))]
        if not is_alone and any(plain(value) == word for value in under):
            continue
        mostly_addresses = 2 * sum("@" in value for value in under) > len(under)
        if mostly_addresses and not is_alone and _OVER_ADDRESSES.search(word):
            sure += 2
        elif _HEADING.fullmatch(word) and (
            is_alone or not _MAIL_HEADING.fullmatch(word) or _may_be_addresses(under)
        ):
            sure += 1
        else:
            likely += is_usual
    # Below a row that is as wide, "Agency" or "Client" is a value. A narrower one is a title.
    is_on_top = all(other.filled < row.filled for other in above)
    if is_on_top or (at < 3 and row.line > above[-1].line + 1):
        return sure > 0 or likely >= min(2, row.filled)
    is_titled = bool(_TITLE.search(above[0].cell(0)))
    return sure > 0 and (is_titled or (at < 3 if is_alone else sure + likely >= 2))


def _may_be_addresses(values: Sequence[str]) -> bool:
    return not values or any("@" in value for value in values)


def _has_address(row: Row) -> bool:
    return any(map(addresses_in, row.cells))


def _are_labels(values: Sequence[str]) -> bool:
    """Say whether a column sorts people into kinds, as "email" and "post" do."""
    counts = Counter(map(plain, values))
    repeats = 2 * len(counts) <= len(values)
    return (repeats or any(map(_is_usual, counts))) and not any("@" in value for value in values)


def _may_name_people(heading: str, value: str) -> bool:
    word = plain(heading)
    return _is_usual(word) or bool(_NAMES_PEOPLE.search(word)) or "@" in value


def _is_usual(word: str) -> bool:
    return bool(_HEADING.fullmatch(word) or _HEADING_OR_VALUE.fullmatch(word))

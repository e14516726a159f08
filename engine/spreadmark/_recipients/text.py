"""The rows of a list that was saved as text: one name a line, or a table such as CSV."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from spreadmark._recipients.headers import header_index, is_one_name_s_heading
from spreadmark._recipients.names import trimmed
from spreadmark._recipients.people import addressees_in, addresses_in
from spreadmark._recipients.rows import TELLING_ROWS, Row, fault, is_comment, quoted

_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252"]
_DOCUMENT = re.compile(r"\{\\rtf|%PDF-|BEGIN:VCARD|<\?xml|<!DOCTYPE|<html")
_SEPARATORS = "\t;,|"
# CleverCSV takes minutes over one cell of 20,000 letters.
_TELLING_LETTERS = 3000
_LINE_END = re.compile(r"\r\n?|\n")
_LINE = re.compile(r'(?: *+"((?:[^"]|"")*+)"[ \t,]*+|([^\r\n]*+))(?:\r\n?|\n|\Z)')
_TIGHT_COMMA = re.compile(r",[^\s,]")
_NAME_WITH_COMMA = re.compile(r'[^,"@\d]+, [^,"@\d]+')
_EMPTY_ROW = re.compile(r'(?<![^\r\n])(?:[,;\t ]|"")++(?![^\r\n])')


def decoded(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """Return a list's text, and a remark if its encoding was judged from its looks."""
    from charset_normalizer import from_bytes  # most runs read no list

    # A named encoding is taken however odd its text looks.
    tried, most_mess = ([encoding], 10.0) if encoding else (_ENCODINGS, 0.2)
    found = from_bytes(data, cp_isolation=tried, threshold=most_mess).best()
    if found is None or "\0" in (text := str(found)) or _DOCUMENT.match(text):
        raise fault(
            f"It is not text in {quoted(encoding) if encoding else 'Unicode or Windows-1252'}. "
            "Save the list as CSV in UTF-8, or name its code page, as in `encoding` cp1251."
        )
    if encoding or found.encoding != "cp1252" or text.isascii():
        return text, []
    number, line = next(x for x in enumerate(_LINE_END.split(text), 1) if not x[1].isascii())
    return text, [
        f"The list is not UTF-8. As Windows-1252, line {number} reads {quoted(line)}. "
        "If that is wrong, give `encoding`."
    ]


def cleaned(text: str) -> str:
    """Drop a byte order mark, DOS's Ctrl-Z, and the separators of a spreadsheet's empty rows."""
    return _EMPTY_ROW.sub("", text.lstrip("\ufeff").rstrip("\x1a"))


def rows_of(text: str, column: str) -> Iterator[Row]:
    """Yield the rows of `cleaned` text that hold anything."""
    from clevercsv import Detector  # most runs read no list

    if declared := re.match(r'"?sep=([^"\r\n])"?[,;\t]*(?=[\r\n])', text, re.I):  # a note to Excel
        return _table(text[declared.end() :], declared[1])
    is_one_line = not _LINE_END.search(text.strip())
    if is_one_line and column in ("", "1") and (addresses := addressees_in(text.strip())):
        return (Row(1, [address]) for address in addresses)
    # A comma before a space is seldom a separator, so it is no evidence of one.
    sample = text[:_TELLING_LETTERS].strip("\r\n")
    sample = sample.replace(", ", " ") if re.search("[\t;|]", sample) else sample
    dialect = Detector().detect(sample, delimiters=list(_SEPARATORS))
    if dialect and dialect.delimiter and _is_table(text, dialect.delimiter, column):
        return _table(text, dialect.delimiter)
    if is_one_line and text.count(",") > 1 and "@" not in text:
        raise fault("It is all on one line. Put each name on a line of its own.")
    return _lines(text)


def _is_table(text: str, separator: str, column: str) -> bool:
    """Say whether a sign parts cells. It may as well be a part of names, as in "Müller, José"."""
    parted = itertools.filterfalse(is_comment, _parted(text, separator))
    rows = list(itertools.islice(parted, TELLING_ROWS))
    is_prose = separator == "," and not _TIGHT_COMMA.search(text)
    if (at := header_index(rows, column)) is not None:
        if is_prose:
            return rows[at].filled > 1 and bool(column or not is_one_name_s_heading(rows[at]))
        return len(rows[at].cells) > 1
    if not (column or _LINE_END.search(text)) or (len(rows) == 1 and text.count("@") > 1):
        return "@" in text and len(addresses_in(text)) < 2  # it was typed, not saved
    if column.isdecimal() and column != "1":
        return True
    wide = [row for row in rows if len(row.cells) > 1]
    if is_prose:
        wide = [row for row in wide if addresses_in(row.cells[0]) == row.cells[:1]]
    return 2 * len(wide) > len(rows)


def _table(text: str, separator: str) -> Iterator[Row]:
    # The csv module lets a cell whose quote is not closed swallow the names that follow it.
    ends, blanks = re.escape(separator) + r"\r\n", " \t".replace(separator, "")
    for found in re.finditer(rf'(?<![^{ends}]) *+"(?:[^"]|"")*+(?P<end>"[{blanks}]*)?', text):
        is_closed = found["end"] and text[found.end() : found.end() + 1] in f"{separator}\r\n"
        if not is_closed and _LINE_END.search(found[0]):
            line = len(_LINE_END.findall(text, 0, found.start())) + 1
            raise fault(f"A double quote on line {line} is never closed.")
    lines, is_tight = _LINE_END.split(text), False
    for row in _parted(text, separator):
        written = lines[row.line - 1]
        is_tight = is_tight or (separator == "," and row.filled > 1 and ", " not in written)
        if is_tight and _NAME_WITH_COMMA.fullmatch(written) and not is_comment(row):
            raise fault(
                f"Line {row.line} may be one name with a comma, or two cells. Put the name in "
                "double quotes, or take out the space after the comma."
            )
        yield row


def _parted(text: str, separator: str) -> Iterator[Row]:
    file = io.StringIO(text, newline="")
    reader = csv.reader(file, delimiter=separator, skipinitialspace=separator != " ")
    line = 1
    try:
        for cells in reader:
            if cells and (row := Row(line, list(map(trimmed, cells)))).filled:
                yield row
            line = reader.line_num + 1
    except csv.Error:  # a cell of over 128 KB
        raise fault(f"A double quote on line {line} is never closed.") from None


def _lines(text: str) -> Iterator[Row]:
    """Yield each line as a cell. A line that is quoted whole was quoted by a spreadsheet."""
    line = 1
    for found in _LINE.finditer(text):
        cell = found[2].rstrip(", ") if found[1] is None else found[1].replace('""', '"')
        if cell := trimmed(cell):
            yield Row(line, [cell])
        line += 1 if found[1] is None else len(_LINE_END.findall(found[0]))

"""A program: a workbook on standard input, and its sheets' rows as JSON lines on output.

It imports nothing of Spreadmark, so that it starts at once. Calamine gives the values. It does not
tell what is hidden, and gives an error as an empty cell, so those are looked up for each format.
"""

import contextlib
import datetime
import io
import itertools
import json
import re
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_MOST_MEMORY = 400 << 20
_MOST_OUTPUT = 64 << 20
_MOST_UNPACKED_BYTES = 150 << 20
UNREADABLE = 3


@dataclass
class _Layout:
    """A sheet's hidden rows and columns, and its cells with no value, all counted from 0."""

    rows: set[int] = field(default_factory=set)
    columns: set[int] = field(default_factory=set)
    errors: dict[int, list[int]] = field(default_factory=dict)


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _xlsx_layout(archive: zipfile.ZipFile, name: str) -> _Layout:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    link = next(_attributes(sheet)["id"] for sheet in sheets if sheet.get("name") == name)
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    part = next(one.attrib["Target"] for one in links if one.get("Id") == link)
    layout, row = _Layout(), -1
    for _, element in ElementTree.iterparse(
        archive.open(part[1:] if part[0] == "/" else f"xl/{part}")
    ):
        is_hidden = element.get("hidden") in ("1", "true")
        if is_hidden and element.tag.endswith("}col"):
            layout.columns.update(range(int(element.attrib["min"]) - 1, int(element.attrib["max"])))
        elif element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 2)) - 1, -1
            if is_hidden:
                layout.rows.add(row)
            for cell in element:
                letters = re.sub(r"\d", "", cell.get("r", ""))[::-1]
                place = sum((ord(letter) - 64) * 26**n for n, letter in enumerate(letters))
                column = place - 1 if place else column + 1
                # Programs that cannot calculate store nothing, or 0. So does a link to no value.
                value = cell.findtext("{*}v")
                is_unset = value in (None, "0") or not (value or cell.get("t") == "str")
                if cell.get("t") == "e" or (is_unset and cell.find("{*}f") is not None):
                    layout.errors.setdefault(row, []).append(column)
            element.clear()
    return layout


def _ods_layouts(archive: zipfile.ZipFile) -> dict[str, _Layout]:
    layouts, layout, row, column = {}, _Layout(), 0, 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        tag, about = element.tag.rpartition("}")[2], _attributes(element)
        is_hidden = about.get("visibility") in ("collapse", "filter")
        if tag == "table":
            layouts[about["name"]], layout, row, column = layout, _Layout(), 0, 0
        elif tag == "table-column":
            first, column = column, column + int(about.get("number-columns-repeated", 1))
            layout.columns.update(range(first, column) if is_hidden else ())
        elif tag == "table-row":
            rows, end = range(row, row := row + int(about.get("number-rows-repeated", 1))), 0
            layout.rows.update(rows if is_hidden else ())
            for cell in map(_attributes, element):
                columns = range(end, end := end + int(cell.get("number-columns-repeated", 1)))
                is_unset = cell.get("value-type", "error") == "error" or cell.get("value") == "0"
                if "formula" in cell and is_unset:
                    layout.errors |= {r: [*layout.errors.get(r, ()), *columns] for r in rows}
            element.clear()
    return layouts


def _xls_layouts(data: bytes) -> dict[str, _Layout]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=sys.stderr)
    return {
        sheet.name: _Layout(
            {row for row, about in sheet.rowinfo_map.items() if about.hidden},
            {column for column, about in sheet.colinfo_map.items() if about.hidden},
            {
                row: [
                    i for i, kind in enumerate(sheet.row_types(row)) if kind == xlrd.XL_CELL_ERROR
                ]
                for row in range(sheet.nrows)
            },
        )
        for sheet in book.sheets()
    }


def _as_shown(value: object) -> str:
    if isinstance(value, float):  # as every number is: the id 17 must not become 17.0
        return f"{value:.0f}" if value.is_integer() else f"{value:.15g}"
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ")
    return str(value).upper() if isinstance(value, bool) else str(value)


def _rows(sheet: CalamineSheet, layout: _Layout) -> Iterator[tuple[int, list[str], bool]]:
    """Yield the number and cells of each row that holds anything, and whether it is hidden."""
    # Rows are counted from the sheet's top, but cells from its first column in use.
    filled, margin = (sheet.iter_rows(), sheet.start[1]) if sheet.start else ((), 0)
    rows = range(max(layout.errors, default=-1) + 1)
    for row, (values, _) in enumerate(itertools.zip_longest(filled, rows)):
        cells = {i: _as_shown(value) for i, value in enumerate(values or (), margin) if value != ""}
        if cells := cells | dict.fromkeys(layout.errors.get(row, ()), "#N/A"):
            yield row + 1, [cells.get(i, "") for i in range(max(cells) + 1)], row in layout.rows


def _print_sheets(data: bytes) -> None:
    """Print each sheet's name and hidden columns, or null if all is hidden, and then its rows."""
    if not data.startswith(b"PK"):
        layouts = _xls_layouts(data)
    else:
        archive = zipfile.ZipFile(io.BytesIO(data))
        parts = (part for part in archive.infolist() if part.filename.endswith(".xml"))
        if sum(part.file_size for part in parts) > _MOST_UNPACKED_BYTES:
            raise MemoryError
        layouts = _ods_layouts(archive) if "content.xml" in archive.namelist() else {}
    book, printed = CalamineWorkbook.from_filelike(io.BytesIO(data)), 0
    for about in book.sheets_metadata:
        if about.visible != SheetVisibleEnum.Visible:
            print(json.dumps([about.name, None]))
        elif about.typ == SheetTypeEnum.WorkSheet:
            layout = layouts.get(about.name) or _xlsx_layout(archive, about.name)
            print(json.dumps([about.name, sorted(layout.columns)]))
            for row in _rows(book.get_sheet_by_name(about.name), layout):
                printed += sys.stdout.write(json.dumps(row) + "\n")
                if printed > _MOST_OUTPUT:
                    raise MemoryError


def main() -> None:
    data = sys.stdin.buffer.read()
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):  # the limit is lower already, or not kept
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))
    try:
        _print_sheets(data)
    except Exception as error:
        is_too_large = isinstance(error, MemoryError) or "limit exceeded" in str(error)
        sys.exit(1 if is_too_large else UNREADABLE)


if __name__ == "__main__":
    main()

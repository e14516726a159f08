"""Lists in workbooks, and small workbooks that ask for too much."""

import io
import re
import zipfile

import openpyxl
import pytest
import xlwt
from odf import opendocument, style, table, text

from spreadmark import SpreadmarkError
from spreadmark.photo import read_recipients

ROWS = [
    [],
    [None, "Press list, spring"],
    [],
    [None, "Name", "Badge"],
    [None, "Müller, José", 17],
    [None, None, 18],
    [None, " 写真部 ", 4915112345678],
]


def xlsx(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def ods(people, *, repeats=1):
    book, file = opendocument.OpenDocumentSpreadsheet(), io.BytesIO()
    book.spreadsheet.addElement(sheet := table.Table(name="people"))
    for values in people:
        sheet.addElement(row := table.TableRow(numberrowsrepeated=repeats))
        for value in values or [None]:
            kind = {int: {"valuetype": "float", "value": value}, str: {"valuetype": "string"}}
            cell = table.TableCell(**kind.get(type(value), {}), numbercolumnsrepeated=repeats)
            if value is not None:
                cell.addElement(text.P(text=str(value)))
            row.addElement(cell)
    book.write(file)
    return file.getvalue()


def rewritten(book, change):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)), zipfile.ZIP_DEFLATED, 1)
    return file.getvalue()


@pytest.mark.parametrize("saved", [xlsx, ods])
def test_a_workbook_reads_as_its_sheet_shows(saved):
    listed = read_recipients(saved(people=ROWS))
    assert listed.recipients == ("Müller, José", "写真部")
    assert [(one.line, one.reason) for one in listed.left_out] == [
        (2, "title"), (4, "header"), (6, "no_name"),
    ]  # fmt: skip
    assert read_recipients(saved(people=ROWS), column=3).recipients == ("17", "18", "4915112345678")


def test_the_sheet_with_a_header_is_read_and_the_others_are_named():
    listed = read_recipients(xlsx(notes=[["Embargoed"]], hidden=[["name"], ["Old"]], people=ROWS))
    assert listed.recipients[0] == "Müller, José"
    assert listed.remarks[0].startswith('Only the sheet "people" is read, and not "notes".')


GRID = [["name", "email"], ["A", "a@example.com"], ["B", "b@example.com"], ["C", "c@example.com"]]


def saved_by(write):
    write(file := io.BytesIO())
    return file.getvalue()


def xlsx_with(cell):
    """As its two fellows do: hide row 3, column B and a sheet, and put `cell` in A4."""
    book = openpyxl.load_workbook(io.BytesIO(xlsx(people=GRID, hidden=GRID)))
    sheet = book["people"]
    sheet.row_dimensions[3].hidden = sheet.column_dimensions["B"].hidden = True
    sheet["A4"] = {"error": "#DIV/0!", "formula": "=B4"}.get(cell, cell)
    return saved_by(book.save)


def ods_with(cell):
    book = opendocument.load(io.BytesIO(ods(GRID)))
    (sheet,), rows = book.getElementsByType(table.Table), book.getElementsByType(table.TableRow)
    for visibility in ("visible", "collapse"):
        sheet.insertBefore(table.TableColumn(visibility=visibility), rows[0])
    rows[2].setAttribute("visibility", "filter")
    book.automaticstyles.addElement(hidden := style.Style(name="hidden", family="table"))
    hidden.addElement(style.TableProperties(display="false"))
    book.spreadsheet.addElement(table.Table(name="hidden", stylename=hidden))
    if cell != "C":
        stored = {"valuetype": "float", "value": 0} if cell == "error" else {}
        rows[3].insertBefore(table.TableCell(formula="of:=1/0", **stored), rows[3].firstChild)
    return saved_by(book.write)


def xls_with(cell):
    book = xlwt.Workbook()
    sheet = book.add_sheet("people", cell_overwrite_ok=True)
    book.add_sheet("hidden").visibility = 1
    for row, values in enumerate(GRID):
        for column, value in enumerate(values):
            sheet.write(row, column, value)
    sheet.row(2).hidden = sheet.col(1).hidden = True
    if cell == "error":
        sheet.row(3).set_cell_error(0, "#DIV/0!")
    return saved_by(book.save)


@pytest.mark.parametrize("made", [xlsx_with, ods_with, xls_with])
def test_what_is_hidden_is_left_out_and_counted(made):
    listed = read_recipients(made("C"))
    assert (listed.recipients, listed.columns) == (("A", "C"), {"name": "A"})
    assert listed.remarks[:3] == (
        'Hidden sheets, 1 in all, are left out: "hidden".',
        "Hidden columns, 1 in all, are left out: B.",
        "Hidden rows, 1 in all, are left out: line 3.",
    )
    with pytest.raises(SpreadmarkError, match="no column"):
        read_recipients(made("C"), column=2)


@pytest.mark.parametrize(
    "data",
    [
        *(made("error") for made in (xlsx_with, ods_with, xls_with)),
        *(made("formula") for made in (xlsx_with, ods_with)),
        rewritten(
            xlsx_with("formula"), lambda part: re.sub(rb"</f>.*?</c>", b"</f><v>0</v></c>", part)
        ),
    ],
    ids=range(6),
)
def test_a_name_s_cell_with_no_value_is_refused(data):
    with pytest.raises(SpreadmarkError, match="Cell A4 has an error"):
        read_recipients(data)


def test_a_formula_s_value_is_a_name_and_an_error_beside_it_does_no_harm():
    book = xlsx(people=[["name", "fee"], ["=1+1", "#N/A"]])
    book = rewritten(book, lambda part: re.sub(rb"</f>.*?</c>", b"</f><v>2</v></c>", part))
    assert read_recipients(book).recipients == ("2",)


def far_corner():
    book = xlsx(people=[["A"], ["B"]])
    return rewritten(book, lambda part: part.replace(b'r="A2"', b'r="XFD1048576"'))


def long_sheet():
    padded = b"<sheetData>" + b" " * (160 << 20) + b"<row"
    return rewritten(xlsx(people=[["A"]]), lambda part: part.replace(b"<sheetData><row", padded))


@pytest.mark.parametrize("made", [far_corner, long_sheet, lambda: ods([["A" * 999]], repeats=9999)])
def test_a_small_file_that_unpacks_hugely_is_refused(made):
    data = made()
    assert len(data) < 1 << 20
    with pytest.raises(SpreadmarkError, match="unpacks to far more"):
        read_recipients(data)


@pytest.mark.parametrize(
    ("data", "cause"), [(xlsx(people=ROWS)[:2000], "damaged"), (xlsx(), "no names")], ids=range(2)
)
def test_a_workbook_with_no_list_is_refused_with_its_cause(data, cause):
    with pytest.raises(SpreadmarkError, match=cause):
        read_recipients(data)

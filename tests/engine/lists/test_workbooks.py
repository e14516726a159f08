"""Lists in workbooks, and small workbooks that ask for too much."""

import io
import zipfile

import openpyxl
import pytest
from odf import opendocument, table, text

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

"""Lists as people save them, and the folder names and CSV cells that are made from the names."""

import csv
import io
import unicodedata
from pathlib import PureWindowsPath

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spreadmark import SpreadmarkError
from spreadmark.photo._format.recipients import normal_name
from spreadmark_service.cli._csv import csv_line, from_cell
from spreadmark_service.cli._folder_names import folder_name
from spreadmark_service.cli._recipient_list import read_recipients

NAMES = ["Agência A", "Studio B, Zürich", 'Desk "C"', "agency-d@example.com", "007"]


def table(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def read(text, **options):
    return read_recipients(text if isinstance(text, bytes) else text.encode(), **options)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_ending(encoding, ending):
    assert read(ending.join(NAMES).encode(encoding)).names == NAMES


@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("above", ["", "Press list, spring\n\n", "sep={}\n"])
def test_a_spreadsheet_s_table(separator, quoting, above):
    rows = [["No.", " Full Name ", "Fee", ""], *([1, name, "1,5", ""] for name in NAMES)]
    text = table([*rows, [""] * 4, rows[0]], delimiter=separator, quoting=quoting)
    text = above.format(separator) + text
    assert read(text, column="full name").names == read(text, column="2").names == NAMES


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Email\n\n a@example.com \n\nb@example.com\n\n\x1a", ["a@example.com", "b@example.com"]),
        ("Spring list\n\nName\nDesk A\nDesk B", ["Desk A", "Desk B"]),
        ("Desk A\nAgency\nDesk B", ["Desk A", "Agency", "Desk B"]),
        ("Desk, A\nDesk, B\n", ["Desk, A", "Desk, B"]),
        ("name\nDesk,A\nDesk,B\n", ["Desk,A", "Desk,B"]),
        ('name\n"Desk, A"\n"Desk\nB"\n', ["Desk, A", "Desk\nB"]),
        ('"Desk A" <a@example.com>\nDesk B', ['"Desk A" <a@example.com>', "Desk B"]),
        ("Desk A;;\nDesk B;;\n;;\n", ["Desk A", "Desk B"]),
        ("# Exported today\n# By the desk\nname\n#17\n", ["#17"]),
        ("name,fee\nDesk A,1\nDesk B,2\nTotal,3\n", ["Desk A", "Desk B"]),
        ("a@example.com,\nb@example.com\n", ["a@example.com", "b@example.com"]),
        (",name\n,Desk A\n", ["Desk A"]),
        ("note,recipient\nAgency,Desk A\n", ["Desk A"]),
    ],
)
def test_a_list_that_needs_no_column(text, names):
    assert read(text).names == names


def test_a_column_is_chosen_by_any_heading_or_by_its_number():
    assert read("Kunde\nDesk A\n", column="kunde").names == ["Desk A"]
    assert read("Desk A,Agency\nDesk B,Client\n", column="1").names == ["Desk A", "Desk B"]
    assert read("Desk A,1\nDesk B,Client\n", column="1").names == ["Desk A", "Desk B"]


def test_what_is_left_out_or_judged_by_its_looks_is_remarked_on():
    listed = read("Title\nname;fee\nAgência;1\n;2\n".encode("cp1252"), column="name")
    for remark in ('line 3 reads "Agência;1"', "above the header on line 2", "left out: line 4."):
        assert remark in " ".join(listed.remarks)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Агентство", "cp1251"), ("Łódź", "cp1250"), ("Café", "mac_roman"), ("写真部", "shift_jis")],
)
def test_another_code_page_must_be_named(name, encoding):
    data = f"Desk A\n{name}\n".encode(encoding)
    with pytest.raises(SpreadmarkError, match=r"line 2 .* `encoding`"):
        read(data)
    assert read(data, encoding=encoding).names == ["Desk A", name]


def test_spellings_of_one_name_are_duplicates():
    listed = read(f"Café\nDesk A\n{unicodedata.normalize('NFD', 'CAFÉ')}\xa0\n")
    assert listed.names == ["Café", "Desk A"]
    (duplicate,) = listed.duplicates
    assert duplicate.endswith('on line 3 repeats "Café" on line 1')


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("name,email\nA,a@example.com\n", None, '1 ("name"), 2 ("email")'),
        ("A,a@example.com\nB,b@example.com\n", None, 'or number: 1 ("A")'),
        ("name,email\nA,a@example.com\n", "mail", 'no column "mail"'),
        ("name,email\nA,a@example.com\n", "3", "no column 3"),
        ("name,name\nA,B\n", "name", '2 columns headed "name"'),
        ("name,fee\nA,1\nDesk, B,2\n", "name", "Line 3 has more cells"),
        ('name,fee\n"A,1\nB,2\n', "name", "line 2 is never closed"),
        ('name,fee\n"A,1\n"B",2\n', "name", "line 2 is never closed"),
        ("a@example.com, b@example.com\n", None, "several addresses"),
        ("name\n\n", None, "no names"),
        ("Nom;Prénom\nA;B\n", None, "several columns"),
        ("Desk A\nDesk BC\0\n\n", None, "not text"),
        ("Desk A, Desk B, Desk C\n", None, "all on one line"),
        ("", None, "no names"),
        (b"PK\x03\x04\x14\0", None, "workbook"),
        (b"\xff\xd8\xff\xe0\0\x10JFIF\0\1\1\0\0", None, "not text"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(text, column, cause):
    with pytest.raises(SpreadmarkError) as caught:
        read(text, column=column)
    assert cause in caught.value.detail


@pytest.mark.parametrize("name", ["Recipient 17", "agency-a@example.com", "Agência", "写真部"])
def test_an_ordinary_name_is_its_folder_s(name):
    assert folder_name(name) == name


AWKWARD = [
    *("..", ".", "../up", "/abs", "a/b", "a\\b", "a_b", "a:b", "a?b", "a.", "a", ".a", "-rf", "=1"),
    *(
        "CON",
        "nul.txt",
        "com¹",
        "manifest.csv",
        "i",
        "ı",
        "ﬁ2",
        "ｆi2",
        "a\u200db",
        "a\ufe0fb",
        "ab",
    ),
    *("\x1b[2J", "é" * 300, "é" * 301, "☃", "★"),
]


@given(st.lists(st.text(min_size=1).filter(normal_name)))
def test_folders_are_safe_and_distinct_on_any_file_system(more):
    names = {normal_name(name): name for name in AWKWARD + more}.values()
    folders = [folder_name(name) for name in names]
    for folder in folders:
        assert folder.isprintable()
        assert not set(folder) & set('<>:"/\\|?*')
        assert folder[0] not in ".-=+@ "
        assert folder[-1] not in ". "
        assert len(folder.encode()) <= 100
        assert not PureWindowsPath(folder).is_reserved()
    as_compared = {unicodedata.normalize("NFKD", folder).upper() for folder in folders}
    assert len(as_compared - {"MANIFEST.CSV"}) == len(folders)


@settings(max_examples=200)
@given(st.text("=+-@' \t\r\n\",a"))
def test_a_cell_is_never_a_formula_and_comes_back_whole(text):
    ((cell, _),) = csv.reader(io.StringIO(csv_line([text, 1]), newline=""))
    assert not cell.lstrip().startswith(tuple("=+-@"))
    assert from_cell(cell) == text

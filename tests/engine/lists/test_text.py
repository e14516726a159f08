"""Lists as people save them."""

import csv
import io
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spreadmark import SpreadmarkError
from spreadmark.photo import SeveralColumnsError, candidates_of, read_recipients

NAMES = ["Agência A", "Studio B, Zürich", 'Desk "C"', "agency-d@example.com", "007"]


def table(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def names_in(text, **options):
    return list(read(text, **options).recipients)


def read(text, **options):
    return read_recipients(text if isinstance(text, bytes) else text.encode(), **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_ending(encoding, ending):
    assert names_in(ending.join(NAMES).encode(encoding)) == NAMES


@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("above", ["", "Press list, spring\n\n", "sep={}\n"])
def test_a_spreadsheet_s_table(separator, quoting, above):
    rows = [["No.", " Full Name ", "Fee", ""], *([1, name, "1,5", ""] for name in NAMES)]
    text = table([*rows, [""] * 4, rows[0]], delimiter=separator, quoting=quoting)
    text = above.format(separator) + text
    assert names_in(text, column="full name") == names_in(text, column="2") == NAMES


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_cell_may_have_several_lines(separator):
    rows = [["note", "name"], ["two\nlines", "Desk A"], ["", "Desk B"]]
    assert names_in(table(rows, delimiter=separator)) == ["Desk A", "Desk B"]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Email\n\n a@example.com \n\nb@example.com\n\n\x1a", ["a@example.com", "b@example.com"]),
        ("Spring list\n\nName\nDesk A\nDesk B", ["Desk A", "Desk B"]),
        ("Desk A\nAgency\nDesk B", ["Desk A", "Agency", "Desk B"]),
        ("Red list\nBlue list\nGrey list", ["Red list", "Blue list", "Grey list"]),
        ("North Studio\nDesk A\n17", ["North Studio", "Desk A", "17"]),
        ("Desk, A\nDesk, B\n", ["Desk, A", "Desk, B"]),
        ("name\nDesk,A\nDesk,B\n", ["Desk,A", "Desk,B"]),
        ('name\n"Desk, A"\n"Desk\nB"\n', ["Desk, A", "Desk\nB"]),
        ('"Desk A" <a@example.com>\nDesk B', ['"Desk A" <a@example.com>', "Desk B"]),
        ("Desk A;;\nDesk B;;\n;;\n", ["Desk A", "Desk B"]),
        ("# Exported today\n# By the desk\nname\n#17\n", ["#17"]),
        ("name,fee\nDesk A,1\nDesk B,2\nTotal,3\n", ["Desk A", "Desk B"]),
        ("a@example.com,\nb@example.com\n", ["a@example.com", "b@example.com"]),
        ("Name, Vorname\nMüller, José\n", ["Müller, José"]),
        ("Anna\nBo\nCy\nName\nDi", ["Anna", "Bo", "Cy", "Name", "Di"]),
        ("Anna\n\nb@example.com\n\nc@example.com", ["Anna", "b@example.com", "c@example.com"]),
        ("Name,,\nMüller, José,,\nBerg,,\n", ["Müller, José", "Berg"]),
        ("| Name | Fee |\n|---|--:|\n| Desk A | 1 |", ["Desk A"]),
        ("journalist,email\nA,a@example.com", ["a@example.com"]),
        ("Desk A\nZoë &amp;\nDesk B", ["Desk A", "Zoë &amp;", "Desk B"]),
        (",name\n,Desk A\n", ["Desk A"]),
        ("note,recipient\nAgency,Desk A\n", ["Desk A"]),
    ],
)
def test_a_list_that_needs_no_column(text, names):
    assert names_in(text) == names


def test_a_column_is_chosen_by_any_heading_or_by_its_number():
    assert names_in("Kunde\nDesk A\n", column="kunde") == ["Desk A"]
    assert names_in("Desk A,Agency\nDesk B,Client\n", column="1", header=0) == ["Desk A", "Desk B"]
    assert names_in("Desk A,1\nDesk B,Client\n", column="1", header=0) == ["Desk A", "Desk B"]


def test_what_is_left_out_or_judged_by_its_looks_is_remarked_on():
    listed = read("Title\nname;fee\nAgência;1\n;2\n".encode("cp1252"), column="name")
    for remark in ('line 3 reads "Agência;1"', "above the header on line 2", "left out: line 4."):
        assert remark in " ".join(listed.remarks)


@pytest.mark.parametrize(
    ("name", "encoding"), [("Агентство", "cp1251"), ("写真部", "shift_jis"), ("Zoë", "utf-16-le")]
)
def test_another_code_page_must_be_named(name, encoding):
    data = f"Desk A\n{name}\n".encode(encoding)
    with pytest.raises(SpreadmarkError, match="`encoding`"):
        read(data)
    assert names_in(data, encoding=encoding) == ["Desk A", name]


@pytest.mark.parametrize(("name", "encoding"), [("Łódź", "cp1250"), ("Café", "mac_roman")])
def test_a_code_page_that_passes_for_western_is_shown_as_it_was_read(name, encoding):
    data = f"Desk A\n{name}\n".encode(encoding)
    assert f'line 2 reads "{name.encode(encoding).decode("cp1252")}"' in read(data).remarks[0]
    assert names_in(data, encoding=encoding) == ["Desk A", name]


def test_spellings_of_one_name_are_duplicates():
    listed = read(f"Café\nDesk A\n{unicodedata.normalize('NFD', 'CAFÉ')}\xa0\n")
    assert list(listed.recipients) == ["Café", "Desk A"]
    (duplicate,) = listed.repeats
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
        ("fee,name\n1,A\n2,#REF!\n", None, "Cell B3 has an error"),
        *((f"name\nA\n{error}", None, "Cell A3") for error in ("#ЗНАЧ!", "#Н/Д", "#DZIEL/0!")),
        ("name\n\n", None, "no names"),
        ("Nom;Prénom\nA;B\n", None, "several columns"),
        ("Desk A\nDesk BC\0\n\n", None, "not text"),
        ("Desk A, Desk B, Desk C\n", None, "all on one line"),
        ("", None, "no names"),
        (b"PK\x03\x04\x14\0", None, "workbook"),
        ("a@example.com;b@example.com", None, "several addresses"),
        ("name,desk\nAnna,News\nMüller, José\nBo,Arts\n", None, "Line 3 may be one name"),
        (b"\xff\xd8\xff\xe0\0\x10JFIF\0\1\1\0\0", None, "not text"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(text, column, cause):
    with pytest.raises(SpreadmarkError) as caught:
        read(text, column=column)
    assert cause in caught.value.detail


@pytest.mark.parametrize("encoding", ["nonsense", "zlib", "punycode", "unicode_escape", "\0"])
def test_only_a_code_page_is_an_encoding(encoding):
    with pytest.raises(SpreadmarkError, match="not text in"):
        read("Desk A", encoding=encoding)


ADDRESSES = ["anna@example.com", "bo@example.com", "cy@example.com"]


@pytest.mark.parametrize("separator", [",", ", ", ";", "\t"])
@pytest.mark.parametrize("people", [ADDRESSES, ADDRESSES[:1], ["Anna", "Bo", "Cy"]])
@pytest.mark.parametrize(
    "values", ["email post fax", "post email fax", "Recipient Sender Recipient", "e-mail " * 3]
)
def test_a_value_that_could_be_a_heading_loses_nobody(separator, people, values):
    text = "\n".join(map(separator.join, zip(people, values.split(), strict=False)))
    if people[0] == "Anna" and separator == ", ":
        assert names_in(text) == text.splitlines()
    elif people[0] == "Anna":
        with pytest.raises(SpreadmarkError, match="`header`"):
            read(text, column=1)
        assert names_in(text, column=1, header=0) == people
    else:
        assert names_in(text, column=1) == people


@pytest.mark.parametrize("column", [None, "1"])
@pytest.mark.parametrize(
    "above",
    ["", "Name\n", "name,\n", "Name;;\n", "Journalist\n", "Press list\nName\n"],
)
@pytest.mark.parametrize("people", [["Müller, José"], ["Müller, José", "Berg, A., Jr.", "Desk"]])
def test_a_comma_in_one_column_is_a_part_of_the_name(above, column, people):
    assert names_in(above + "\n".join(people), column=column) == people


@pytest.mark.parametrize(
    "above",
    [
        "Questions to desk@example.com\n\nEmail\n",
        "Spring\nE-Mail\n",
        "Sent by desk@example.com\n\nEmail,Fee\n",
        "Spring, 2027\nE-mail address,Fee\n",
        "Spring,,\n,,\nEmail,,\n",
    ],
)
def test_a_title_is_no_name(above):
    assert names_in(above + "\n".join(ADDRESSES)) == ADDRESSES


@pytest.mark.parametrize("separator", [",", "; ", " "])
@pytest.mark.parametrize("form", ["{}", "Desk <{}>", '"Desk, A" <{}>'])
def test_a_mail_s_to_field_gives_each_address(separator, form):
    line = separator.join(map(form.format, ADDRESSES))
    if separator != " " or form == "{}":
        assert names_in(line + "\n") == list(candidates_of(line).entries) == ADDRESSES
    with pytest.raises(SpreadmarkError, match="several addresses"):
        read(f"{line}{separator}Desk with no address")


@pytest.mark.parametrize("name", ["Acme; London", "A|B", "Doe,J.", "<b>Zoë</b> &amp;"])
def test_one_typed_name_is_taken_as_it_is(name):
    assert names_in(name) == [name]


def test_every_line_gives_a_name_or_is_accounted_for():
    listed = read("Spring\n\nname;fee\nA;1\n;2\n# note\na;3\nB;4\nTotal;10\n")
    assert listed.recipients == ("A", "B")
    assert [(one.line, one.reason) for one in listed.left_out] == [
        (1, "title"), (3, "header"), (5, "no_name"), (6, "comment"), (7, "repeat"), (9, "total"),
    ]  # fmt: skip
    assert (listed.column, listed.columns) == ("name", {"name": "A", "fee": "1"})


@pytest.mark.parametrize(
    ("text", "header", "names"),
    [
        ("Spring launch,\nPhotographer,Studio\nA,North\nB,South", 2, ["A", "B"]),
        ("A;North\nB;South", 0, ["A", "B"]),
        ("Press list\n\nA\nB", 1, ["A", "B"]),
        *((f"{top}\nA\nB", 1, ["A", "B"]) for top in ("Photographer", "Agency name", "Press list")),
        ("Spring launch\nLicensees\nA\nB", 2, ["A", "B"]),
        ("Ticket\n17\n18", 1, ["17", "18"]),
        *((top + "\n".join(ADDRESSES), 1, ADDRESSES) for top in ("Kunde\n", "Press, spring\n\n")),
    ],
)
def test_a_header_in_doubt_is_asked_for_but_stops_no_trace(text, header, names):
    with pytest.raises(SpreadmarkError, match=r"line 1 is .* `header`") as caught:
        read(text, column=1)
    assert caught.value.code == "header_in_doubt"
    assert names_in(text, column=1, header=header) == names
    assert set(names) <= set(candidates_of(text).names)
    assert candidates_of(text).header == 0
    assert candidates_of(read(text, column=1, header=header)).header == header


def test_namesakes_can_be_traced_but_not_marked_for():
    listed = read("name,outlet\nAda,Post\nBo,Post\nAda,Herald\nBo,Post")
    assert list(listed.namesakes) == ["Ada"]
    assert candidates_of(listed).entries == candidates_of(listed.text).entries == ("Ada", "Bo")
    with pytest.raises(SpreadmarkError, match='"Ada" on line 4 repeats "Ada" on line 2'):
        listed.to_mark()
    with pytest.raises(SpreadmarkError, match="could not be told apart"):
        read(listed.text).to_mark()


def test_google_contacts_give_one_address_each():
    text = "First Name,E-mail 1 - Value\nAnna,{} ::: {}\nCy,{}".format(*ADDRESSES)
    assert names_in(text, column=2) == ADDRESSES[::2]
    assert set(ADDRESSES) <= set(candidates_of(text).names)


@pytest.mark.parametrize("top", ["name,fee\nA,1\nB,2\n", "A\nB\n", "A,,,,\nB,,,,\n"])
def test_a_sheet_s_empty_rows_are_nobody(top):
    text = top + ",,,,\r\n" * (1 << 20)
    assert read(text).recipients == candidates_of(text).entries == ("A", "B")


def test_each_column_on_offer_can_be_chosen():
    text = "name,name,2027,email\nA,B,C,d@example.com\n"
    with pytest.raises(SeveralColumnsError) as caught:
        read(text)
    assert list(caught.value.columns) == ["1", "2", "3", "email"]
    for column, first in caught.value.columns.items():
        assert names_in(text, column=column) == [first]


def test_a_path_or_an_open_file_will_do(tmp_path):
    (path := tmp_path / "people.csv").write_text("name\nZoë\n", "utf-8")
    with path.open("rb") as binary, path.open(encoding="utf-8") as text:
        for file in (path, str(path), binary, text):
            assert read_recipients(file).recipients == ("Zoë",)
    with pytest.raises(SpreadmarkError, match="give it as bytes"):
        read_recipients("Anna\nBo")


PIECES = st.sampled_from([*"ab1,;\t|\"'#= \n", "name", "email", "Total", "a@example.com", "list"])
TEXTS = st.lists(PIECES, max_size=25).map("".join)


@settings(max_examples=400, derandomize=True, deadline=None)
@given(TEXTS, st.sampled_from([None, "1", "2", "name"]))
def test_marking_and_tracing_agree_on_any_text(text, column):
    try:
        listed = read(text, column=column)
    except SpreadmarkError:
        return
    names = [" ".join(filter(None, name.splitlines())) for name in listed.recipients]
    assert names_in(listed.text) == list(candidates_of(listed.text).entries) == names
    if column is None:
        assert candidates_of(text).entries == listed.recipients


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("name,email\nAnna,anna@example.com", "Anna"),
        ("name,email\nAnna,anna@example.com", "anna@example.com"),
        ("anna@example.com; bo@example.com", "bo@example.com"),
        ("anna@example.com; bo@example.com", "anna@example.com; bo@example.com"),
        ("Name\nAnna", "Name"),
        ("Desk,1\nDesk,2", "Desk,2"),
    ],
)
def test_a_trace_tries_whatever_may_have_been_marked(text, name):
    assert name in candidates_of(text).names

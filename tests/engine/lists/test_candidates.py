"""The names that a trace tries."""

import pytest

from spreadmark.photo import candidates_of, read_recipients

TWINS = ["aB3xK9", "Desk C", "Ab3Xk9", "aB3xK9"]
LINES = "\n".join(TWINS)
TABLE = "no.,recipient\n" + "".join(f"{n},{name}\n" for n, name in enumerate(TWINS))
MANIFEST = "recipient,input,output,sha256\n" + "".join(f"{name},a.jpg,b.jpg,00\n" for name in TWINS)
TEXTS = [LINES, TABLE, MANIFEST]
READ = [read_recipients(text.encode()) for text in TEXTS]


@pytest.mark.parametrize("form", [TWINS, *TEXTS, *READ, *(one.text for one in READ)])
def test_every_form_of_a_list_keeps_names_that_differ_by_case(form):
    candidates = candidates_of(form)
    assert candidates.entries == ("aB3xK9", "Desk C", "Ab3Xk9")
    assert set(candidates.entries) <= set(candidates.names)
    assert candidates_of(candidates) is candidates


def test_twins_in_a_table_whose_every_cell_is_tried():
    candidates = candidates_of("name,email\naB3xK9,a@example.com\nAb3Xk9,b@example.com")
    assert {"aB3xK9", "Ab3Xk9"} <= set(candidates.names)
    assert candidates.cells["b@example.com"] == "email"


@pytest.mark.parametrize("form", [list, "\n".join])
def test_case_in_an_address_and_composed_accents_make_no_second_person(form):
    names = ["Ada@example.com", "Zoë", "ada@example.com", "Zoe\u0308"]
    assert candidates_of(form(names)).entries == ("Ada@example.com", "Zoë")


@pytest.mark.parametrize(
    "text",
    [
        "name,user name\nAda,ada\nBo,bo",
        "Ada,ada,a@example.com,b@example.com\nBo,bo,c@example.com,d@example.com",
        "ADA\n\nname\nAda\nBo",
    ],
)
def test_a_row_s_other_cells_and_a_title_make_no_twin(text):
    assert [name for name in candidates_of(text).names if name.lower() == "ada"] == ["Ada"]


def test_the_column_is_kept_only_where_there_is_a_choice():
    assert [candidates_of(one).column for one in READ] == [None, "recipient", "recipient"]

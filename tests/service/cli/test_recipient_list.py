"""The folder names and CSV cells that are made from a list's names."""

import csv
import io
import unicodedata
from pathlib import PureWindowsPath

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spreadmark._recipients.names import normal_name
from spreadmark.copies import folder_name
from spreadmark.saving import csv_line, from_cell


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

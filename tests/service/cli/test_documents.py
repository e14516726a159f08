"""Documents on the command line."""

import csv
from pathlib import Path

import pytest

from tests.service import kit


@pytest.fixture(autouse=True)
def _a_kit(put):
    put("kit/facts.pdf", kit.pdf())
    put("kit/deck.pptx", kit.deck(1))
    put("people.txt", b"ada@example.com\nbob@example.com")


def test_a_folder_of_documents_is_marked_and_read(run, put, jpeg):
    put("kit/deck.jpg", jpeg)
    put("kit/unnamed", kit.pdf(1))
    put("out/facts.png", b"another file, which is not in the way")
    marked = run("mark kit -o out --text hi --format png --json").records
    assert {Path(one["output"]).name: one["pictures_marked"] for one in marked} == {
        "deck.png": 1,
        "deck.pptx": 1,
        "facts.pdf": 3,
        "unnamed.pdf": 1,
    }
    assert "page 2" in run("read out/deck.pptx").stdout


def test_a_document_keeps_its_format_whatever_the_output_is_called(run):
    result = run("mark kit/facts.pdf --text hi -o a.pdf")
    assert "-> a.pdf (3 pictures marked, " in result.stdout
    assert "Its text" in result.stderr
    run("mark kit/facts.pdf --text hi -o b.jpg")
    piped = run("mark - --text hi -o -", input=kit.pdf()).stdout_bytes
    assert Path("a.pdf").read_bytes() == Path("b.pdf").read_bytes() == piped
    assert '"hi"' in run("read -", input=piped).stdout


def test_a_document_with_no_picture_fails_its_folder(run, put):
    put("kit/agenda.pptx", kit.deck(0))
    failed, *marked = run("mark kit -o out --text hi --json", status=1).records
    assert (failed["error"]["code"], len(marked)) == ("nothing_to_mark", 2)


def test_copies_are_traced_to_the_document_and_page(run, put):
    run("mark kit/facts.pdf --recipients people.txt -o out")
    again = run("mark kit/facts.pdf --recipients people.txt -o out --json").records
    assert [one["new"] for one in again] == [False, False]
    copy, given = "out/bob@example.com/facts.pdf", "--recipients people.txt --original"
    words = run(f"trace {copy} {given} kit/facts.pdf").stdout
    assert words.count('match "bob@example.com"') == 1
    assert "in 3 pictures, on pages 1, 2, 3" in words

    put("leak.png", kit.pulled(Path(copy).read_bytes(), 3))
    assert run("index kit --json").records[0]["originals"] == 2
    (row,) = csv.DictReader(run(f"trace leak.png {given} kit --csv").stdout.splitlines())
    assert (Path(row["original"]), row["original_page"]) == (Path("kit/facts.pdf"), "3")


def test_the_register_lists_a_sending_once_for_all_its_pictures(run, monkeypatch):
    monkeypatch.setenv("SPREADMARK_DATA_DIR", "data")
    run("mark kit/facts.pdf --recipients people.txt --register -o out")
    words = run("trace out/ada@example.com/facts.pdf").stdout
    assert words.count("sent facts.pdf on") == words.count('match "ada@example.com"') == 1

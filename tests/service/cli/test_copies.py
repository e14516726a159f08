"""`mark --recipients`."""

import csv
import hashlib
from pathlib import Path

import pytest

from spreadmark import image_size, photo
from spreadmark.copies import _folder, _pipeline
from tests.pictures import saved

MARK = "mark a.jpg --recipients people.csv -o out --json"


@pytest.fixture(autouse=True)
def _a_photo_and_a_list(put, jpeg):
    put("a.jpg", jpeg)
    put("people.csv", b"name\r\nDesk A\r\nDesk B\r\n")


def manifest():
    """Return the manifest's rows, having checked each against its file."""
    with Path("out/manifest.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        assert list(row) == ["recipient", "input", "output", "sha256"]
        assert hashlib.sha256(Path("out", row["output"]).read_bytes()).hexdigest() == row["sha256"]
    return rows


def contents():
    return {path: path.read_bytes() for path in Path("out").rglob("[!.]*") if path.is_file()}


def test_each_recipient_gets_a_folder_of_their_own_copies(run, put, jpeg, picture):
    put("in/a.jpg", jpeg)
    put("in/day 2/b.gif", saved(picture, "GIF"))
    result = run("mark in --recipients people.csv --strength invisible -o out")
    assert [(row["recipient"], row["input"], row["output"]) for row in manifest()] == [
        (name, f"in/{source}", f"{name}/{copy}")
        for name in ("Desk A", "Desk B")
        for source, copy in (("a.jpg", "a.jpg"), ("day 2/b.gif", "day 2/b.png"))
    ]
    alone = photo.embed(jpeg, key="sésame", recipient="desk b", strength="invisible")
    assert Path("out/Desk B/a.jpg").read_bytes() == alone.data
    assert "in/a.jpg -> 2 copies" in result.stdout
    assert result.stderr.count(photo.Notice.FORMAT_CHANGED.sentence) == 1


def test_a_name_is_only_text(run, put):
    put("people.csv", b"../../up\n=1+1\n\x1b[2J\n")
    result = run(MARK)
    assert sorted(path.name for path in Path().iterdir()) == ["a.jpg", "out", "people.csv"]
    assert {row["recipient"] for row in manifest()} == {"../../up", "'=1+1", "\x1b[2J"}
    assert "\x1b" not in result.output


def test_a_second_run_finishes_what_is_missing_and_marks_nothing_twice(run, put, monkeypatch):
    run(MARK)
    whole = contents()
    Path("out/Desk B/a.jpg").unlink()
    Path("out/manifest.csv").unlink()
    asked, embed_copies = [], photo.embed_copies

    def spy(image, recipients, **options):
        asked.append(recipients)
        return embed_copies(image, recipients, **options)

    monkeypatch.setattr(_pipeline, "embed_copies", spy)
    assert [record["new"] for record in run(MARK).records] == [False, True]
    assert [record["new"] for record in run(MARK).records] == [False, False]
    assert asked == [["Desk B"]]
    assert contents() == whole


def test_copies_without_receipts_are_kept_and_one_cut_short_is_completed(run, put):
    run(MARK)
    whole = contents()
    put("out/.spreadmark-receipts", b'["cut')
    put("out/Desk B/a.jpg", whole[Path("out/Desk B/a.jpg")][:900])
    assert [record["new"] for record in run(MARK).records] == [False, True]
    assert contents() == whole


@pytest.mark.parametrize("change", ["key", "person", "photo", "strength"])
def test_a_copy_made_for_something_else_is_neither_trusted_nor_lost(run, put, picture, change):
    run(MARK)
    line = MARK + {"key": " --key-file key", "strength": " --strength invisible"}.get(change, "")
    put("key", b"another")
    if change == "person":
        Path("out/Desk A").rename("held")
        Path("out/Desk B").rename("out/Desk A")
        Path("held").rename("out/Desk B")
    if change == "photo":
        put("a.jpg", saved(picture.rotate(90), "JPEG"))
    before = contents()
    failures = [(r["recipient"], r["error"]["code"]) for r in run(line, status=1).records]
    assert failures == [("Desk A", "output_exists"), ("Desk B", "output_exists")]
    assert contents() == before
    assert all(record["new"] for record in run(f"{line} --force").records)
    assert len(manifest()) == 2


def test_a_later_list_adds_to_the_manifest(run, put):
    run(MARK)
    put("people.csv", b"Desk C\n")
    run(MARK)
    assert [row["recipient"] for row in manifest()] == ["Desk A", "Desk B", "Desk C"]


def test_an_interrupted_run_lists_what_it_made(run, monkeypatch):
    publish = _folder.write_atomically

    def interrupted(path, pieces, **options):
        if path.parent.name == "Desk B":
            raise KeyboardInterrupt
        publish(path, pieces, **options)

    monkeypatch.setattr(_folder, "write_atomically", interrupted)
    run(MARK, status=130)
    assert [row["recipient"] for row in manifest()] == ["Desk A"]


def test_a_manifest_that_is_not_ours_stops_the_run(run, put):
    put("out/manifest.csv", b"parcel,weight\n")
    assert "--force" in run(MARK, status=1).stdout
    assert contents() == {Path("out/manifest.csv"): b"parcel,weight\n"}


def test_a_bad_photo_does_not_stop_the_rest(run, put, jpeg):
    put("0.jpg", jpeg[:2000])
    first, *rest = run(MARK.replace("a.jpg", "0.jpg a.jpg"), status=1).records
    assert first["error"]["code"] == "damaged_image"
    assert len(rest) == len(manifest()) == 2


@pytest.mark.parametrize(
    ("people", "options", "cause"),
    [
        (b"Desk A\nDesk B\ndesk a \n", "-o out", '"desk a" on line 3 repeats "Desk A" on line 1'),
        (b"name;email\nA;a@example.com\n", "-o out", "Choose one with --column"),
        (b"Desk A\n", "-o out --text hi", "leave out --text"),
        (b"Desk A\n", "-o out.jpg", "need a folder"),
        (b"Desk A\n", "-o out --strength robust --psnr 40", "--strength or --psnr"),
    ],
)
def test_a_fault_is_named_before_any_work(run, put, people, options, cause):
    put("people.csv", people)
    assert cause in run(f"mark a.jpg --recipients people.csv {options}", status=2).stderr
    assert sorted(path.name for path in Path().iterdir()) == ["a.jpg", "people.csv"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("a.jpg --recipient people.csv -o out/", "Give a list as --recipients"),
        ("a.jpg --text hi --column name -o out/", "Give it as --recipients"),
        ("a.jpg in/a.jpg --recipients people.csv -o out", "would have the same name"),
        ("in --recipients people.csv -o in/", "cannot be the --output"),
    ],
)
def test_a_slip_is_caught(run, put, jpeg, line, cause):
    put("in/a.jpg", jpeg)
    assert cause in run(f"mark {line}", status=2).stderr


def test_copies_of_another_size_are_not_taken_for_the_ones_asked_for(run):
    run(f"{MARK} --max-side 200")
    assert image_size("out/Desk A/a.jpg") == (200, 200)
    assert not any(record["new"] for record in run(f"{MARK} --max-side 200").records)
    assert {record["error"]["code"] for record in run(MARK, status=1).records} == {"output_exists"}

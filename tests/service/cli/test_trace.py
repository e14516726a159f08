"""`trace`, and `read --original`."""

import csv
import html
import io
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from spreadmark import photo
from tests.pictures import opened, saved, scene

TRACE = "trace --recipients people.csv"


@pytest.fixture(scope="module")
def files():
    original, other = scene(512, 384), scene(512, 384, seed=5)
    copies = photo.embed_copies(saved(original), ["Desk A", "=Desk B", "Unlisted"], key="sésame")
    a, b, unlisted = (np.asarray(opened(copy.data), np.int16) for copy in copies)
    moved = (np.asarray(other) + a - np.asarray(original)).clip(0, 255)
    pixels = {"a": a, "blend": (a + b) // 2, "unlisted": unlisted, "moved": moved}
    return {f"{name}.png": saved(Image.fromarray(p.astype("u1"))) for name, p in pixels.items()} | {
        "shoot/1.png": saved(scene(512, 384, seed=9)),
        "shoot/2.png": saved(original),
        "shoot/notes.txt": b"none",
        "people.csv": b'name\n"Desk\r\nA"\n=Desk B\nDesk C\ndesk c\n',
    }


@pytest.fixture(autouse=True)
def _leaks_originals_and_a_list(put, files):
    for name, data in files.items():
        put(name, data)


def test_a_leak_leads_to_its_original_and_to_the_name_as_listed(run):
    result = run(f"{TRACE} a.png --original shoot --json")
    (record,) = result.records
    assert record.items() >= {"original": "shoot/2.png", "same_picture": True}.items()
    (match,) = record["matches"]
    assert match["recipient"] == "Desk\r\nA"
    assert match["chance"] < 1e-6
    assert "Repeated names count once" in result.stderr


def test_a_lead_is_told_from_a_match_in_words_json_csv_and_the_status(run, put):
    put("text.png", photo.embed(saved(scene(512, 384)), key="sésame", payload="=Desk B").data)
    headline, score, *_ = run(f"{TRACE} text.png", status=3).stdout.splitlines()
    assert headline.startswith("text.png: No match, only a lead: the mark of “=Desk B”")
    assert score.startswith('text.png: lead "=Desk B" (score ')
    (record,) = run(f"{TRACE} text.png --json", status=3).records
    assert (record["found"], record["matches"], record["reason"]) == (False, [], "unconfirmed")
    assert [(lead["recipient"], lead["bound"]) for lead in record["leads"]] == [("=Desk B", False)]
    (row,) = csv.DictReader(io.StringIO(run(f"{TRACE} text.png --csv", status=3).stdout))
    assert (row["found"], row["recipient"], row["lead"]) == ("false", "", "'=Desk B")


@pytest.mark.parametrize("door", ["command", "library"])
def test_a_report_s_command_repeats_the_trace_with_the_list_s_column(run, put, door):
    people = "desk,Desk's e-mail\n=Desk B,b@example.com\nDesk C,c@example.com\n"
    put("LIST", people.encode())
    put("KEY", "sésame".encode())
    original = put("2.png", Path("shoot/2.png").read_bytes())
    put("leak.png", photo.embed(original, key="sésame", recipient="b@example.com").data)
    if door == "command":
        run("trace leak.png --recipients LIST --column 2 --original 2.png --report r.html")
        report = Path("r.html").read_text("utf-8")
    else:
        options = {"key": "sésame", "original": original, "include_report": True}
        report = photo.trace("leak.png", people, **options).report_html
    _, *command = shlex.split(html.unescape(re.search("<pre>(.*)</pre>", report)[1]))
    assert "marked for “b@example.com”" in run("", *command).stdout


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
@pytest.mark.parametrize("form", ["--json", "--csv", "--report r.html"])
@pytest.mark.parametrize("original", ["shoot", "shoot/caf\udce9.png"])
def test_files_whose_names_are_not_utf_8_are_traced(run, original, form):
    Path("shoot/2.png").rename("shoot/caf\udce9.png")
    Path("a.png").rename("fuit\udce9.png")
    shown = run(f"{TRACE} fuit\udce9.png --original {original} {form}").stdout
    assert r"fuit\udce9.png" in shown
    if "report" in form:
        assert "--original ORIGINAL-1" in Path("r.html").read_text("utf-8")
    else:
        assert r"shoot/caf\udce9.png" in shown


def test_csv_has_a_row_for_each_match_and_for_each_file_without_one(run):
    line = f"{TRACE} blend.png unlisted.png gone.png --original shoot/2.png --csv"
    rows = list(csv.DictReader(io.StringIO(run(line, status=1).stdout)))
    assert sorted((r["input"], r["found"], r["marked"], r["recipient"]) for r in rows) == [
        ("blend.png", "true", "true", "'=Desk B"),
        ("blend.png", "true", "true", r"Desk\r\nA"),
        ("gone.png", "", "", ""),
        ("unlisted.png", "false", "true", ""),
    ]
    assert "No such file" in rows[-1]["error"]


@pytest.mark.parametrize("original", ["shoot/2.png", "shoot"])
def test_a_mark_moved_to_another_picture_is_no_match(run, original):
    shown = run(f"{TRACE} moved.png --original {original}", status=3).stdout
    assert shown.startswith("moved.png: No match")


def test_read_says_whether_the_copy_shows_the_original(run):
    same, moved = run("read a.png moved.png --original shoot/2.png --json").records
    assert (
        same["payload_hex"] == moved["payload_hex"] == photo.recipient_id("Desk A", "sésame").hex()
    )
    assert (same["same_picture"], moved["same_picture"]) == (True, False)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--original gone.png", "--original: It cannot be read"),
        ("--original people.csv", "--original: The file is not an image"),
        ("--column email", 'no column "email"'),
        ("--json --csv", "one of --json and --csv"),
    ],
)
def test_a_wrong_command_line_is_refused_before_any_work(run, options, cause):
    result = run(f"{TRACE} a.png {options}", status=2)
    assert cause in result.stderr
    assert not result.stdout


def test_neither_a_delivered_copy_nor_the_leak_is_taken_for_the_original(run):
    Path("people.csv").write_text("Desk A\n")
    run("mark shoot/2.png --recipients people.csv -o shoot/out")
    Path("a.png").rename("shoot/leak.png")
    line = "trace shoot/leak.png --recipients shoot/out/manifest.csv --original shoot --json"
    (record,) = run(line).records
    assert (record["original"], record["matches"][0]["recipient"]) == ("shoot/2.png", "Desk A")


def test_originals_may_be_repeated_or_be_the_archive(run, monkeypatch):
    (record,) = run(f"{TRACE} a.png --original shoot/1.png --original shoot/2.png --json").records
    assert record["original"] == record["original_name"] == "shoot/2.png"
    assert "SPREADMARK_ORIGINALS" in run("read a.png --archive", status=2).stderr
    monkeypatch.setenv("SPREADMARK_ORIGINALS", "shoot")
    (record,) = run("read a.png --archive --json").records
    assert Path(record["original"]).samefile("shoot/2.png")


def test_an_index_is_saved_and_then_refreshed(run, put):
    first = run("index shoot")
    assert first.stdout == "shoot: 2 originals in the index, 2 new or changed\n"
    assert "notes.txt: not an image" in first.stderr
    put("shoot/3.png", saved(scene(200, 150)))
    (record,) = run("index shoot --json").records
    assert (record["originals"], record["new"]) == (3, 1)
    assert "not a folder" in run("index a.png", status=2).stderr


def test_a_report_is_saved_but_over_nothing(run):
    line = f"{TRACE} a.png --original shoot --report"
    assert "the report is in leak.html" in run(f"{line} leak.html").stdout
    assert "“Desk A”" in Path("leak.html").read_text("utf-8")
    assert "--force" in run(f"{line} leak.html", status=2).stderr
    for path in ("a.png", "people.csv", "shoot/1.png"):
        assert "is an input" in run(f"{line} {path} --force", status=2).stderr
    assert "one photo" in run(f"{line} two.html blend.png", status=2).stderr


@pytest.mark.parametrize(
    ("files_named", "reason", "words"),
    [
        ("shoot/2.png --original shoot/2.png", "no_mark", "No match"),
        ("unlisted.png", "not_listed", "same column"),
        ("shoot/1.png --original shoot/2.png", "other_picture", "shows no original"),
        ("shoot/2.png --original a.png", "original_is_marked", "carries a mark itself"),
    ],
)
def test_an_empty_answer_has_its_reason_in_words(run, files_named, reason, words):
    assert words in run(f"{TRACE} {files_named}", status=3).stdout
    assert run(f"{TRACE} {files_named} --json", status=3).records[0]["reason"] == reason


def test_a_marked_copy_among_the_originals_does_not_hide_the_name(run, put, files):
    put("shoot/0.tif", saved(opened(files["a.png"]), "TIFF"))
    shown = run(f"{TRACE} a.png --original shoot").stdout
    assert r'a.png: match "Desk\r\nA"' in shown
    assert "tied to this very picture, and cannot be copied" in shown

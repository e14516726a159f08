import codecs
import os
import unicodedata

import pytest

from spreadmark import photo


def test_the_message_is_shown_with_what_was_done_to_the_copy(run, put, marked):
    put("a.png", photo.attack(marked, rotate=90, scale=1.5).data)
    line = run("read a.png").stdout
    assert line.startswith('a.png: "© Zoë" (margin ')
    assert line.endswith("scaled to 150%, turned 90.0°)\n")


def test_no_mark_is_not_an_error_and_an_error_outranks_it(run, put, jpeg, marked):
    put("in/a.jpg", marked)
    put("in/b.jpg", jpeg)
    first, second = run("read in --json", status=3).records
    assert (first["input"], first["text"]) == ("in/a.jpg", "© Zoë")
    assert (second["found"], second["text"]) == (False, None)
    result = run("read missing.jpg in", status=1)
    assert "missing.jpg: It cannot be read: No such file" in result.stderr
    assert result.stderr.endswith("1 read, 1 with no mark, 1 failed\n")


def test_a_folder_without_images_is_an_error(run, put):
    put("in/notes.txt", b"none")
    assert "no images" in run("read in", status=1).stderr


def test_a_named_file_that_is_no_image_is_an_error(run, put):
    put("notes.txt", b"none")
    (record,) = run("read notes.txt --json", status=1).records
    assert record["error"]["code"] == "unsupported_image"


def test_the_pixel_limit_is_the_service_s(run, marked):
    result = run("read -", input=marked, env={"SPREADMARK_MAX_PIXELS": "1000"}, status=1)
    assert "limit of 1,000 pixels" in result.stderr


def test_neither_a_message_nor_a_name_can_steer_the_terminal(run, put, jpeg):
    text = "\x1b[2J\x9b\r\n\u202e\x7fok"
    put(os.fsdecode(b"in/\x1b]0;\xff.jpg"), photo.embed(jpeg, key="sésame", payload=text).data)
    shown = run("read in").stdout
    assert shown.startswith(r'in/\x1b]0;\udcff.jpg: "\x1b[2J\x9b\r\n\u202e\x7fok"')
    result = run("read in --json")
    assert result.stdout.removesuffix("\n").isprintable()
    assert result.records[0]["text"] == text


@pytest.mark.parametrize(
    "content",
    [
        "sésame\n".encode(),
        codecs.BOM_UTF8 + "sésame\r\n".encode(),
        "sésame\r\n".encode("utf-16"),
        unicodedata.normalize("NFD", "sésame").encode(),
    ],
)
def test_a_key_file_is_read_as_editors_save_it(run, put, marked, content):
    put("key", content)
    run("read - --key-file key", input=marked, env={"SPREADMARK_KEY": "outranked"})


def test_spaces_are_part_of_a_key_and_are_remarked_on(run, put, marked):
    put("key", "sésame \n".encode())
    assert "white space" in run("read - --key-file key", input=marked, status=3).stderr


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"\n", "empty"), ("sésame".encode("latin-1"), "UTF-8"), (None, "No such file")],
)
def test_a_bad_key_file_is_refused_and_not_quoted(run, put, content, cause):
    if content:
        put("hunter2", content)
    said = run("read a.jpg --key-file hunter2", status=2).output
    assert cause in said
    assert "hunter2" not in said
    assert "same" not in said


def test_a_missing_key_is_asked_for(run):
    said = run("read a.jpg", env={"SPREADMARK_KEY": ""}, status=2).stderr
    assert "Set SPREADMARK_KEY, or give --key-file" in said


def test_a_folder_s_files_of_other_kinds_are_named(run, put, marked):
    put("in/a.jpg", marked)
    put("in/b.jxl", b"\xff\x0a" + bytes(64))
    put("in/c.psd", b"8BPS\0\1" + bytes(64))
    put("in/d.raf", b"FUJIFILMCCD-RAW " + bytes(64))
    _, *skipped = run("read in --json").records
    for record, kind in zip(skipped, ("JPEG XL", "Photoshop", "camera raw"), strict=True):
        assert kind in record["skipped"]


def test_a_misspelt_variable_draws_a_warning(run, marked):
    said = run("read -", input=marked, env={"SPREADMARK_MAX_PIXEL": "9"}).stderr
    assert "Did you mean SPREADMARK_MAX_PIXELS?" in said


def test_a_search_that_its_budget_ended_says_so(put, run, marked, monkeypatch):
    put("a.jpg", marked)
    assert "budget" not in run("read a.jpg").stdout
    cut_short = photo.Reading(found=False, complete=False)
    monkeypatch.setattr(photo, "decode", lambda **_: cut_short)
    assert "may have missed a mark" in run("read a.jpg", status=3).stdout
    assert run("read a.jpg --json", status=3).records[0]["complete"] is False

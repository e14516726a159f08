import os
from pathlib import Path

import pytest

from spreadmark import photo
from tests.pictures import opened, saved


def files_in(folder):
    return sorted(str(p.relative_to(folder)) for p in Path(folder).rglob("*") if p.is_file())


def codes(result):
    return [record["error"]["code"] for record in result.records if "error" in record]


def test_a_photo_is_marked_as_the_library_marks_it(run, put, jpeg, marked):
    put("a.jpg", jpeg)
    (record,) = run("mark a.jpg -o b.jpg --json --text", "© Zoë").records
    assert Path("b.jpg").read_bytes() == marked
    assert record.items() >= {"input": "a.jpg", "output": "b.jpg", "width": 256}.items()
    assert record["psnr"] > 35
    assert record["margin_db"] > 0
    assert files_in(".") == ["a.jpg", "b.jpg"]


def test_values_are_read_as_people_type_them(run, put, picture):
    put("a.png", saved(picture))
    run(
        "mark a.png -o b --format JPG --payload-hex", "0x00 FF\n", "--psnr", " 40 ", "--quality", ""
    )
    assert photo.decode(Path("b.jpg").read_bytes(), key="sésame").payload == b"\0\xff"


@pytest.mark.parametrize(
    ("options", "name", "format"),
    [
        ("-o b.JPEG", "b.JPEG", "JPEG"),
        ("-o b.png", "b.png", "PNG"),
        ("-o b.png --format webp", "b.webp", "WEBP"),
        ("-o b.gif", "b.jpg", "JPEG"),
        ("-o new/b.v2", "new/b.v2.jpg", "JPEG"),
        ("-o new/", "new/a.jpg", "JPEG"),
    ],
)
def test_the_name_and_the_format_agree(run, put, jpeg, options, name, format):
    put("a.png", jpeg)
    assert name in run(f"mark a.png --text hi {options}").stdout
    assert opened(Path(name).read_bytes()).format == format


def test_a_folder_is_marked_to_the_end_whatever_it_holds(run, put, picture, jpeg):
    put("in/a-cut.jpg", jpeg[:2000])
    put("in/b.jpg", jpeg)
    put("in/deep/c.gif", saved(picture, "GIF"))
    put("in/no-suffix", jpeg)
    put("in/notes.txt", b"BMW, Tuesday")
    put("in/raw.NEF", saved(picture, "TIFF"))
    put("in/._b.jpg", b"Finder's")
    put("in/.cache/d.jpg", jpeg)
    os.mkfifo("in/pipe.jpg")
    Path("in/loop").symlink_to(".")
    Path("in/gone.jpg").symlink_to("nowhere")
    result = run("mark in -o out --text hi --json", status=1)
    assert files_in("out") == ["b.jpg", "deep/c.png", "no-suffix.jpg"]
    assert codes(result) == ["damaged_image", "unreadable_file"]
    skipped = [Path(record["input"]).name for record in result.records if "skipped" in record]
    assert skipped == ["loop", "notes.txt", "pipe.jpg", "raw.NEF"]
    assert result.stderr == "3 marked, 2 failed, 4 skipped\n"


@pytest.mark.parametrize(
    "how",
    ["--text hi", "--recipients kit/people.csv", "--recipients kit/people.csv --register"],
)
def test_a_folder_exits_with_0_only_if_all_in_it_was_marked(run, put, jpeg, monkeypatch, how):
    monkeypatch.setenv("SPREADMARK_DATA_DIR", "data")
    put("kit/a.jpg", jpeg)
    for name in ("Thumbs.db", "Desktop.ini", "~$deck.pptx", ".DS_Store", "old/manifest.csv"):
        put(f"kit/{name}", b"litter")
    if "people" in how:
        put("kit/people.csv", b"ada@example.com")
    run(f"mark kit -o kit/out {how}")

    put("kit/clip.mp4", b"\0\0\0\x18ftypmp42" + bytes(64))
    put("kit/notes.txt", b"BMW, Tuesday")
    put("kit/raw.cr2", b"sensor data")
    result = run(f"mark kit -o kit/out {how} --force --json", status=1)
    advice = {Path(one["input"]).name: one["advice"] for one in result.records if "skipped" in one}
    assert advice.keys() == {"clip.mp4", "notes.txt", "raw.cr2"}
    assert "stills" in advice["clip.mp4"]
    assert "Develop" in advice["raw.cr2"]
    assert not codes(result)
    assert "It was not marked" in run(f"mark kit -o kit/out {how} --force", status=1).stderr


def test_an_unforeseen_failure_does_not_stop_the_rest(run, put, jpeg, monkeypatch):
    put("in/a.jpg", jpeg + b"!")
    put("in/b.jpg", jpeg)
    embed = photo.embed
    monkeypatch.setattr(
        photo, "embed", lambda image, **k: embed(image, **k) if image == jpeg else 1 / 0
    )
    assert codes(run("mark in -o out --text hi --json", status=1)) == ["internal_error"]
    assert files_in("out") == ["b.jpg"]


def test_an_output_folder_within_the_input_is_not_marked_again(run, put, jpeg):
    put("in/a.jpg", jpeg)
    for _ in range(2):
        run("mark in -o in/out --text hi --force")
    assert files_in("in") == ["a.jpg", "out/a.jpg"]


def test_several_folders_and_namesakes_are_kept_apart(run, put, picture, jpeg):
    put("one/a.jpg", jpeg)
    put("one/a.bmp", saved(picture, "BMP"))
    put("two/a.jpg", jpeg)
    run("mark one two one -o out --text hi --format jpeg")
    assert files_in("out") == ["one/a.bmp.jpg", "one/a.jpg", "two/a.jpg"]


def test_two_inputs_never_share_an_output(run, put, picture, jpeg, marked):
    put("one/a.jpg", jpeg)
    put("two/a.jpg", saved(picture.rotate(90), "JPEG"))
    result = run("mark one/a.jpg two/a.jpg -o out --force --json --text", "© Zoë", status=1)
    assert codes(result) == ["output_clash"]
    assert Path("out/a.jpg").read_bytes() == marked


@pytest.mark.parametrize(
    "output", ["in/a.jpg", "in/a", "in", "new/../in/a.jpg", "soft.jpg", "hard.jpg", "linked/"]
)
def test_an_input_is_never_replaced(run, put, jpeg, output):
    original = put("in/a.jpg", jpeg)
    Path("soft.jpg").symlink_to(original)
    Path("hard.jpg").hardlink_to(original)
    Path("linked").symlink_to("in")
    result = run(f"mark in/a.jpg -o {output} --text hi --force --json", status=1)
    assert codes(result) == ["output_is_input"]
    assert original.read_bytes() == Path("hard.jpg").read_bytes() == jpeg
    assert files_in("in") == ["a.jpg"]


def test_a_later_input_and_the_key_file_are_inputs_too(run, put, jpeg):
    put("a.jpg", jpeg)
    put("b.jpg", jpeg)
    put("out/a.jpg", jpeg)
    key = put("out/b.jpg", b"secret")
    line = "mark a.jpg b.jpg out/a.jpg -o out --key-file out/b.jpg --text hi --force --json"
    assert codes(run(line, status=1)) == ["output_is_input"] * 3
    assert key.read_bytes() == b"secret"


def test_an_existing_file_is_replaced_only_by_force(run, put, jpeg):
    put("a.jpg", jpeg)
    existing = put("b.jpg", b"precious")
    assert "--force" in run("mark a.jpg -o b.jpg --text hi", status=1).stderr
    assert existing.read_bytes() == b"precious"
    run("mark a.jpg -o b.jpg --text hi --force")
    assert opened(existing.read_bytes()).size == (256, 256)


def test_a_photo_passes_through_pipes(run, jpeg, marked):
    result = run("mark - -o - --text", "© Zoë", input=jpeg)
    assert result.stdout_bytes == marked
    assert files_in(".") == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-o out", "one of --text and --payload-hex"),
        (f"-o out --text {'x' * 65}", "too long"),
        ("-o out --text hi --psnr nan", "--psnr"),
        ("-o out --text hi --format gif", "'png', 'jpeg', 'webp' or 'tiff'"),
        ("-o out.jpg --text hi", "need a folder"),
        ("-o - --text hi", "need a folder"),
    ],
)
def test_a_wrong_command_line_is_refused_once(run, put, jpeg, options, cause):
    put("in/a.jpg", jpeg)
    put("in/b.jpg", jpeg)
    assert run(f"mark in {options}", status=2).stderr.count(cause) == 1
    assert files_in(".") == ["in/a.jpg", "in/b.jpg"]


def test_an_empty_argument_is_not_the_current_folder(run, put, jpeg):
    put("a.jpg", jpeg)
    run("mark --text hi -o out/", "", status=1)
    run("mark --text hi a.jpg -o", "", status=2)
    assert files_in(".") == ["a.jpg"]


def test_notices_are_sentences_for_people_and_codes_for_programs(run, put, picture, jpeg):
    put("a.gif", saved(picture, "GIF"))
    put("b.jpg", jpeg)
    said = run("mark a.gif -o out/ --text hi").stderr
    assert f"Note: a.gif: {photo.Notice.FORMAT_CHANGED.sentence}" in said
    changed, kept = run("mark a.gif b.jpg -o out --text hi --force --json").records
    assert ("format_changed" in changed["notices"], kept["notices"]) == (True, [])

import errno
import os
from pathlib import Path

import pytest

SAMPLE = "binary sample --width 8 --height 8 --json -o a.png"


def failing(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize(
    ("error", "status"), [(OSError(errno.ENOSPC, "No space left"), 1), (KeyboardInterrupt(), 130)]
)
def test_a_write_that_is_cut_short_leaves_things_as_they_were(run, put, monkeypatch, error, status):
    existing = put("a.png", b"precious")
    monkeypatch.setattr(os, "fsync", failing(error))
    run(f"{SAMPLE} --force", status=status)
    assert list(existing.parent.iterdir()) == [existing]
    assert existing.read_bytes() == b"precious"


def test_a_file_that_appears_during_the_write_is_kept(run, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: Path("a.png").write_bytes(b"precious"))
    assert run(SAMPLE, status=1).records[0]["error"]["code"] == "output_exists"
    assert Path("a.png").read_bytes() == b"precious"


def test_a_drive_without_hard_links_is_written(run, monkeypatch, tmp_path):
    monkeypatch.setattr(os, "link", failing(PermissionError()))
    run(SAMPLE)
    assert [path.name for path in tmp_path.iterdir()] == ["a.png"]


@pytest.mark.parametrize("make", [os.mkfifo, lambda name: Path(name).symlink_to("elsewhere")])
def test_only_plain_files_are_replaced(run, make):
    make("a.png")
    assert "a link or a device" in run(f"{SAMPLE} --force", status=1).stdout
    assert not Path("a.png").is_file()


def test_a_file_gets_the_usual_permissions(run, put):
    run(SAMPLE)
    assert Path("a.png").stat().st_mode == put("usual", b"").stat().st_mode


def test_a_file_in_the_way_of_a_folder_is_named(run, put):
    put("b", b"")
    assert "Not a directory" in run("binary sample -o b/a.png", status=1).stderr


@pytest.fixture
def _no_inodes(monkeypatch):
    """Imitate a network drive on Windows."""
    real = os.stat

    def stat(*args, **options):
        fields, named = real(*args, **options).__reduce__()[1]
        return os.stat_result((fields[0], 0, *fields[2:]), named)

    monkeypatch.setattr(os, "stat", stat)
    assert Path().stat().st_ino == 0


@pytest.mark.usefixtures("_no_inodes")
def test_a_drive_without_inodes_tells_outputs_from_inputs(run, put, jpeg):
    inputs = [put(f"in/{name}.jpg", jpeg) for name in "ab"]
    for _ in range(2):
        run("mark in --text hello -o out --force")
    assert sorted(path.name for path in Path("out").iterdir()) == ["a.jpg", "b.jpg"]
    refused = run("mark in/a.jpg --text hello -o out/../in/a.jpg --force --json", status=1)
    assert refused.records[0]["error"]["code"] == "output_is_input"
    assert inputs[0].read_bytes() == jpeg

"""A folder of copies, shared between runs and releases. The fixture is never regenerated."""

import csv
import errno
import fcntl
import hashlib
import io
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from PIL import Image

from spreadmark import SpreadmarkError, photo
from spreadmark.copies import Folder
from tests.pictures import saved

RELEASE = Path(__file__).parent / "fixtures/v1"
PHOTO = (RELEASE / "a.jpg").read_bytes()
KEY = "sésame"


def add(out, *people, name="a.jpg", **options):
    with Folder(out, key=KEY, **options) as folder:
        return folder.add(PHOTO, people, name=name)


def listed(out):
    """Return the manifest's recipients, having checked that it lists just the files there are."""
    with (out / "manifest.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    files = (path for path in out.glob("*/**/*") if path.is_file())
    assert {(out / row["output"], row["sha256"]) for row in rows} == {
        (path, hashlib.sha256(path.read_bytes()).hexdigest()) for path in files
    }
    return [row["recipient"] for row in rows]


def test_a_folder_that_a_release_began_is_resumed(tmp_path):
    out = shutil.copytree(RELEASE / "out", tmp_path / "out")
    (out / "Desk A/.spreadmark-0123456789abcdef").write_bytes(b"a draft")
    made = add(out, "Desk A", "=Zoë/B", "Desk C")
    assert [copy.new for copy in made] == [False, False, True]
    assert listed(out) == ["Desk A", "Desk C", "'=Zoë/B"]
    for copy in made:
        assert photo.decode(out / copy.output, key=KEY).payload == photo.recipient_id(
            copy.recipient, KEY
        )

    (out / "Desk A/a.jpg").write_bytes((RELEASE / "out/Desk A/a.jpg").read_bytes()[:9000])
    assert add(out, "Desk A")[0].new
    assert len(listed(out)) == 3


@pytest.mark.parametrize("change", [None, "key", "person", "photo", "psnr", "edit"])
def test_a_release_s_copy_with_no_receipt_is_kept_only_if_it_is_the_one_asked_for(tmp_path, change):
    there = tmp_path / "Desk A/a.jpg"
    there.parent.mkdir()
    (source,) = RELEASE.glob("out/Zo*/a.jpg" if change == "person" else "out/Desk A/a.jpg")
    there.write_bytes(before := source.read_bytes() + b"edit" * (change == "edit"))
    if change == "edit":
        shutil.copy(RELEASE / "out/manifest.csv", tmp_path)
    options = {"key": KEY} | {"key": {"key": "other"}, "psnr": {"psnr": 30}}.get(change, {})
    brighter = saved(Image.open(io.BytesIO(PHOTO)).point(lambda v: v + 6), "JPEG", quality=85)
    with Folder(tmp_path, **options) as folder:
        (copy,) = folder.add(brighter if change == "photo" else PHOTO, ["Desk A"], name="a.jpg")
    assert there.read_bytes() == before
    if change:
        assert copy.error.code == "output_exists"
    else:
        assert (copy.new, listed(tmp_path)) == (False, ["Desk A"])


def test_runs_that_overlap_keep_each_other_s_rows(tmp_path):
    folders = {name: Folder(tmp_path, key=KEY) for name in "ABC"}
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(lambda n: folders[n].add(PHOTO, [n, "All"], name="a.jpg"), folders))
    for folder in folders.values():
        folder.close()
    assert listed(tmp_path) == ["A", "All", "B", "C"]


KILLED_AT_THE_SECOND_COPY = """
import os, signal, sys
from pathlib import Path
from spreadmark.copies import Folder

replace = Path.replace
Path.replace = lambda draft, to: (
    os.kill(os.getpid(), signal.SIGKILL) if to.parent.name == "B" else replace(draft, to)
)
Folder(sys.argv[1], key=sys.argv[2]).add(sys.argv[3], ["A", "B"])
"""


def test_a_killed_run_lists_what_it_made_and_leaves_recipients_nothing_else(tmp_path):
    command = [sys.executable, "-c", KILLED_AT_THE_SECOND_COPY, tmp_path, KEY, RELEASE / "a.jpg"]
    assert subprocess.run(command).returncode == -signal.SIGKILL
    assert listed(tmp_path) == ["A"]
    add(tmp_path, "C")
    assert listed(tmp_path) == ["A", "C"]
    assert [path.name for path in tmp_path.rglob(".*")] == [".spreadmark-receipts"]


def test_two_photos_never_share_a_place_even_by_force(tmp_path):
    with Folder(tmp_path, key=KEY, force=True, format="png") as folder:
        folder.add(PHOTO, ["A"], name="a.jpg")
        (failure,) = folder.add(PHOTO, ["A"], name="a.heic")
    assert failure.error.code == "output_clash"


def test_force_replaces_a_manifest_that_is_not_ours(tmp_path):
    (tmp_path / "manifest.csv").write_text("recipient,input,output,sha256\nedited\n")
    with pytest.raises(SpreadmarkError, match="force"):
        add(tmp_path, "A")
    add(tmp_path, "A", force=True)
    assert listed(tmp_path) == ["A"]


@pytest.mark.parametrize(
    ("people", "name", "cause"),
    [(["A", "a "], "a.jpg", "repeats"), (["A"], "../a.jpg", "name"), (["A"], None, "name")],
)
def test_a_slip_is_refused_before_anything_is_written(tmp_path, people, name, cause):
    with pytest.raises(SpreadmarkError, match=cause):
        add(tmp_path / "out", *people, name=name)
    assert not list(tmp_path.iterdir())


def test_nothing_is_written_without_the_lock(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    (failure,) = add(tmp_path, "A")
    assert "No locks available" in failure.error.detail
    assert not list(tmp_path.glob("[!.]*"))


def test_a_later_run_keeps_the_row_of_a_name_that_is_not_utf_8(tmp_path):
    add(tmp_path, "A", name="caf\udce9.jpg")
    add(tmp_path, "B")
    assert rb"A/caf\udce9.jpg" in (tmp_path / "manifest.csv").read_bytes()

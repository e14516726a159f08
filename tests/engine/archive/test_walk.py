"""Which files of a folder may be originals."""

import errno
import os
import random
import shutil
from pathlib import Path

import pytest

from spreadmark import photo
from spreadmark._originals.folder import files_in
from spreadmark.copies import Folder

RELEASE = Path(__file__).parents[1] / "copies/fixtures/v1"
PHOTO = (RELEASE / "a.jpg").read_bytes()


def put(path, data=PHOTO):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)


def pictures(folder):
    return {name for name in files_in(folder, {}) if name.endswith(".jpg")}


@pytest.mark.parametrize("seed", range(20))
def test_each_file_is_found_once_however_folders_are_linked(tmp_path, seed):
    chance, root = random.Random(seed), tmp_path / "root"
    inside, outside = [root], [tmp_path / "far"]
    for number in range(8):
        side = chance.choice([inside, outside])
        side.append(chance.choice(side) / f"folder {number}")
    for number, folder in enumerate(folders := inside + outside):
        put(folder / f"{number}.jpg", b"")
    (chance.choice(inside) / "away").symlink_to(outside[0])
    for number in range(8):
        (chance.choice(folders) / f"a link {number}").symlink_to(chance.choice(folders))
    found = files_in(root, skipped := {})
    assert sorted(int(Path(name).stem) for name in found) == list(range(len(folders)))
    assert all(root / name in map(root.joinpath, found) for name in root.rglob("*.jpg"))
    assert set(skipped.values()) == {"a link to a folder that is searched already"}


@pytest.mark.parametrize(
    "manifest", [b"parcel,weight\n", b"recipient,input,output,sha256\n", b"\xff\0", b"", None]
)
def test_a_stray_manifest_hides_nothing(tmp_path, manifest):
    put(tmp_path / "day 2/a.jpg")
    real = (RELEASE / "out/manifest.csv").read_bytes()
    put(tmp_path / "manifest.csv", real if manifest is None else manifest)
    assert pictures(tmp_path) == {"day 2/a.jpg"}


@pytest.mark.parametrize("change", [None, "no manifest", "no receipts", "renamed", "edited"])
def test_only_copies_are_left_out_of_a_folder_of_copies(tmp_path, change):
    out = shutil.copytree(RELEASE / "out", tmp_path / "out")
    put(out / "masters/a.jpg")
    put(out / "Desk A/b.jpg")
    if change == "no manifest":
        (out / "manifest.csv").unlink()
    elif change == "no receipts":
        (out / ".spreadmark-receipts").unlink()
    elif change == "renamed":
        next(out.glob("Zo*")).rename(out / "sent")
    elif change == "edited":
        put(out / "Desk A/a.jpg", (out / "Desk A/a.jpg").read_bytes() + b"a caption")
    assert pictures(tmp_path) == {"out/masters/a.jpg", "out/Desk A/b.jpg"}


def test_copies_are_known_through_a_link(tmp_path):
    (tmp_path / "sent").symlink_to(RELEASE / "out/Desk A")
    assert not files_in(tmp_path, {})


def test_what_cannot_be_read_is_said_to_be_so(tmp_path, monkeypatch):
    def scandir(path, real=os.scandir):
        if Path(path).name == "locked":
            raise OSError(errno.EACCES, "Permission denied")
        return real(path)

    put(tmp_path / "locked/a.jpg")
    (tmp_path / "unmounted").symlink_to("nowhere")
    (tmp_path / "itself").symlink_to("itself")
    monkeypatch.setattr(os, "scandir", scandir)
    assert not files_in(tmp_path, skipped := {})
    assert set(skipped) == {"locked", "unmounted", "itself"}
    assert all(reason.startswith("It cannot be read") for reason in skipped.values())


def test_a_name_that_is_not_utf_8_is_indexed_and_its_copies_are_not(tmp_path):
    name = os.fsdecode(b"\xe9t\xe9/caf\xe9.jpg")
    put(tmp_path / name)
    with Folder(tmp_path / "out", key="secret") as folder:
        folder.add(tmp_path / name, ["A"])
    (tmp_path / "out/.spreadmark-receipts").unlink()
    assert pictures(tmp_path) == {name}
    assert photo.Archive(tmp_path).save() == 1
    assert photo.Archive(tmp_path).refresh() == 0

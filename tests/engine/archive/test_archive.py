"""A folder of originals, and its index, which is only a cache."""

import functools
import os
import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageOps

from spreadmark import InvalidValueError, photo
from spreadmark._originals import paging
from spreadmark._originals.index_file import INDEX, read_index, write_index
from tests.pictures import gradient, keystoned, saved, scene


@functools.cache
def picture(seed):
    return scene(320, 240, seed)


def leak(seed):
    return saved(picture(seed).crop((60, 70, 300, 230)).rotate(8), "JPEG")


@pytest.fixture(scope="module")
def indexed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("indexed")
    (folder / "day 2").mkdir()
    for seed, name in enumerate(["a.bmp", "b.bmp", "day 2/ç.bmp"]):
        picture(seed).save(folder / name)
    assert photo.Archive(folder).save() == 3
    return folder


@pytest.fixture
def folder(indexed, tmp_path):
    return shutil.copytree(indexed, tmp_path / "archive")


def test_only_new_content_is_sketched_again(folder):
    assert photo.Archive(folder).refresh() == 0
    (folder / "a.bmp").rename(folder / "day 2/moved.bmp")
    (folder / "b.bmp").unlink()
    picture(3).save(folder / "new.png")
    archive = photo.Archive(folder)
    assert archive.seconds_behind() > 0.01
    assert (archive.save(), photo.Archive(folder).save()) == (1, 0)
    assert archive.seconds_behind() < 0.01
    assert archive.names == ["day 2/moved.bmp", "day 2/ç.bmp", "new.png"]
    assert [archive.find(leak(seed)) for seed in (0, 1)] == ["day 2/moved.bmp", None]


def test_a_file_replaced_with_its_size_and_time_kept_is_noticed(folder):
    running = photo.Archive(folder)
    running.save()
    before = (folder / "a.bmp").stat()
    picture(3).save(folder / "a.bmp")
    os.utime(folder / "a.bmp", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert (folder / "a.bmp").stat().st_size == before.st_size
    assert running.find(leak(3)) == photo.Archive(folder).find(leak(3)) == "a.bmp"


def test_an_index_that_lies_gives_no_wrong_answer(folder):
    photo.Archive(folder).save()
    entries = read_index(folder)
    a, b = entries["a.bmp"], entries["b.bmp"]
    swapped = {"a.bmp": a._replace(sketch=b.sketch), "b.bmp": b._replace(sketch=a.sketch)}
    write_index(folder, entries | swapped | {"../outside.bmp": a})
    assert photo.Archive(folder).find(leak(0)) in ("a.bmp", None)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(0, 1), st.binary(max_size=8), st.integers(0, 20_000))
def test_what_is_read_of_a_damaged_index_is_sound(indexed, tmp_path_factory, share, noise, lost):
    data, folder = (indexed / INDEX).read_bytes(), tmp_path_factory.mktemp("damaged")
    at = int(share**3 * len(data))
    (folder / INDEX).write_bytes(data[:at] + noise + data[at + lost :])
    sound = read_index(indexed)
    for name, entry in read_index(folder).items():
        assert entry[:2] == sound[name][:2]
        assert entry.sketch.to_bytes() == sound[name].sketch.to_bytes()


def test_a_large_index_outlasts_its_file(folder, monkeypatch):
    monkeypatch.setattr(paging, "_WORTH_MAPPING", 1)
    archive = photo.Archive(folder)
    assert archive.refresh() == 0
    os.truncate(folder / INDEX, 10)
    assert (archive.refresh(), archive.find(leak(1))) == (0, "b.bmp")


def test_a_damaged_record_alone_is_made_again(folder):
    data = bytearray((folder / INDEX).read_bytes())
    data[1000] ^= 1
    (folder / INDEX).write_bytes(data)
    archive = photo.Archive(folder)
    assert (archive.refresh(), archive.find(leak(0))) == (1, "a.bmp")


def test_what_was_sketched_outlasts_an_interruption(folder):
    (folder / INDEX).unlink()

    def interrupt(done):
        if done >= 0.99:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        photo.Archive(folder).save(progress=interrupt)
    assert photo.Archive(folder).refresh() == 0


def test_copies_hidden_files_and_what_is_no_picture_are_left_out(folder):
    (folder / "out/Desk A").mkdir(parents=True)
    (folder / "out/manifest.csv").write_text("recipient,input,output,sha256\nA,a,Desk A/a.jpg,0\n")
    for name in ("out/Desk A/a.jpg", ".hidden.jpg", "raw.NEF", "leak.jpg"):
        (folder / name).write_bytes(leak(0))
    (folder / "cut.jpg").write_bytes(leak(0)[:50])
    (folder / "loop").symlink_to(folder)
    os.mkfifo(folder / "pipe.jpg")
    archive = photo.Archive(folder)
    assert [one.original for one in archive.find_each(leak(0))] == ["a.bmp", "leak.jpg"]
    assert set(archive.skipped) == {"cut.jpg", "loop", "out/manifest.csv", "pipe.jpg", "raw.NEF"}


def test_a_folder_that_is_not_there_is_an_error(tmp_path):
    with pytest.raises(InvalidValueError, match="No such file"):
        photo.Archive(tmp_path / "gone").find(leak(0))


@pytest.mark.parametrize(
    "edit",
    [
        lambda image: ImageOps.invert(ImageOps.mirror(image)),
        lambda image: keystoned(image, 0.3),
        lambda image: image.resize((120, 90)).rotate(90, expand=True),
    ],
    ids=range(3),
)
def test_an_edited_copy_is_found(indexed, edit):
    assert photo.Archive(indexed).find(edit(picture(2))) == "day 2/ç.bmp"


def test_a_later_page_is_searched_too(indexed):
    pages = saved(Image.new("RGB", (200, 200)), "TIFF", save_all=True, append_images=[picture(1)])
    assert photo.Archive(indexed).find(pages) == "b.bmp"


def test_a_picture_with_no_blobs_is_found_by_its_shading():
    sky = gradient(600, 400)
    originals = photo.Originals([*map(picture, range(4)), ImageOps.flip(sky), sky])
    assert originals.find(sky.resize((300, 200))) == originals.find(sky.crop((0, 0, 300, 200))) == 5

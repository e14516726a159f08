"""Our ZIP files, as the standard library reads them."""

import datetime
import io
import zipfile
import zlib

from hypothesis import given
from hypothesis import strategies as st

from spreadmark.copies import Layout, safe_names
from spreadmark_service.operations import copies
from spreadmark_service.routes.downloads import short_path
from spreadmark_service.routes.zip_layout import Member, ZipLayout

MADE = datetime.datetime(2026, 12, 31, 23, 59, 58)


class Reader(io.RawIOBase):
    """An archive as a file. A member that is only a number holds zeros."""

    def __init__(self, archive):
        self.archive, self.place = archive, 0

    def seekable(self):
        return True

    def seek(self, offset, whence=0):
        self.place = (0, self.place, self.archive.size)[whence] + offset
        return self.place

    def read(self, size=-1):
        span = range(self.place, self.archive.size if size < 0 else self.place + size)
        data = b"".join(
            bytes(len(range(content)[part])) if isinstance(content, int) else content[part]
            for content, part in self.archive.pieces(span)
        )
        self.place += len(data)
        return data


@given(st.dictionaries(st.text("aé写/ ", min_size=1), st.binary(), max_size=5), st.integers(0, 900))
def test_it_holds_its_members_and_can_be_read_from_any_byte(files, cut):
    archive = ZipLayout([Member.holding(*file) for file in files.items()], MADE)
    reader = Reader(archive)
    whole = reader.read(cut) + reader.read()
    assert len(whole) == archive.size
    with zipfile.ZipFile(io.BytesIO(whole)) as opened:
        assert {name: opened.read(name) for name in opened.namelist()} == files
        assert {member.date_time for member in opened.infolist()} <= {MADE.timetuple()[:6]}


def test_it_may_be_over_4_gib():
    size = 2**22
    large = [Member("zeros", size, zlib.crc32(bytes(size)), size)] * 1025
    archive = ZipLayout([*large, Member.holding("last", b"end")], MADE)
    with zipfile.ZipFile(Reader(archive)) as opened:
        assert opened.getinfo("last").header_offset > 2**32
        assert opened.read("last") == b"end"


def test_it_may_have_over_65535_members():
    archive = ZipLayout((Member.holding(str(n), b"") for n in range(2**16)), MADE)
    whole = Reader(archive).read()
    assert b"PK\6\6" in whole[-100:]
    assert len(zipfile.ZipFile(io.BytesIO(whole)).namelist()) == 2**16


@given(st.integers(1, 30), st.integers(1, 300))
def test_parts_hold_each_copy_once(photos, people):
    parts = copies.cut(["a.jpg"] * photos, [f"Desk {number}" for number in range(people)])
    cut = [(part.place, part.recipients.values()) for part in parts]
    assert [(photo, person) for photo, some in cut for person in some] == [
        (photo, person) for photo in range(photos) for person in range(people)
    ]
    assert all(0 < len(some) <= 48 for _, some in cut)
    assert len(cut) > 1 or people < 12


NAMES = st.lists(st.sampled_from(["a" * 70, "b", "/", "写" * 30, "𠮷" * 20, ".jpg"]), min_size=1)


@given(st.lists(NAMES.map("".join), max_size=6), NAMES.map("".join))
def test_paths_are_distinct_and_short_enough_for_windows(uploads, recipient):
    names = safe_names(uploads)
    outputs = [Layout(names).path(name, "jpg", recipient) for name in names]
    paths = list(map(short_path, outputs))
    assert len(set(paths)) == len(uploads)
    for output, path in zip(outputs, paths, strict=True):
        unpacked = f"C:/Users/{'u' * 20}/OneDrive/Downloads/{'z' * 58}/{path}"
        assert len(unpacked.encode("utf-16-le")) // 2 < 260
        assert (path.split("/")[0], path[-4:]) == (output.split("/")[0], ".jpg")
        assert path == output or len(output) > 74

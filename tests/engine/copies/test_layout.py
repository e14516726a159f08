"""Whatever photos and people are called, each copy has a safe place of its own."""

import re
from pathlib import PureWindowsPath

from hypothesis import given
from hypothesis import strategies as st

from spreadmark.copies import Copy, Layout, manifest, safe_names
from spreadmark.copies._manifest import listed_in

PIECES = ["a", "A", "é", "e\u0301", ".jpg", ".JPEG", ".png", ".heic", " (2)", "/", "\\", "..", "."]
PIECES += ["C:", "con", "\0", "\n", " ", "写" * 90]
NAMES = st.lists(st.sampled_from(PIECES), max_size=4).map("".join)


@given(st.lists(st.tuples(NAMES, st.sampled_from(["jpg", "png", "heic"])), max_size=8))
def test_uploads_of_any_name_and_format_get_distinct_places_within_the_folder(uploads):
    names = safe_names(name for name, _ in uploads)
    layout = Layout(names)
    paths = [
        PureWindowsPath(layout.path(name, extension, "Desk A"))
        for name, (_, extension) in zip(names, uploads, strict=True)
    ]
    assert len(set(paths)) == len(uploads)
    for path in paths:
        assert path.parts[0] == "Desk A"
        assert not set(path.parents) & set(paths)
        for part in path.parts:
            assert not re.search(r"[\0\n:]|[. ]$|^con(\.|$)", part)
            assert len(part.encode()) <= 255


def test_ordinary_names_are_kept_and_repeats_are_numbered():
    kept = ["IMG_1.HEIC", "IMG_1.JPG", "day 2/Zoë's (best).jpeg", "写真.png"]
    assert safe_names([*kept, "img_1.jpg"]) == [*kept, "img_1 (2).jpg"]


CELLS = st.text(st.characters(codec="utf-8", exclude_characters="\0"))


@given(CELLS, CELLS, CELLS)
def test_a_manifest_gives_back_what_went_in(recipient, source, output):
    copy = Copy(recipient, source, output, "0" * 64)
    assert listed_in(manifest([copy])) == [copy]

import pytest

from spreadmark import InvalidValueError, photo
from tests.pictures import opened, saved, scene

KEYS = {"2027": "this year's", "2026": "last year's", "2025": "an old one"}
FILE = saved(scene(640, 480), "JPEG", quality=90)


@pytest.mark.parametrize("original", [None, FILE], ids=["blind", "informed"])
def test_reading_says_which_of_several_keys_marked_the_picture(original):
    marked = photo.embed(FILE, key=KEYS["2026"], payload="hello")
    reading = photo.decode(marked, key=KEYS, original=original)
    assert (reading.text, reading.key_name, reading.complete) == ("hello", "2026", True)
    assert photo.decode(marked, key=KEYS["2026"], original=original).key_name is None
    assert not photo.decode(FILE, key=KEYS, original=original)


@pytest.mark.parametrize(
    ("keys", "cause"), [({}, "no keys"), ({2026: "k"}, "names"), ({"2026": ""}, "empty")]
)
def test_bad_keys_are_refused(keys, cause):
    with pytest.raises(InvalidValueError, match=cause):
        photo.decode(FILE, key=keys)


def test_max_side_shrinks_before_marking_and_never_enlarges():
    small = photo.embed(FILE, key="k", recipient="a", max_side=400)
    assert (small.width, small.height) == opened(small.data).size == (400, 300)
    assert photo.decode(small, key="k").geometry.scale == pytest.approx(1, abs=0.01)
    assert next(photo.embed_copies(FILE, ["a"], key="k", max_side=400)) == small
    whole = photo.embed(FILE, key="k", payload="a")
    assert photo.embed(FILE, key="k", payload="a", max_side=641) == whole


@pytest.mark.parametrize(("side", "cause"), [(0, "max_side"), (2.5, "max_side"), (30, "too small")])
def test_a_bad_max_side_is_refused(side, cause):
    with pytest.raises(InvalidValueError, match=cause):
        photo.check_embed(FILE, key="k", payload="a", max_side=side)

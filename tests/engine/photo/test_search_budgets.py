"""Many pages, many keys and thin strips: a search stays within bounds, and says if one ended it."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image

from spreadmark import photo
from spreadmark._framing import Message, segment
from spreadmark._images import MAX_FRAMES
from spreadmark._keys import Key
from spreadmark._marks.format.tile import CODE_BITS, codeword
from spreadmark._marks.reading import search, sightings
from spreadmark._marks.reading.extent import best_rectangle
from tests.pictures import keystoned, saved, scene

NAMES = [f"reader {n}" for n in range(MAX_FRAMES)]
KEYS = {f"year {n}": f"secret {n}" for n in range(5)}


def book(pages, format="TIFF"):
    return saved(pages[0], format, save_all=True, append_images=pages[1:])


def blanks(count):
    return [Image.new("L", (24, 24), level) for level in range(count)]


@pytest.fixture(scope="module")
def copies():
    return [copy.to_pil() for copy in photo.embed_copies(scene(320, 240), NAMES, key="k")]


@pytest.fixture(scope="module")
def keystone():
    marked = photo.embed(scene(768, 512), key="secret 4", payload="last").to_pil()
    return keystoned(marked, 0.15)


def test_each_of_the_most_pages_gives_its_mark(copies):
    reading = photo.decode(book(copies), key="k", all_marks=True)
    assert {mark.payload for mark in reading.marks} == {photo.recipient_id(n, "k") for n in NAMES}
    assert reading.complete


def test_each_of_the_most_pages_is_traced(copies):
    trace = photo.trace(book(copies), NAMES, key="k")
    assert sorted(match.recipient for match in trace.matches) == sorted(NAMES)
    assert trace.complete


@pytest.mark.parametrize("format", ["TIFF", "GIF", "PNG", "WEBP"])
@pytest.mark.parametrize("count", [MAX_FRAMES, MAX_FRAMES + 1])
def test_pages_beyond_the_last_that_is_read_leave_a_search_incomplete(format, count):
    file = book([Image.new("L", (8, 8), 7 * level) for level in range(count)], format)
    assert photo.decode(file, key="k").complete == (count == MAX_FRAMES)


def test_a_later_page_gets_the_wide_search_while_there_is_time_for_it(keystone):
    assert photo.decode(book([*blanks(3), keystone]), key="secret 4").text == "last"
    assert photo.decode(book(blanks(4)), key="k").complete
    assert not photo.decode(book(blanks(5)), key="k").complete


def test_pages_that_their_marks_fill_leave_the_wide_search_to_another(copies, keystone):
    keys = {"first": "k", "second": "secret 4"}
    reading = photo.decode(book([*copies[:5], keystone]), key=keys, all_marks=True)
    assert len(reading.marks) == 6
    assert reading.complete


@pytest.mark.parametrize("all_marks", [False, True])
def test_an_ordinary_no_is_complete(all_marks):
    reading = photo.decode(scene(640, 480), key=KEYS, all_marks=all_marks)
    assert (reading.found, reading.complete) == (False, True)


@pytest.mark.parametrize("strength", [0.0, 1.0])
def test_no_reader_checks_enough_tags_for_a_false_accept_in_2_to_the_32(monkeypatch, strength):
    assert sightings.MOST_TAGS < 2 ** (segment.TAG_BITS - 32)
    key, random, checked = Key("k"), np.random.default_rng(0), set()
    code, tag = codeword(Message(b"x" * 64, False), key), segment._tag
    monkeypatch.setattr(sightings, "MOST_TAGS", 1000)
    reader = sightings.FrameReader([])
    monkeypatch.setattr(segment, "_tag", lambda *given: checked.add(given) or tag(*given))
    frames = []
    while reader.is_complete:
        frames.append(reader.frame_in(strength * code + random.normal(size=CODE_BITS), key))
    assert 500 < len(checked) <= 1000
    assert all(frames[:-1]) if strength else not any(frames)


def test_a_key_sees_among_others_what_it_sees_alone(keystone):
    alone, among = (photo.decode(keystone, key=key) for key in ("secret 4", KEYS))
    assert (among.text, among.key_name) == ("last", "year 4")
    assert among.marks == alone.marks


def test_two_keys_marks_on_one_picture_are_both_read():
    once = photo.embed(scene(640, 480), key="secret 0", payload="old").to_pil()
    twice = photo.embed(once, key="secret 3", payload="new").to_pil()
    marks = photo.decode(twice, key=KEYS, all_marks=True).marks
    assert sorted(mark.text for mark in marks) == ["new", "old"]


@pytest.mark.parametrize("size", [(2_000_000, 1), (17, 500_000), (500_000, 17)])
def test_a_strip_too_thin_for_a_mark_is_not_searched(monkeypatch, size):
    monkeypatch.setattr(search, "first_view", lambda _: pytest.fail("searched"))
    file = saved(Image.new("L", size), "TIFF")
    assert not photo.decode(file, key="k")
    assert photo.trace(file, NAMES, key="k").reason == "no_mark"


@pytest.mark.parametrize("turned", [False, True])
def test_a_strip_that_can_be_marked_is_read_in_little_memory(turned):
    strip = np.random.default_rng(0).integers(120, 123, (32, 20_000), np.uint8)
    marked = photo.embed(strip.T if turned else strip, key="k", payload="a").data
    tracemalloc.start()
    try:
        assert photo.decode(marked, key="k").text == "a"
        assert tracemalloc.get_traced_memory()[1] < 200 * strip.size
    finally:
        tracemalloc.stop()


@given(arrays(np.int8, st.tuples(st.integers(1, 5), st.integers(1, 5))))
def test_the_best_rectangle_has_the_highest_sum(gains):
    rows, columns = ([slice(a, b) for b in range(n + 1) for a in range(b)] for n in gains.shape)
    highest = max(gains[down, across].sum() for down in rows for across in columns)
    assert gains[best_rectangle(gains)].sum() == highest

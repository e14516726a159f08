"""A recipient who knows the formats can neither shake a trace off nor turn it on a colleague."""

import functools

import numpy as np
import pytest
from PIL import Image

from spreadmark import photo
from spreadmark.photo._edits.basic import scaled
from spreadmark.photo._edits.bending import bent
from tests import leaker
from tests.engine.photo.tracing.leaks import (
    KEY,
    NAMES,
    ORIGINAL,
    copy_for,
    jpeg,
    named,
    traced,
    with_the_mark_of,
)
from tests.pictures import collage, saved, scene

LEAKER, COLLEAGUE, OTHER = NAMES[17], NAMES[40], scene(720, 540, seed=4)


@functools.cache
def published(*, has_layer=True):
    """Another picture of the same size, which the colleague was sent."""
    content = (
        {"recipient": COLLEAGUE} if has_layer else {"payload": photo.recipient_id(COLLEAGUE, KEY)}
    )
    return photo.embed(OTHER, key=KEY, strength="invisible", **content).to_pil()


def stripped(copy):
    return leaker.folded_out(copy, leaker.folded([copy]))


def framed(image, **kind):
    return leaker.planted(image, leaker.folded([published(**kind)]))


def bounds(trace):
    return [(match.recipient, match.bound) for match in trace.matches + trace.leads]


def with_its_subject_moved(picture):
    moved = picture.copy()
    moved.paste(picture.crop((180, 200, 520, 500)), (205, 210))
    return moved


ATTACKS = {
    "folded out": stripped,
    "and another's planted": lambda copy: framed(stripped(copy)),
    "and bent": lambda copy: bent(framed(stripped(copy)), 0.01, 1),
    "and shifted": lambda copy: leaker.plus(
        copy, np.roll(leaker.luma(framed(copy)) - leaker.luma(copy), 9, 1)
    ),
    "an earlier release's planted": lambda copy: framed(stripped(copy), has_layer=False),
    "another's exact mark added": lambda copy: with_the_mark_of(published(), OTHER, copy),
    "moved under its grain": lambda copy: leaker.grafted(copy, with_its_subject_moved),
    "bent under its grain": lambda copy: leaker.grafted(copy, lambda one: bent(one, 0.002, 1)),
}


@pytest.mark.parametrize("attack", ATTACKS)
def test_the_leaker_is_named_and_nobody_else(attack):
    trace = traced(jpeg(ATTACKS[attack](copy_for(17)), 90))
    assert (bounds(trace), trace.same_picture, trace.reason) == ([(LEAKER, True)], True, None)


@pytest.mark.parametrize("original", [ORIGINAL, None], ids=["informed", "blind"])
@pytest.mark.parametrize("has_layer", [True, False])
def test_a_planted_tile_is_only_a_lead(original, has_layer):
    trace = traced(jpeg(framed(ORIGINAL, has_layer=has_layer), 90), original)
    assert (trace.found, trace.matches, trace.reason) == (False, (), "unconfirmed")
    doubt = "layer_not_found" if has_layer else "no_layer"
    assert [(one.recipient, one.bound, one.doubt) for one in trace.leads] == [
        (COLLEAGUE, False, doubt)
    ]


def test_without_the_original_a_forger_is_matched_and_the_colleague_is_not_even_a_lead():
    trace = traced(jpeg(framed(stripped(copy_for(17))), 90), original=None)
    assert bounds(trace) == [(LEAKER, True)]


def test_a_rendition_whose_tile_was_folded_out_is_traced_against_its_master():
    square = ORIGINAL.crop((130, 0, 670, 540)).resize((480, 480), Image.LANCZOS)
    copy = photo.embed(square, key=KEY, recipient=LEAKER, strength="invisible").to_pil()
    assert bounds(traced(stripped(copy))) == [(LEAKER, True)]


def test_a_copy_without_a_layer_is_named_but_not_bound():
    assert bounds(traced(published(has_layer=False), OTHER)) == [(COLLEAGUE, False)]


@pytest.mark.parametrize(
    ("leak", "original", "names", "reason"),
    [
        (lambda: jpeg(ORIGINAL), lambda: ORIGINAL, NAMES, "no_mark"),
        (lambda: jpeg(ORIGINAL), lambda: None, NAMES, "no_mark"),
        (lambda: copy_for(17), lambda: ORIGINAL, NAMES[:5], "not_listed"),
        (lambda: copy_for(17), lambda: None, NAMES[:5], "not_listed"),
        (lambda: copy_for(17), lambda: copy_for(3), NAMES[20:], "not_listed"),
        (published, lambda: ORIGINAL, NAMES[:5], "not_listed"),
        (lambda: jpeg(OTHER), lambda: ORIGINAL, NAMES, "other_picture"),
        (
            lambda: ORIGINAL,
            lambda: copy_for(3).crop((50, 40, 700, 500)),
            NAMES,
            "original_is_marked",
        ),
        (lambda: jpeg(ORIGINAL), lambda: copy_for(3), NAMES, "original_is_marked"),
    ],
)
def test_an_empty_answer_has_its_reason(leak, original, names, reason):
    trace = traced(leak(), original(), names)
    assert (trace.found, trace.reason) == (False, reason)
    assert trace.marked is (reason == "not_listed")


@pytest.mark.parametrize("original", [ORIGINAL, None], ids=["informed", "blind"])
def test_every_page_and_every_showing_is_traced(original):
    sheet, _ = collage([scaled(copy_for(number), 0.8) for number in (3, 17)], 2, 20)
    pages = [one.copy() for one in (sheet, OTHER, OTHER, copy_for(40))]
    trace = traced(saved(pages[0], "TIFF", save_all=True, append_images=pages[1:]), original)
    assert (set(named(trace)), trace.complete) == ({NAMES[3], NAMES[17], NAMES[40]}, True)


@pytest.mark.parametrize("original", [ORIGINAL, None], ids=["informed", "blind"])
def test_a_trace_says_which_of_several_keys_marked_the_copy(original):
    keys = {"2027": "a new key", "2026": KEY}
    trace = photo.trace(copy_for(17), NAMES, key=keys, original=original)
    assert (named(trace), trace.key_name) == ([LEAKER], "2026")


def test_a_tile_under_an_old_key_does_not_outweigh_a_layer_under_a_new_one():
    copy = photo.embed(ORIGINAL, key="a new key", recipient=LEAKER).to_pil()
    forgery = framed(stripped(copy), has_layer=False)
    trace = photo.trace(forgery, NAMES, key={"2026": KEY, "2027": "a new key"}, original=ORIGINAL)
    assert (bounds(trace), trace.key_name) == ([(LEAKER, True)], "2027")

"""The three rules of a verdict, over edits of the leak, the original and the list."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageEnhance, ImageOps

from spreadmark import photo
from spreadmark.photo._edits.basic import cropped, noisy, scaled
from tests import leaker
from tests.engine.photo.tracing.leaks import (
    KEY,
    NAMES,
    ORIGINAL,
    copy_for,
    from_levels,
    jpeg,
    led,
    named,
    traced,
)
from tests.pictures import collage, opened, saved, scene

LEAKER, COLLEAGUE, OTHER = NAMES[17], NAMES[40], scene(720, 540, seed=4)


@functools.cache
def published(has_layer=True):
    """Another picture, as the colleague was sent it."""
    its_id = photo.recipient_id(COLLEAGUE, KEY)
    content = {"recipient": COLLEAGUE} if has_layer else {"payload": its_id}
    return photo.embed(OTHER, key=KEY, strength="invisible", **content).to_pil()


@functools.cache
def forged(is_stripped, has_layer):
    copy = copy_for(17)
    copy = leaker.folded_out(copy, leaker.folded([copy])) if is_stripped else copy
    return leaker.planted(copy, leaker.folded([published(has_layer)]))


def cloned(image):
    image = image.copy()
    image.paste(image.crop((100, 300, 172, 354)), (400, 350))
    return image


def burst_frame(shift):
    frame = ORIGINAL.transform(ORIGINAL.size, Image.AFFINE, (1, 0, shift, 0, 1, shift / 3))
    return noisy(frame, 2, seed=10 + shift)


WHOLE_EDITS = {
    "as it is": lambda image: image,
    "smaller": lambda image: scaled(image, 0.85),
    "stretched": lambda image: image.resize((800, 540), Image.LANCZOS),
    "mirrored": ImageOps.mirror,
    "on its side": lambda image: image.rotate(90, expand=True),
    "grey": lambda image: image.convert("L"),
    "inverted": ImageOps.invert,
    "more contrast": lambda image: ImageEnhance.Contrast(image).enhance(1.15),
    "in a border": lambda image: ImageOps.expand(image, (37, 90, 51, 13), "white"),
}
EDITS = WHOLE_EDITS | {
    "cropped": lambda image: cropped(image, 0.6),
    "turned": lambda image: image.rotate(8, Image.BICUBIC),
    "a thumbnail": lambda image: scaled(image, 0.35),
}
ORIGINALS = {
    "the very one": lambda: ORIGINAL,
    "brighter": lambda: ImageEnhance.Brightness(ORIGINAL).enhance(1.3),
    "cloned": lambda: cloned(ORIGINAL),
    "trimmed": lambda: cropped(ORIGINAL, 0.94),
    "black and white": lambda: ORIGINAL.convert("L"),
    "turned": lambda: ORIGINAL.rotate(270, expand=True),
    "a frame of its burst": lambda: burst_frame(9),
    "a marked copy": lambda: copy_for(3),
    "another picture": lambda: OTHER,
}
originals = st.lists(st.sampled_from(sorted(ORIGINALS)), min_size=1, max_size=3, unique=True)
lists = st.tuples(st.permutations(NAMES[:60]), st.sampled_from([str, str.upper, " {} ".format]))
quick = settings(max_examples=12)


def spelt(names, spelling):
    return [spelling(name) for name in names]


def given_as(kinds):
    return {kind: ORIGINALS[kind]() for kind in kinds} or None


@quick
@given(st.booleans(), st.booleans(), st.sampled_from(sorted(EDITS)), st.just([]) | originals, lists)
def test_a_planted_tile_is_never_a_match_nor_a_lead_beside_one(
    is_stripped, has_layer, edit, kinds, listed
):
    leak = jpeg(EDITS[edit](forged(is_stripped, has_layer)), 92)
    trace, (_, spelling) = traced(leak, given_as(kinds), spelt(*listed)), listed
    assert set(named(trace)) <= {spelling(LEAKER)}
    assert not (trace.matches and trace.leads)
    assert [one.bound for one in trace.matches + trace.leads] == [trace.found] * len(
        trace.matches + trace.leads
    )
    assert (trace.reason == "unconfirmed") is bool(trace.leads)


@settings(max_examples=18)
@given(st.sampled_from(sorted(WHOLE_EDITS)), st.booleans(), lists)
def test_a_whole_picture_is_matched_with_no_original(edit, is_forged, listed):
    copy = forged(True, True) if is_forged else copy_for(17)
    trace = traced(jpeg(WHOLE_EDITS[edit](copy), 92), None, spelt(*listed))
    assert (named(trace), trace.leads, trace.complete) == ([listed[1](LEAKER)], (), True)


@settings(max_examples=16)
@given(st.sampled_from(sorted(EDITS)), st.sampled_from([40, 85]), originals, lists)
def test_originals_never_make_the_answer_worse(edit, quality, kinds, listed):
    leak, names = jpeg(EDITS[edit](copy_for(17)), quality), spelt(*listed)
    blind, informed = traced(leak, None, names), traced(leak, given_as(kinds), names)
    assert set(named(blind)) <= set(named(informed))
    assert set(led(blind)) <= set(named(informed) + led(informed)) <= {listed[1](LEAKER)}
    if "the very one" in kinds and traced(leak, ORIGINAL, names):
        assert named(informed) == [listed[1](LEAKER)]
        assert not informed.original_is_marked


@pytest.mark.parametrize(
    "original", [[ORIGINAL, OTHER], ORIGINAL, None], ids=["both", "one", "none"]
)
@pytest.mark.parametrize("inset", [published, lambda: copy_for(40)], ids=["another", "the same"])
def test_an_inset_is_traced_too(inset, original):
    leak = scaled(copy_for(17), 2.2)
    leak.paste(scaled(inset(), 0.8), (70, 60))
    trace = traced(jpeg(leak, 92), original)
    assert (sorted(named(trace) + led(trace)), trace.complete) == ([LEAKER, COLLEAGUE], True)
    if isinstance(original, list):
        assert not trace.leads


def test_a_marked_photo_beside_it_takes_nothing_from_a_match():
    trace = traced(jpeg(collage([copy_for(17), published(has_layer=False)], 2, 30)[0], 92))
    assert (named(trace), led(trace)) == ([LEAKER], [COLLEAGUE])


def test_the_very_frame_is_found_in_its_burst_and_beside_its_copies():
    files = {f"frame {shift}": burst_frame(shift) for shift in (-2, -1, 1, 2, 3)}
    files |= {f"copy {number}": copy_for(number) for number in (3, 17, 40)} | {"master": ORIGINAL}
    trace = traced(jpeg(cropped(copy_for(17), 0.5), 90), files)
    assert (named(trace), trace.original_name) == ([LEAKER], "master")


def test_a_part_of_a_strip_of_repeated_panels_is_placed_by_its_mark():
    strip = from_levels(np.tile(np.asarray(scene(310, 420, seed=6)), (1, 6, 1)))
    copy = photo.embed(strip, key=KEY, recipient=LEAKER).to_pil()
    for left in (330, 950):
        part = scaled(copy.crop((left, 0, left + 600, 420)), 0.9)
        assert named(traced(jpeg(part, 90), strip)) == [LEAKER]


@pytest.mark.parametrize("original", [ORIGINAL, None], ids=["informed", "blind"])
def test_ids_that_differ_by_case_are_both_leads_but_an_address_is_one_person(original):
    def trace(name, names):
        return traced(photo.embed(ORIGINAL, key=KEY, recipient=name), original, names)

    twins = trace("Ab3Xk9", ["aB3xK9", "x", "Ab3Xk9"])
    assert (twins.found, twins.reason, led(twins)) == (False, "unconfirmed", ["aB3xK9", "Ab3Xk9"])
    assert {(one.bound, one.doubt) for one in twins.leads} == {(False, "shared_id")}
    addresses = ["Ada@example.com", "ada@example.com"]
    assert named(trace(addresses[1], addresses)) == addresses[:1]


def test_a_leak_that_is_the_original_is_told_so():
    file = saved(ORIGINAL, "JPEG", quality=95)
    for leak in (file, saved(opened(file))):
        trace = traced(leak, file)
        assert (trace.reason, trace.marked, trace.is_original) == ("no_mark", False, True)
    assert not traced(jpeg(ORIGINAL, 60), file).is_original


def test_a_file_that_is_cut_short_is_not_complete():
    file = jpeg(copy_for(17), 92)
    trace = traced(file[: len(file) * 3 // 4])
    assert (named(trace), trace.cut_short, trace.complete) == ([LEAKER], True, False)


def test_the_crop_that_was_marked_is_found_among_its_master_s_other_crops():
    cuts = {f"from {left}": ORIGINAL.crop((left, 0, left + 560, 540)) for left in range(0, 160, 25)}
    for name in ("from 0", "from 75", "from 150"):
        copy = photo.embed(cuts[name], key=KEY, recipient=LEAKER).to_pil()
        left = 200 - int(name.split()[1])
        trace = traced(copy.crop((left, 150, left + 300, 450)), cuts | {"master": ORIGINAL})
        assert (named(trace), trace.original_name) == ([LEAKER], name)


@pytest.mark.parametrize("original", [ORIGINAL, None], ids=["informed", "blind"])
def test_a_banner_from_another_copy_is_traced_too(original):
    leak = Image.new("RGB", (720, 540 + 130))
    leak.paste(copy_for(17))
    leak.paste(published().crop((0, 60, 720, 190)), (0, 540))
    trace = traced(leak, original)
    assert (named(trace), led(trace)) == ([LEAKER], [COLLEAGUE])


def test_originals_with_one_name_are_two_pictures():
    second = photo.embed(OTHER, key=KEY, recipient=LEAKER).to_pil()
    leak = collage([copy_for(17), second], 2, 20)[0]
    assert named(traced(leak, [("a.png", ORIGINAL), ("a.png", OTHER)])) == [LEAKER] * 2


def test_a_file_with_other_pages_is_not_the_original():
    pages = saved(ORIGINAL.copy(), "TIFF", save_all=True, append_images=[OTHER.copy()])
    assert not traced(pages).is_original

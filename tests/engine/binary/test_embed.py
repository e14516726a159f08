import hashlib
import hmac
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import hadamard

from spreadmark import InvalidValueError, TooLargeError, binary
from tests.engine.binary.trials import KEY, plane, random_bits


def specified_mark(width, height, bits, rate, block, codes):
    """The mark as docs/signal-format.md specifies it, with none of the engine's code."""
    pixels = width * height
    slots = math.floor(rate * pixels + 1e-6)
    root = hmac.digest(b"spreadmark", KEY.encode(), "sha256")

    def stream(name, count):
        label = f"stream\0binary/1/{codes}/{block}/{slots}/{name}"
        return hashlib.shake_256(hmac.digest(root, label.encode(), "sha256")).digest(count)

    def signs(name, *shape):
        packed = np.frombuffer(stream(name, math.prod(shape) // 8 + 1), np.uint8)
        return np.unpackbits(packed, count=math.prod(shape)).reshape(shape) * 2.0 - 1

    def shuffle(name, count):
        return np.argsort(np.frombuffer(stream(name, 8 * count), "<u8"), kind="stable")

    order = sorted(np.ndindex(height, width), key=lambda p: (p[0] // block, p[1] // block, p))
    carried, mark = np.resize(2 * bits - 1, slots), np.zeros((height, width))
    if codes == "coupled":
        mark[tuple(np.transpose(order))] = specified_coupled_mark(pixels, carried, block, signs)
        return mark
    blocks = math.ceil(pixels / block**2)
    pixel_edges = [b * block**2 for b in range(blocks)] + [pixels]
    if blocks > 1:
        pixel_edges[-2] = (pixel_edges[-3] + pixels) // 2
    slot_edges = [edge * slots // pixels for edge in pixel_edges]
    rows, columns = max(np.diff(pixel_edges)), max(np.diff(slot_edges))
    if codes == "random":
        chips = signs("chips", columns, rows).T
    else:
        rows = 2 ** math.ceil(math.log2(rows))
        chips = hadamard(rows)[np.ix_(shuffle("rows", rows), shuffle("columns", rows)[:columns])]
    groups = math.ceil(blocks / 16)
    pixel_signs = signs("pixel signs", groups, rows, 16)
    slot_signs = signs("slot signs", groups, columns, 16)
    for b in range(blocks):
        places = order[pixel_edges[b] : pixel_edges[b + 1]]
        message = carried[slot_edges[b] : slot_edges[b + 1]]
        n, k = len(places), len(message)
        sums = chips[:n, :k] @ (slot_signs[b // 16, :k, b % 16] * message)
        mark[tuple(np.transpose(places))] = (
            pixel_signs[b // 16, :n, b % 16] * sums / max(k, 1) ** 0.5
        )
    return mark


def specified_coupled_mark(pixels, carried, block, signs):
    def cut(total, parts):
        return [np.arange(i * total // parts, (i + 1) * total // parts) for i in range(parts)]

    def places(items):
        return np.array(sorted(range(len(items)), key=lambda place: place % 16), int)

    blocks = cut(pixels, max(math.ceil(pixels / max(block**2, 64)), min(16, pixels // 64)))
    w, chains = min(3, len(blocks)), cut(len(blocks), max(len(blocks) // 32, 1))
    groups = [chain[i : i + w] for chain in chains for i in range(len(chain) - w + 1)]
    slots = cut(len(carried), len(groups))
    n, k = (math.ceil(max(map(len, parts)) / 16) * 16 for parts in (blocks, slots))
    chips = signs("chips", k, w, n)
    p, q = signs("pixel signs", len(blocks), n), signs("slot signs", len(groups), k)
    mark, weight = np.zeros(pixels), 0
    for g, (group, own) in enumerate(zip(groups, slots, strict=True)):
        for j, b in enumerate(group):
            sums = (q[g, places(own)] * carried[own]) @ chips[places(own), j]
            mark[blocks[b]] += (p[b] * sums)[places(blocks[b])]
            weight += len(own) * len(blocks[b])
    return mark * math.sqrt(pixels / weight)


@settings(max_examples=90)
@given(
    st.integers(1, 150),
    st.integers(4, 90),
    st.sampled_from(
        [("random", block, rate) for block in (2, 5, 17, 32) for rate in (0.25, 0.29, 2.5)]
        + [("orthogonal", block, rate) for block in (2, 8, 32) for rate in (0.25, 0.7, 1)]
        + [("coupled", block, rate) for block in (2, 9, 17, 32) for rate in (0.25, 0.29, 1.7)]
    ),
    st.floats(0, 1),
)
def test_the_signal_is_as_specified(width, height, scheme, share):
    codes, block, rate = scheme
    image = binary.sample(alpha=0, width=width, height=height, seed=0)
    bits = random_bits(max(int(share * rate * image.size), 1))
    marked = binary.embed(image, key=KEY, bits=bits, rate=rate, block=block, codes=codes)
    expected = image + specified_mark(width, height, bits, rate, block, codes)
    np.testing.assert_allclose(marked.signal, expected, atol=1e-5)
    np.testing.assert_array_equal(marked.plane, image)


@pytest.mark.parametrize("bit_count", [1, 7, 8192])
@pytest.mark.parametrize(
    ("codes", "tolerance"), [("random", 0.02), ("orthogonal", 1e-5), ("coupled", 0.02)]
)
def test_the_mark_has_unit_power_whatever_the_message(codes, tolerance, bit_count):
    marked = binary.embed(plane(), key=KEY, bits="1" * bit_count, codes=codes)
    mark = marked.signal - marked.plane
    assert marked.signal.dtype == np.float32
    assert np.mean(mark**2) == pytest.approx(1, abs=tolerance)
    assert abs(mark.mean()) < 4 / 256


def test_bits_may_be_typed_loosely_or_given_as_an_array():
    first, *others = (
        binary.embed(plane(32), key=KEY, bits=bits).signal
        for bits in (
            "0110",
            "\ufeff01 1\t0\r\n",
            [0, 1, 1, 0],
            np.array([False, True, True, False]),
        )
    )
    for other in others:
        np.testing.assert_array_equal(other, first)


def test_the_capacity_is_the_rate_times_the_pixels():
    marked = binary.embed(plane(10), key=KEY, bits="1" * 29, rate=0.29)
    assert (marked.capacity, marked.text_capacity) == (29, 0)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"bits": "1" * 513}, "is 512 bits"),
        ({"text": "x" * 33}, "capacity is 32 bytes"),
        ({}, "exactly one"),
        ({"text": "a", "bits": "1"}, "exactly one"),
        ({"text": ""}, "text is empty"),
        ({"text": "a\ud800"}, "character 2"),
        ({"bits": " "}, "bits is empty"),
        ({"bits": "10１"}, "item 3"),
        ({"text": "a", "key": ""}, "key is empty"),
        ({"text": "a", "rate": 0}, "rate"),
        ({"text": "a", "rate": 1e300}, "rate"),
        ({"text": "a", "rate": 1.5, "codes": "orthogonal"}, "to 1,"),
        ({"text": "a", "block": 1}, "block"),
        ({"text": "a", "block": 2.5}, "block"),
        ({"text": "a", "block": 65}, "2 to 64"),
        ({"text": "a", "block": 24, "codes": "orthogonal"}, "power of two"),
        ({"text": "a", "codes": "gold"}, "codes"),
        ({"text": "a", "method": "otsu"}, "method"),
    ],
)
def test_a_bad_option_is_named(options, named):
    with pytest.raises(InvalidValueError, match=named):
        binary.embed(plane(64), **{"key": KEY} | options)


def test_too_many_pixels_are_refused():
    with pytest.raises(TooLargeError):
        binary.embed(plane(64), key=KEY, text="a", max_pixels=4095)

"""The format is permanent: these fixtures are never made again."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy.linalg import hadamard

from spreadmark import _framing
from spreadmark._keys import Key
from spreadmark._progress import Meter
from spreadmark.natural._carrier import Carrier, Scheme

FIXTURES = Path(__file__).with_name("fixtures")
KEY = Key("fixture")


def specified_mark(key, message, shape, rate, psnr):
    """Follow docs/natural-format.md word for word. Return the mark and R."""
    total, slots = math.prod(shape), math.floor(rate * math.prod(shape[1:]) + 1e-6)
    label = f"natural/1/{total}/{slots}/"
    blocks = math.ceil(total / 4096)
    places, most = math.ceil(total / blocks), math.ceil(slots / blocks)
    order = 1 << (places - 1).bit_length()
    rows, columns = (key.permutation(label + name, order) for name in ("rows", "columns"))
    matrix = hadamard(order, np.int8)[np.ix_(rows[:places], columns[:most])].astype(float)
    turns = np.frombuffer(key.stream(label + "turns", 4 * places), "<u4").astype(int)
    groups = math.ceil(blocks / 16)
    p = key.signs(label + "pixel signs", groups * order * 16).reshape(groups, order, 16)
    q = key.signs(label + "slot signs", groups * most * 16).reshape(groups, most, 16)
    carried, u = np.resize(message, slots), np.zeros(places * blocks)
    for block in range(blocks):
        own = carried[block * slots // blocks : (block + 1) * slots // blocks]
        group, lane = divmod(block, 16)
        sums = matrix[:, : len(own)] @ (q[group, : len(own), lane] * own)
        u[np.arange(places) * blocks + (block + turns) % blocks] = p[group, :places, lane] * sums
    u = np.pad(u[:total].reshape(shape), ((0, 0), (1, 1), (1, 1)))
    v = 8 * u[:, 1:-1, 1:-1] - u[:, :-2, 1:-1] - u[:, 2:, 1:-1] - u[:, 1:-1, :-2] - u[:, 1:-1, 2:]
    power = 255**2 / 10 ** (psnr / 10) - 1 / 12
    reach = math.ceil(4 * math.sqrt(power))
    mark = np.float32(v) * np.float32(math.sqrt(power * blocks / (68 * slots)))
    return np.rint(mark).clip(-reach, reach).astype(int), reach


def planes(name):
    with Image.open(FIXTURES / name) as image:
        return np.atleast_3d(image).transpose(2, 0, 1)


@given(
    shape=st.tuples(st.sampled_from([1, 3]), st.integers(8, 190), st.integers(8, 190)),
    rate=st.floats(1 / 64, 1 / 4),
    psnr=st.floats(20, 52),
)
def test_the_mark_is_as_specified(shape, rate, psnr):
    message = np.float32([1, -1, -1, 1, 1, 1, -1])
    mark = Carrier(KEY, Scheme(rate, psnr), shape).mark(message, Meter(None))
    np.testing.assert_array_equal(mark, specified_mark(KEY, message, shape, rate, psnr)[0])


def test_the_raw_fixture_is_as_specified():
    original = planes("original-colour.png")
    mark, _ = specified_mark(KEY, [1, -1, -1, 1, 1], original.shape, 0.25, 36)
    np.testing.assert_array_equal(planes("v1-colour-bits.png"), (original + mark).clip(0, 255))


@pytest.mark.parametrize(("name", "unit"), [("grey", 1), ("deep", 257)])
def test_the_framed_fixtures_are_as_specified(name, unit):
    original = planes(f"original-{name}.png")
    kept = original.clip(11 * unit, 244 * unit).astype(original.dtype.newbyteorder(">"))
    check = KEY.tag("natural/1/check", kept.tobytes())[:4]
    frame = _framing.Message("Grüße".encode() + check, is_text=True)
    signs = _framing.encode(frame, KEY, original.size // 8)
    mark, reach = specified_mark(KEY, signs, original.shape, 0.125, 40)
    assert reach == 11
    marked = (original + unit * mark).clip(0, 255 * unit)
    np.testing.assert_array_equal(planes(f"v1-{name}-text.png"), marked)

"""Photos marked by the first release, which are never regenerated, and the format as documented."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from spreadmark import _framing, photo
from spreadmark._keys import Key
from tests.pictures import saved

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.mark.parametrize(
    ("name", "key", "payload", "margin_db"),
    [
        ("v1-text.jpg", "clé", "© Zoë 2026", 8.3),
        ("v1-64-bytes.png", "fixture", bytes(range(64)), 13.0),
        ("v1-large.jpg", "fixture", b"\x00\xff", 20.5),
    ],
    ids=["text", "64 bytes", "large"],
)
def test_version_1_is_read_as_well_as_it_was(name, key, payload, margin_db):
    reading = photo.decode((FIXTURES / name).read_bytes(), key=key)
    assert (reading.text if isinstance(payload, str) else reading.payload) == payload
    assert reading.geometry.scale == pytest.approx(1, abs=0.01)
    assert reading.margin_db > margin_db - 1


def test_a_mark_built_from_the_docs_alone_is_read():
    key, period = Key("by the book"), 103
    grid = ((u * u + v * v, u, v) for u in range(1, 48) for v in range(-48, 48) if v)
    points = [(u, v) for square, u, v in sorted(grid) if 8**2 <= square < 48**2]
    shuffled = [points[index] for index in key.permutation("photo/1/pilots", len(points))]
    values = {}
    for n, turn in enumerate(key.stream("photo/1/phases", 32)):
        pilot = next(
            (u, v)
            for u, v in shuffled
            if int(np.hypot(u, v)) == 10 + n
            and min(u, abs(v)) >= 3
            and 2 * (v > 0) + (u > abs(v)) == n % 4
        )
        values[pilot] = 8 * np.exp(2j * np.pi * turn / 256)
    data = [point for point in points if point not in values]
    code = _framing.encode(_framing.Message(b"docs", is_text=True, period_index=1), key, 2048)
    order = np.concatenate([key.permutation(f"photo/1/slots/{n}", 2048) for n in range(4)])
    slots = code[order[: 2 * len(data)]] * key.signs("photo/1/signs", 2 * len(data))
    values |= zip(data, slots[::2] + 1j * slots[1::2], strict=True)

    spectrum = np.zeros((period, period), complex)
    for (u, v), value in values.items():
        spectrum[v, u] = value
    tile = np.fft.ifft2(spectrum).real
    levels = np.rint(128 + 2 * np.tile(tile / tile.std(), (3, 3))).astype(np.uint8)
    reading = photo.decode(saved(Image.fromarray(levels)), key="by the book")
    assert reading.text == "docs"
    assert reading.geometry == photo.Geometry(1, 1, 1, 0, mirrored=False)
    assert reading.margin_db > 15

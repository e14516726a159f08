"""Signals written when their format was new, which are never regenerated."""

from pathlib import Path

import pytest

from spreadmark import binary

FIXTURES = Path(__file__).parent / "fixtures"
LONG = "A text that is long enough to need more than one segment of the frame."


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("v1-text.png", {"key": "clé"}, "© Zoë 2026"),
        ("v1-orthogonal.tiff", {"rate": 1, "block": 16, "codes": "orthogonal"}, LONG),
        ("v1-bits.npy", {"rate": 0.29, "block": 17, "bit_count": 200}, "0110100111" * 20),
        ("v1-coupled.png", {"rate": 1.1, "block": 12, "codes": "coupled"}, LONG),
    ],
    ids=["text", "orthogonal", "bits", "coupled"],
)
def test_version_1_is_read(name, settings, message):
    decoded = binary.decode((FIXTURES / name).read_bytes(), **{"key": "fixture"} | settings)
    assert decoded.found
    assert (decoded.text or decoded.bits) == message

"""Recipients' copies that hold the tile alone, as release 2f377a6 made them. Never regenerate."""

from pathlib import Path

import pytest
from PIL import Image, ImageOps

from spreadmark import photo
from spreadmark.photo._edits.basic import scaled
from tests.engine.photo.tracing.leaks import jpeg, led

FIXTURES = Path(__file__).parents[1] / "fixtures"
KEY, NAMES = "fixture key", [f"agency-{letter}@example.com" for letter in "abc"]
EDITS = {
    "untouched": lambda path: path,
    "shrunk": lambda path: jpeg(scaled(_shown(path), 0.6)),
    # Too small to read without the original, and so it rests on where the tile starts.
    "small crop": lambda path: jpeg(_shown(path).crop((151, 173, 311, 313)), 90),
}


def _shown(path):
    with Image.open(path) as image:
        return ImageOps.exif_transpose(image)


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("strength", ["robust", "invisible"])  # the second is stored on its side
def test_a_released_copy_is_traced_with_its_original(strength, edit):
    copy, original = (FIXTURES / f"copy-v1-{strength}{end}.jpg" for end in ("", "-original"))
    trace = photo.trace(EDITS[edit](copy), NAMES, key=KEY, original=original)
    assert (led(trace), trace.leads[0].doubt, trace.same_picture) == ([NAMES[1]], "no_layer", True)

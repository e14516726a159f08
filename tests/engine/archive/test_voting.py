"""Sketches and their votes, without the files that would confirm them."""

from pathlib import Path

import pytest
from PIL import ImageOps

from spreadmark import _images
from spreadmark._images import MAX_PIXELS
from spreadmark._originals.sketches import VERSION, Sketch, keypoints_in, read_to_sketch, sketch_of
from spreadmark._originals.voting import Ballot
from tests.pictures import scene

PICTURE = scene(320, 240)


def votes(image, sketches):
    blobs = keypoints_in(read_to_sketch(_images.readable(image), MAX_PIXELS))
    views = [blobs, blobs.seen_as(mirrored=True, inverted=False)]
    return Ballot(views).votes(sketches, lambda: None)


def sketch(image):
    return sketch_of(_images.readable(image), MAX_PIXELS)


def test_only_keypoints_in_one_arrangement_count():
    whole = sketch(PICTURE)
    jumbled = Sketch.from_bytes(
        Sketch(
            whole.size, whole.signatures, whole.words, whole.poses[::-1], whole.thumbnail, 1.0
        ).to_bytes()
    )
    copy = ImageOps.mirror(PICTURE).rotate(40).resize((260, 195))
    right, *others = votes(copy, [whole, jumbled, sketch(scene(320, 240, seed=1))])
    assert right > 100
    assert max(others) < 8


def test_a_saved_sketch_of_this_version_is_what_the_code_makes_now():
    """If this fails, raise `VERSION`, and add the new version's sketch beside the old."""
    saved = (Path(__file__).parent / f"fixtures/sketch-v{VERSION}.bin").read_bytes()
    old, new = votes(PICTURE, [Sketch.from_bytes(saved), sketch(PICTURE)])
    assert old == pytest.approx(new, rel=0.1)

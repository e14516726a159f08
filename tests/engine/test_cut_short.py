"""Files that end early."""

import io

import numpy as np
import pytest
from PIL import Image

from spreadmark import SpreadmarkError, _images

NOISE = [
    Image.fromarray(np.random.default_rng(seed).integers(0, 256, (96, 128, 3), np.uint8))
    for seed in range(3)
]
SEVERAL = {"save_all": True, "append_images": NOISE[1:]}
FORMS = [
    *((name, {}) for name in ("jpeg", "png", "gif", "bmp", "ppm", "tiff", "webp", "avif")),
    ("tiff", SEVERAL | {"compression": "tiff_lzw"}),
    ("jpeg", {"progressive": True}),
    *((name, SEVERAL) for name in ("png", "gif", "tiff", "webp")),
]


def saved(name, **options):
    NOISE[0].copy().save(file := io.BytesIO(), name, **options)
    return file.getvalue()


def is_cut_short(data):
    return _images.is_cut_short(data, _images.MAX_PIXELS)


@pytest.mark.parametrize(("name", "options"), FORMS)
def test_a_file_that_ends_early_is_refused_or_known_to(name, options):
    data = saved(name, **options)
    assert not is_cut_short(data)
    assert not is_cut_short(data + b"\0more")
    for share in np.random.default_rng(0).uniform(0.1, 0.95, 12):
        part = data[: int(share * len(data))]
        try:
            _images.read_shown(part)
        except SpreadmarkError:
            continue
        assert is_cut_short(part), share


@pytest.mark.parametrize(("name", "lost"), [("jpeg", 2), ("png", 12), ("gif", 1)])
def test_a_file_that_lacks_only_its_end_marker_has_all_its_picture(name, lost):
    assert not is_cut_short(saved(name)[:-lost])


def test_pixels_in_memory_are_whole():
    assert not is_cut_short(_images.readable(NOISE[0]))

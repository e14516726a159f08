"""How a picture is compressed where its file's own way would not do."""

import numpy as np
from PIL import Image

from spreadmark._images import (
    converted,
    has_doubled,
    read_picture,
    readable,
    with_finer_tables,
    write_picture,
)
from tests.engine.images.builders import PHOTO, rewritten
from tests.pictures import opened, saved


def test_coarse_tables_become_finer_with_a_notice():
    data = saved(PHOTO, "JPEG", quality=30)
    finer = with_finer_tables(read_picture(data))
    before, after = (opened(file).quantization[0] for file in (data, write_picture(finer)))
    assert np.abs(np.divide(before, 4) - after).max() <= 0.5
    assert finer.notices == ("compression_changed",)
    for fine in (saved(PHOTO, "JPEG", quality=85), saved(PHOTO)):
        assert with_finer_tables(read_picture(fine)) is None


def test_only_a_file_in_its_own_format_has_doubled():
    small, large = (saved(PHOTO, "JPEG", quality=quality) for quality in (5, 100))
    assert has_doubled(small, large)
    assert not has_doubled(small, small * 2)
    assert not has_doubled(small, saved(PHOTO))
    assert not has_doubled(readable(PHOTO), large)


def test_what_repeats_on_flat_colours_is_packed():
    flat = converted(read_picture(saved(Image.new("RGB", (512, 64), (90, 140, 200)))))
    noise = np.random.default_rng(0).integers(0, 4, (64, 64, 1), np.uint8)
    marked = flat.with_samples(flat.samples - np.tile(noise, (1, 8, 1)))
    data = write_picture(marked)
    assert np.array_equal(opened(data), marked.channels)
    assert len(data) < len(rewritten(data)[0]) / 2

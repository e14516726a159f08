"""Every instance of an original in a sheet is found, once."""

import numpy as np
import pytest
from PIL import Image

from spreadmark._originals.search import OriginalSearch, Stored
from spreadmark._progress import Meter
from tests.engine.photo.aligning.pairs import PICTURE, as_copy, as_original
from tests.pictures import collage, scene


def middles(sheet):
    """Return where each instance puts the middle of the original, from left to right."""
    search = OriginalSearch(as_copy(sheet), [Stored(None, as_original)], {}, (), Meter(None))
    fits = (rivals[0].fit for rivals in search.instances)
    found = (fit.warp.undone(np.array([[320.0, 240.0]]))[0] for fit in fits)
    return sorted(tuple(np.rint(place).tolist()) for place in found)


@pytest.mark.parametrize(("count", "columns"), [(1, 1), (2, 2), (12, 4)])
def test_each_panel_of_a_sheet_is_found(count, columns):
    sheet, boxes = collage(count * [PICTURE.resize((320, 240))], columns)
    assert middles(sheet) == sorted((left + 160, top + 120) for left, top, _, _ in boxes)


def test_panels_may_differ_in_size_and_turn_and_lie_among_other_pictures():
    sheet = Image.new("L", (1100, 760), 255)
    sheet.paste(PICTURE, (0, 0))
    sheet.paste(PICTURE.resize((240, 180)).rotate(90, expand=True), (700, 20))
    sheet.paste(PICTURE.resize((400, 300)).transpose(Image.FLIP_LEFT_RIGHT), (680, 400))
    sheet.paste(scene(600, 260, seed=9), (20, 490))
    assert middles(sheet) == [(320, 240), (790, 140), (880, 550)]


def test_crops_that_lie_side_by_side_are_told_apart():
    sheet, _ = collage(3 * [PICTURE.crop((200, 140, 440, 440))], 3)
    assert middles(sheet) == [(120, 100), (360, 100), (600, 100)]


def test_another_picture_has_no_instance():
    assert middles(scene(320, 240, seed=9)) == []

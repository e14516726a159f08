"""A mark that was moved to another picture is only a lead, and an honest edit is a match."""

import numpy as np
import pytest
from PIL import Image, ImageFilter, ImageOps
from scipy.ndimage import map_coordinates

from spreadmark import InvalidValueError, UnsupportedImageError, photo
from spreadmark.photo._edits.basic import noisy, scaled
from tests.engine.photo.tracing.leaks import (
    KEY,
    NAMES,
    ORIGINAL,
    copy_for,
    copy_without_a_layer,
    jpeg,
    led,
    named,
    traced,
    with_the_mark_of,
)
from tests.pictures import gradient, scene

OTHER = scene(720, 540, seed=4)


def reframed(*coefficients):
    return ORIGINAL.transform(ORIGINAL.size, Image.AFFINE, coefficients, Image.BICUBIC)


def with_its_subject_moved():
    frame = ORIGINAL.copy()
    frame.paste(ORIGINAL.crop((180, 200, 520, 500)), (205, 210))
    return frame


def bent(image):
    rows, columns = np.mgrid[: image.height, : image.width]
    places = rows, columns + 2.5 * (rows / 270 - 1) ** 2 - 0.8
    bands = (map_coordinates(np.asarray(band), places, mode="nearest") for band in image.split())
    return Image.fromarray(np.dstack(list(bands)))


FRAMES = {
    "another picture": lambda: OTHER,
    "panned": lambda: reframed(1, 0, 31, 0, 1, 12),
    "zoomed about a corner": lambda: reframed(0.95, 0, 0, 0, 0.95, 0),
    "mirrored": lambda: ImageOps.mirror(ORIGINAL),
}


@pytest.mark.parametrize("copy", [copy_for, copy_without_a_layer])
@pytest.mark.parametrize("frame", FRAMES)
def test_a_moved_mark_is_only_a_lead(frame, copy):
    forgery = jpeg(with_the_mark_of(copy(17), ORIGINAL, FRAMES[frame]()), 92)
    for original in (None, ORIGINAL):
        trace = traced(forgery, original)
        assert (named(trace), led(trace), trace.reason) == ([], [NAMES[17]], "unconfirmed")


def test_reading_still_finds_a_moved_mark():
    forgery = with_the_mark_of(copy_for(17), ORIGINAL, OTHER)
    reading = photo.decode(forgery, key=KEY, original=ORIGINAL)
    assert (reading.found, reading.same_picture) == (True, False)


def partly_blurred(image):
    image, box = image.copy(), (180, 200, 520, 500)
    image.paste(image.crop(box).filter(ImageFilter.GaussianBlur(3)), box)
    return image


def partly_moved(image):
    image = image.copy()
    image.paste(image.crop((180, 200, 520, 500)), (205, 210))
    return image


@pytest.mark.parametrize(
    "edit",
    [bent, partly_blurred, partly_moved, lambda image: noisy(image, 20, 1), ImageOps.equalize],
    ids=["bent", "partly blurred", "partly moved", "noisy", "equalised"],
)
def test_an_honest_edit_is_the_same_picture(edit):
    trace = traced(edit(copy_for(17)))
    assert (trace.same_picture, named(trace)) == (True, [NAMES[17]])


def test_a_crop_that_just_misses_a_strong_edge_is_the_same_picture():
    original = gradient(1440, 1080)
    original.paste(ORIGINAL.resize((500, 375)), (500, 500))
    original.paste("black", (0, 0, 1440, 200))
    marked = photo.embed(original, key=KEY, recipient=NAMES[5]).to_pil()
    assert named(traced(marked.crop((101, 200, 1300, 1000)), original)) == [NAMES[5]]


def test_the_original_is_found_among_others_and_among_frames_like_it(tmp_path):
    ORIGINAL.save(path := tmp_path / "original.png")
    originals = photo.Originals([OTHER, with_its_subject_moved(), path, FRAMES["panned"]()])
    assert originals.find(jpeg(scaled(copy_for(17), 0.6))) == 2
    assert originals.find(jpeg(ImageOps.mirror(OTHER.crop((200, 200, 500, 450))))) == 0
    assert photo.find_original(scene(360, 270, seed=5), [OTHER, path]) is None
    assert photo.find_original(OTHER, []) is None


def test_a_bad_original_is_named():
    with pytest.raises(UnsupportedImageError, match=r"^Original 1 "):
        photo.find_original(OTHER, [OTHER, b"not a picture"])
    with pytest.raises(InvalidValueError, match="list of pictures"):
        photo.find_original(OTHER, "photo.jpg")

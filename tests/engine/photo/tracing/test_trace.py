import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageEnhance, ImageOps

from spreadmark import InvalidValueError, UnsupportedImageError, photo
from spreadmark.photo._edits.basic import in_perspective, scaled
from spreadmark.photo._edits.camera import camera_shot
from tests.engine.photo.tracing.leaks import (
    KEY,
    NAMES,
    ORIGINAL,
    copy_for,
    from_levels,
    jpeg,
    led,
    named,
    traced,
)
from tests.pictures import cut_out, gradient, psnr, saved, scene


def captioned(image):
    image = image.copy()
    ImageDraw.Draw(image).text((30, 380), "EXCLUSIVE", "white", font_size=110)
    image.paste(scene(300, 240, seed=9), (380, 120))
    return image


EDITS = {
    "thumbnail": lambda image: scaled(image, 0.4),
    "small crop": lambda image: image.crop((301, 263, 481, 398)),
    "turned and mirrored": lambda image: ImageOps.mirror(image).rotate(130, Image.BICUBIC, True),
    "negative of a part": lambda image: ImageOps.invert(image.crop((100, 150, 600, 500))),
    "channels swapped": lambda image: Image.merge("RGB", image.split()[::-1]),
    "overexposed": lambda image: ImageEnhance.Brightness(image).enhance(1.8),
    "perspective": lambda image: in_perspective(image, 0.7, seed=1),
    "camera": lambda image: camera_shot(image, 30, seed=1),
    "caption and sticker": captioned,
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_copy_names_its_recipient_alone(edit):
    trace = traced(jpeg(EDITS[edit](copy_for(17))))
    assert trace
    assert (trace.same_picture, trace.marked, named(trace)) == (True, True, ["Recipient 17"])
    assert 0 < trace.matches[0].chance < 1e-6


@pytest.mark.parametrize("original", [ORIGINAL, None], ids=["informed", "blind"])
def test_a_blend_names_all_who_took_part_by_their_shares(original):
    shares = {3: 0.5, 17: 0.3, 40: 0.2}
    blend = sum(share * np.asarray(copy_for(number)) for number, share in shares.items())
    trace = traced(from_levels(blend), original)
    assert named(trace) == [NAMES[number] for number in shares]
    assert trace.same_picture is (None if original is None else True)


def test_a_patchwork_names_all_who_took_part():
    patchwork = copy_for(3).copy()
    patchwork.paste(copy_for(17).crop((0, 0, 360, 540)))
    patchwork.paste(copy_for(40).crop((0, 0, 720, 180)))
    assert set(named(traced(jpeg(patchwork)))) == {NAMES[3], NAMES[17], NAMES[40]}


@pytest.mark.parametrize("original", [ORIGINAL, None], ids=["informed", "blind"])
def test_a_recipient_who_is_not_listed_leaves_a_mark_and_no_name(original):
    trace = traced(copy_for(17), original, [name for name in NAMES if name != NAMES[17]])
    assert (trace.found, trace.marked, trace.matches) == (False, True, ())


def test_without_the_original_every_panel_of_a_collage_is_traced():
    collage = Image.new("RGB", (1400, 600), "white")
    collage.paste(copy_for(3), (20, 30))
    collage.paste(scaled(copy_for(17), 0.85), (765, 70))
    assert set(named(traced(collage, original=None))) == {NAMES[3], NAMES[17]}


def test_an_unmarked_copy_is_the_same_picture_and_names_nobody():
    trace = traced(jpeg(ORIGINAL))
    assert (trace.found, trace.marked, trace.same_picture) == (False, False, True)


@pytest.mark.parametrize("text", ["417", "Désk " + "x" * 58])
def test_a_name_that_was_embedded_as_text_is_traced_and_its_lookalikes_are_not(text):
    marked = photo.embed(ORIGINAL, key=KEY, payload=text, psnr=44)
    lookalikes = [text[:-1], text[:-1] + "8", text + "0", text.upper() + "."]
    assert led(traced(jpeg(marked.to_pil()), names=[*lookalikes, text])) == [text]


def test_a_list_may_be_text_and_a_name_is_given_as_it_was_first_listed():
    trace = traced(copy_for(17), names="Recipient 1\r\n\n  RECIPIENT 17\nRECIPIENT 17\n")
    assert named(trace) == ["  RECIPIENT 17"]


@pytest.mark.parametrize(
    "edit",
    [
        lambda image: image,
        lambda image: image.crop((200, 150, 520, 390)),
        lambda image: image.crop((150, 100, 650, 500)).transpose(Image.ROTATE_90),
    ],
    ids=["whole", "crop", "turned crop"],
)
def test_a_picture_without_features_is_placed_by_the_pilots(edit):
    sky = gradient(720, 540)
    marked = photo.embed(sky, key=KEY, recipient=NAMES[5]).to_pil()
    assert named(traced(edit(marked), sky)) == [NAMES[5]]


@pytest.mark.parametrize("orientation", [6])
def test_an_original_that_is_stored_on_its_side_traces_in_either_form(orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    file = saved(ORIGINAL.crop((0, 0, 717, 533)), "JPEG", quality=92, exif=exif)
    leak = photo.embed(file, key=KEY, recipient=NAMES[5]).data
    assert named(traced(leak, file)) == [NAMES[5]]
    upright = photo.embed(file, key=KEY, recipient=NAMES[6], format="png").data
    assert named(traced(upright, file)) == [NAMES[6]]


@pytest.mark.parametrize("format", ["GIF", "PPM", "BMP", "WEBP", "AVIF", "HEIF"])
def test_an_original_may_be_in_any_format_that_can_be_marked(format):
    file = saved(scene(240, 180), format)
    leak = photo.embed(file, key=KEY, recipient=NAMES[5]).data
    assert named(traced(leak, file)) == [NAMES[5]]


def test_a_cut_out_is_traced_on_any_background():
    original = cut_out(ORIGINAL)
    marked = photo.embed(original, key=KEY, recipient=NAMES[5]).to_pil()
    page = Image.alpha_composite(Image.new("RGBA", marked.size, "black"), marked)
    assert named(traced(jpeg(page.convert("RGB")), original)) == [NAMES[5]]


@pytest.mark.parametrize(
    "stand_in",
    [lambda: scaled(ORIGINAL, 1.37), lambda: copy_for(3), lambda: copy_for(17)],
    ids=["larger", "another's copy", "the copy itself"],
)
def test_another_rendition_will_do_for_the_original(stand_in):
    assert named(traced(jpeg(copy_for(17), 90), stand_in())) == [NAMES[17]]


def test_a_later_frame_of_an_animation_is_traced():
    frames = [scene(720, 540, seed=8), copy_for(17).copy()]
    file = saved(frames[0], "TIFF", save_all=True, append_images=frames[1:])
    assert named(traced(file)) == [NAMES[17]]


def test_the_aligned_copy_lies_as_the_original_does():
    trace = traced(ImageOps.mirror(copy_for(17).crop((200, 140, 720, 540))).rotate(90, expand=True))
    aligned = trace.aligned.to_pil()
    assert aligned.size == (trace.aligned.width, trace.aligned.height) == ORIGINAL.size
    assert psnr(*(image.crop((220, 160, 700, 520)) for image in (aligned, ORIGINAL))) > 33
    assert aligned.getpixel((50, 50)) == (128, 128, 128)
    assert len(repr(trace)) < 250


def test_the_original_lets_a_copy_be_read_that_cannot_be_without():
    leak = jpeg(copy_for(17).crop((301, 263, 481, 398)).rotate(180), 90)
    assert not photo.decode(leak, key=KEY)
    reading = photo.decode(leak, key=KEY, original=ORIGINAL)
    assert (reading.payload, reading.same_picture) == (photo.recipient_id(NAMES[17], KEY), True)
    assert (round(reading.geometry.scale, 2), round(abs(reading.geometry.rotation))) == (1, 180)
    assert reading.marks[0].box == pytest.approx((0, 0, 180, 135), abs=3)


@pytest.mark.parametrize("size", [(1, 1), (3, 400), (17, 9)])
def test_a_tiny_picture_names_nobody(size):
    tiny = ORIGINAL.resize(size)
    assert not traced(tiny)
    assert not traced(tiny, tiny)
    assert not traced(ORIGINAL.resize((90, 60)), tiny)


@pytest.mark.parametrize("function", [photo.trace, photo.check_trace])
@pytest.mark.parametrize(
    ("recipients", "cause"),
    [
        ([], "no recipients"),
        (" \n\n", "no recipients"),
        (b"Recipient 1", "not bytes"),
        (["Recipient 1", 2], "not int"),
        ("lists/people.csv", "name of a file"),
        (["Recipient 1"] * 100_001, "more than 100,000"),
    ],
    ids=range(6),
)
def test_a_bad_list_is_refused(function, recipients, cause):
    with pytest.raises(InvalidValueError, match=cause):
        function(jpeg(ORIGINAL), recipients, key=KEY)


@pytest.mark.parametrize("function", [photo.trace, photo.check_trace])
def test_an_error_says_when_it_is_about_the_original(function):
    with pytest.raises(UnsupportedImageError, match=r"^The original"):
        function(jpeg(ORIGINAL), NAMES, key=KEY, original=b"not a picture")


def test_progress_rises_to_one_and_can_stop_the_work():
    told = []
    photo.trace(copy_for(17), NAMES, key=KEY, original=ORIGINAL, progress=told.append)
    assert told == sorted(told)
    assert told[-1] == 1
    with pytest.raises(ZeroDivisionError):
        photo.trace(copy_for(17), NAMES, key=KEY, progress=lambda done: done and 1 / 0)

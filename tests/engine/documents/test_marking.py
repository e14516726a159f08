"""Documents through the library: marked, read and traced."""

import functools
import hashlib
import io
import shutil
import subprocess

import numpy as np
import pikepdf
import pytest
from pikepdf import Dictionary, Name
from PIL import Image, ImageDraw

from spreadmark import SpreadmarkError, photo
from spreadmark._registration.pictures import Leak
from spreadmark._sources.figures import figures_on
from tests.engine.documents.test_package import zipped
from tests.engine.documents.test_pdf import bytes_of
from tests.pictures import opened, saved, scene

KEY, NAMES = "a key for documents", [f"person{number}@example.com" for number in range(50)]
PHOTOS = [saved(scene(900, 600, seed), "jpeg", quality=90) for seed in (1, 2, 3)]
WHOLE = "200 0 0 133 60 400 cm"
BANNER = "60 400 200 55 re W n 200 0 0 133 60 360 cm"


def pdf_of(*pages, drawn=WHOLE, **more):
    """Return a page of text for each JPEG, with that on it, or for None without a picture."""
    pdf = pikepdf.new()
    font = Dictionary(Type=Name.Font, Subtype=Name.Type1, BaseFont=Name.Helvetica)
    for file in pages:
        page = pdf.add_blank_page(page_size=(595, 842))
        page.Resources = Dictionary(Font={"/F": font}, XObject={})
        lines = (y for y in range(60, 790, 13) if not 385 < y < 540)
        words = "Some words about a picture, and some more of them, to fill a line of this page"
        content = "".join(f"BT /F 11 Tf 60 {y} Td ({y} {words}) Tj ET " for y in lines)
        if file:
            width, height = opened(file).size
            entries = {"ColorSpace": Name.DeviceRGB, "Filter": Name.DCTDecode} | more
            page.Resources.XObject.I = pikepdf.Stream(
                pdf,
                file,
                Subtype=Name.Image,
                Width=width,
                Height=height,
                BitsPerComponent=8,
                **entries,
            )
            content += f"q {drawn} /I Do Q"
        page.Contents = pdf.make_stream(content.encode())
    return bytes_of(pdf)


KIT = pdf_of(PHOTOS[0], None, PHOTOS[1], PHOTOS[0])


@functools.cache
def copy_for(number, document=KIT):
    return photo.embed(document, key=KEY, recipient=NAMES[number])


def pulled(document, page):
    with pikepdf.open(io.BytesIO(document)) as pdf:
        return pdf.pages[page - 1].Resources.XObject.I.read_raw_bytes()


def screenshot(document, page):
    if not shutil.which("pdftoppm"):
        pytest.skip("Poppler is not installed")
    command = f"pdftoppm -r 110 -jpeg -jpegopt quality=80 -f {page} -l {page} -"
    return subprocess.run(command.split(), input=document, capture_output=True, check=True).stdout


def places(trace):
    return sorted((one.recipient, one.page, one.original_page) for one in trace.matches)


def refusal(file, **options):
    with pytest.raises(SpreadmarkError) as caught:
        photo.embed(file, key=KEY, payload="hi", **options)
    return caught.value


def test_each_picture_is_marked_once_and_the_reply_says_that_text_is_not():
    marked = photo.embed(KIT, key=KEY, payload="© Acme", format="png")
    assert (marked.format, marked.media_type) == ("pdf", "application/pdf")
    assert (marked.pictures_marked, marked.notices) == (2, ("text_not_marked",))
    assert len(marked.data) < 1.5 * len(KIT)
    assert [photo.decode(pulled(marked.data, n), key=KEY).text for n in (1, 3, 4)] == ["© Acme"] * 3
    assert photo.decode(marked, key=KEY).text == "© Acme"


def test_a_whole_file_is_traced_page_by_page():
    trace = photo.trace(copy_for(7), NAMES, key=KEY, original={"kit.pdf": KIT}, include_report=True)
    assert places(trace) == [(NAMES[7], 1, 1), (NAMES[7], 3, 3)]
    assert {one.original_name for one in trace.matches} == {"kit.pdf"}
    assert "pages 1 and 3 of “kit.pdf”" in " ".join(photo.verdict_of(trace))
    assert hashlib.sha256(KIT).hexdigest() in trace.report_html
    assert trace.complete


def test_a_document_made_of_two_peoples_pictures_names_both_with_both_pages():
    leak = pdf_of(pulled(copy_for(7).data, 3), pulled(copy_for(8).data, 1), PHOTOS[2])
    trace = photo.trace(leak, NAMES, key=KEY, original=KIT)
    assert places(trace) == [(NAMES[7], 1, 3), (NAMES[8], 2, 1)]
    assert places(photo.trace(leak, NAMES, key=KEY)) == [(NAMES[7], 1, None), (NAMES[8], 2, None)]


@pytest.mark.parametrize("drawn", [WHOLE, BANNER])
def test_a_screenshot_names_the_document_and_its_page(tmp_path, drawn):
    document = pdf_of(PHOTOS[0], None, PHOTOS[1], drawn=drawn)
    (tmp_path / "kit.pdf").write_bytes(document)
    (tmp_path / "other.jpg").write_bytes(PHOTOS[2])
    photo.Archive(tmp_path).save()
    leak = screenshot(copy_for(7, document).data, 3)
    (match,) = photo.trace(leak, NAMES, key=KEY, archive=tmp_path).matches
    assert (match.recipient, match.original_name, match.page) == (NAMES[7], "kit.pdf", 3)
    assert np.abs(np.subtract(match.box[::2], (92, 397))).max() < 12


def test_the_unmarked_document_names_nobody():
    trace = photo.trace(KIT, NAMES, key=KEY, original=KIT)
    assert (trace.found, trace.is_original, trace.leads) == (False, True, ())
    assert photo.trace(pdf_of(None), NAMES, key=KEY, include_report=True).reason == "no_mark"


def test_a_damaged_picture_does_not_hide_the_others_of_a_leak():
    leak = pdf_of(PHOTOS[2], pulled(copy_for(7).data, 1))
    with pikepdf.open(io.BytesIO(leak)) as pdf:
        pdf.pages[0].Resources.XObject.I.write(PHOTOS[2][:60], filter=Name.DCTDecode)
        leak = bytes_of(pdf)
    trace = photo.trace(leak, NAMES, key=KEY)
    assert (places(trace), trace.complete) == ([(NAMES[7], 2, None)], False)
    assert "age 1" in refusal(leak).detail


def test_copies_are_what_embed_gives():
    made = [one.data for one in photo.embed_copies(KIT, NAMES[7:9], key=KEY)]
    assert made == [copy_for(7).data, copy_for(8).data]
    assert photo.Master(KIT, key=KEY).copy_for(NAMES[7]).data == made[0]


def test_a_picture_that_is_shown_small_gets_a_stronger_mark():
    smooth = saved(scene(300, 200, 4).resize((1500, 1000), Image.BICUBIC), "jpeg", quality=95)
    large, small = (
        photo.embed(pdf_of(smooth, drawn=drawn), key=KEY, recipient="a", strength="invisible").psnr
        for drawn in ("540 0 0 360 20 400 cm", BANNER)
    )
    assert 46 < small < large - 1


def test_max_side_shrinks_the_pictures():
    marked = photo.embed(KIT, key=KEY, payload="hi", max_side=450)
    assert opened(pulled(marked.data, 3)).size == (450, 300)


def test_refusals_name_their_cause():
    assert refusal(pdf_of(None)).code == "nothing_to_mark"
    again = refusal(pdf_of(PHOTOS[2], pulled(copy_for(7).data, 1)))
    assert (again.code, "page 2" in again.detail) == ("already_marked", True)
    assert "does not mark" in refusal(b"\0\0\0\x18ftypmp42" + bytes(99)).detail


def test_a_logo_that_holds_no_mark_stays_but_a_photo_refuses_the_document():
    clear = saved(Image.new("RGBA", (200, 200)), "png")
    marked = photo.embed(zipped({"1.jpg": PHOTOS[0], "2.png": clear}), key=KEY, payload="hi")
    assert (marked.pictures_marked, "picture_not_marked" in marked.notices) == (1, True)
    noise = Image.fromarray(np.random.default_rng(1).integers(0, 256, (130, 130, 3), np.uint8))
    error = refusal(zipped({"1.jpg": PHOTOS[0], "2.png": saved(noise, "png")}), psnr=48)
    assert (error.code, "page 2" in error.detail) == ("unreadable_mark", True)


def test_a_palette_becomes_a_jpeg_where_the_file_would_grow_by_half():
    indexed = scene(900, 600, 5).quantize(64)
    with pikepdf.open(io.BytesIO(pdf_of(PHOTOS[0]))) as pdf:
        stream = pdf.pages[0].Resources.XObject.I
        stream.write(indexed.tobytes())
        stream.ColorSpace = [Name.Indexed, Name.DeviceRGB, 63, bytes(indexed.getpalette()[:192])]
        document = bytes_of(pdf)
    marked = photo.embed(document, key=KEY, payload="hi")
    assert len(marked.data) < 1.5 * len(document)
    assert photo.decode(marked, key=KEY).text == "hi"


def test_a_sketch_of_a_document_holds_each_picture():
    sketch = photo.Sketch.of(KIT, 10**8)
    assert len(photo.Sketch.from_bytes(sketch.to_bytes()).others) == 1
    with pytest.raises(ValueError, match="impossible"):
        photo.Sketch.from_bytes(sketch.to_bytes()[:-1])


@pytest.mark.parametrize("paper", ["white", "#203040"])
def test_photos_are_told_from_text_and_panels(paper):
    page, boxes = Image.new("RGB", (900, 1200), paper), [(80, 300, 380, 500), (500, 900, 700, 980)]
    draw = ImageDraw.Draw(page)
    for top in range(40, 260, 22):
        draw.text((80, top), "Some words about a picture " * 3, "grey", font_size=18)
    draw.rectangle((80, 600, 800, 800), "teal")
    for left, top, right, bottom in boxes:
        page.paste(scene(right - left, bottom - top, left), (left, top))
    found = figures_on(Leak(saved(page, "jpeg", quality=80), 10**8))
    assert np.abs(np.subtract(found, boxes)).max() <= 1
    assert figures_on(Leak(PHOTOS[0], 10**8)) == []


REAL = {
    "latex-photo": None,
    "scan-book": None,
    "latex-prose": "nothing_to_mark",
    "scan-ccitt": "nothing_to_mark",
    "libreoffice-password": "encrypted_document",
}


@pytest.mark.parametrize(("name", "code"), REAL.items())
def test_real_pdfs(test_data, name, code):
    path = test_data / "documents" / f"{name}.pdf"
    if code:
        assert refusal(path).code == code
    else:
        marked = photo.embed(path, key=KEY, recipient=NAMES[7])
        assert len(marked.data) < 1.5 * path.stat().st_size
        assert photo.trace(marked, NAMES, key=KEY).matches[0].recipient == NAMES[7]


SHEET = pdf_of(None, PHOTOS[1])


def test_of_files_that_share_a_photo_the_one_that_explains_the_leak_is_named():
    kit = {"still.jpg": PHOTOS[1], "sheet.pdf": SHEET, "kit.pdf": KIT}
    whole = photo.trace(copy_for(7), NAMES, key=KEY, original=kit)
    assert [(one.original_name, one.original_page) for one in whole.matches].count(("kit.pdf", 3))
    assert "instead" not in " ".join(photo.verdict_of(whole))

    alone = photo.trace(pulled(copy_for(7).data, 3), NAMES, key=KEY, original=kit)
    (match,) = alone.matches
    assert (match.original_name, sorted(match.also_in)) == ("still.jpg", ["kit.pdf", "sheet.pdf"])
    assert "instead" in " ".join(photo.verdict_of(alone))


class Sent:
    """A ledger of three files that share a photo, each sent to Ada under an alias."""

    def __init__(self):
        self.files = {"still.jpg": PHOTOS[1], "sheet.pdf": SHEET, "kit.pdf": KIT}

    def secrets(self):
        return [(KEY, None)]

    def asset_of(self, recipient_id):
        return None

    def asset(self, id):
        return photo.Asset(id, self.files[id], [(None, None)], {f"alias of {id}": "Ada"})

    def sketches(self):
        return {id: photo.Sketch.of(file, 10**8) for id, file in self.files.items()}


@pytest.mark.parametrize(("name", "page"), [("sheet.pdf", 2), ("kit.pdf", 3)])
def test_a_ledger_names_the_very_file_that_was_sent(name, page):
    copy = photo.embed(Sent().files[name], key=KEY, recipient=f"alias of {name}")
    trace = photo.trace_sent(screenshot(copy.data, page), Sent(), include_report=True)
    assert (places(trace), trace.original_name) == ([("Ada", page, page)], name)
    assert hashlib.sha256(Sent().files[name]).hexdigest() in trace.report_html


def test_a_page_with_more_photos_than_are_examined_is_incomplete(monkeypatch):
    page = Image.new("RGB", (500, 400), "white")
    for left in (40, 280):
        page.paste(scene(160, 120, left), (left, 100))
    assert photo.trace(page, NAMES, key=KEY).complete
    monkeypatch.setattr("spreadmark._tracing.pipeline._MOST_FIGURES", 1)
    assert not photo.trace(page, NAMES, key=KEY).complete

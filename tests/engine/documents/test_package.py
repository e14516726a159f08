"""Documents that are a ZIP inside: their pictures, their copies, and what is refused."""

import base64
import gzip
import io
import random
import struct
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import docx
import openpyxl
import pptx
import pytest
from openpyxl.drawing.image import Image as SheetImage
from PIL import ImageOps
from pptx.chart.data import CategoryChartData
from pptx.enum.chart import XL_CHART_TYPE
from pptx.util import Inches

from spreadmark._documents import limits
from spreadmark._documents.enclosures import enclosure_of
from spreadmark._documents.limits import Budget
from spreadmark._documents.opening import open_document
from spreadmark.errors import SpreadmarkError
from tests.pictures import opened, saved, scene

PHOTO = scene(320, 240)
JPEG, PNG, GIF = (saved(PHOTO, name) for name in ("JPEG", "PNG", "GIF"))
OTHER = saved(scene(300, 200, 1), "JPEG")
ICON = saved(PHOTO.resize((32, 32)))
VIDEO = b"\0\0\0\x18ftypmp42" + bytes(20) + b"hdlr" + bytes(8) + b"vide"
COMPOUND = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(504)
EMF = b"\x01\0\0\0" + bytes(36) + b" EMF" + bytes(64)
RELATED = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def zipped(parts, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, data in parts.items():
            archive.writestr(zipfile.ZipInfo(name, (2020, 2, 2, 2, 2, 2)), data, method)
    return file.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def bytes_of(document):
    document.save(file := io.BytesIO())
    return file.getvalue()


def read(data):
    return open_document(data, Budget(10**8))


def inverted(file, shrink=1):
    """Stands for marking, which turns a GIF into a PNG."""
    image = opened(file)
    name = "JPEG" if image.format == "JPEG" else "PNG"
    return saved(ImageOps.invert(image.convert("RGB")).reduce(shrink), name)


def marked(data, shrink=1):
    document, notices = read(data), set()
    document.require_markable()
    files = {one: inverted(one.read(), shrink) for one in document.pictures}
    return document.written(files, notices), notices


def refusal(data):
    with pytest.raises(SpreadmarkError) as caught:
        read(data).require_markable()
    return caught.value


def pages(data):
    return [(one.read(), one.page) for one in read(data).pictures]


def related(parts, name, kind, target):
    link = f'<Relationship Id="more" Type="{RELATED}/{kind}" Target="{target}"/></Relationships>'
    return parts | {name: parts[name].replace(b"</Relationships>", link.encode())}


@pytest.fixture(scope="module")
def deck():
    deck = pptx.Presentation()
    first, second, third = (deck.slides.add_slide(deck.slide_layouts[6]) for _ in range(3))
    picture = first.shapes.add_picture(io.BytesIO(JPEG), 0, 0, Inches(3), Inches(3))
    picture.crop_left = 0.25
    second.shapes.add_picture(io.BytesIO(GIF), 0, 0)
    second.shapes.add_picture(io.BytesIO(ICON), 0, 0)
    chart = CategoryChartData()
    chart.categories = ["a"]
    chart.add_series("b", [1])
    third.shapes.add_chart(XL_CHART_TYPE.PIE, 0, 0, Inches(2), Inches(2), chart)
    order = deck.slides._sldIdLst
    order.append(order[0])
    return bytes_of(deck)


def open_text(body, styles="", **parts):
    entries = "".join(f'<m:file-entry m:full-path="{name}" m:media-type="x"/>' for name in parts)
    return zipped(
        {
            "content.xml": f'<o:content xmlns:o="o"><o:automatic-styles>{styles}'
            f"</o:automatic-styles><o:text>{body}</o:text></o:content>",
            "mimetype": "application/vnd.oasis.opendocument.text",
            "META-INF/manifest.xml": f'<m:manifest xmlns:m="m">{entries}</m:manifest>',
        }
        | parts
    )


def book(**more):
    return zipped(
        {
            "mimetype": "application/epub+zip",
            "META-INF/container.xml": '<c><rootfile full-path="b/p.opf" '
            'media-type="application/oebps-package+xml"/></c>',
            "b/p.opf": '<p><item id="a" href="a.xhtml"/><item id="b" href="b.xhtml"/>'
            '<item id="c" href="c%20d.gif" media-type="image/gif"/>'
            '<itemref idref="b"/><itemref idref="a"/></p>',
            "b/a.xhtml": '<!DOCTYPE html><html>&nbsp;<img src="c%20d.gif"></html>',
            "b/b.xhtml": '<html><a href="a.xhtml"/></html>',
            "b/c d.gif": GIF,
        }
        | more
    )


def test_a_deck_lists_its_pictures_in_the_order_of_its_slides(deck):
    document = read(deck)
    assert (document.kind.extension, document.page_count) == ("pptx", 3)
    assert pages(deck) == [(GIF, 1), (JPEG, 3)]
    assert document.pictures[1].uses == [(3, (0.25, 0, 1, 1), (4, 3))]


def test_a_copy_changes_only_pictures_and_loses_its_thumbnail(deck):
    copy, notices = marked(deck)
    before, after = unzipped(deck), unzipped(copy)
    assert list(after) == [name for name in before if name != "docProps/thumbnail.jpeg"]
    changed = {name for name in after if after[name] != before[name]}
    pictures = {"ppt/media/image1.jpg", "ppt/media/image2.gif"}
    assert changed == {"[Content_Types].xml", "_rels/.rels", *pictures}
    assert b"thumbnail" not in after["_rels/.rels"]
    assert notices == {"preview_dropped"}
    slide = pptx.Presentation(io.BytesIO(copy)).slides[0]
    part = slide.part.related_part(slide.shapes[0]._element.blip_rId)
    assert (part.content_type, part.blob) == ("image/png", inverted(GIF))


def test_threads_write_the_same_bytes(deck):
    document = read(deck)
    files = {one: inverted(one.read()) for one in document.pictures}
    with ThreadPoolExecutor(4) as pool:
        copies = set(pool.map(lambda _: document.written(files, set()), range(8)))
    assert copies == {marked(deck)[0]}


def test_offices_original_of_an_edited_photo_is_dropped(deck):
    parts = unzipped(deck) | {"ppt/media/hdphoto1.wdp": b"II\xbc\x01" + bytes(99)}
    parts = related(parts, "ppt/slides/_rels/slide1.xml.rels", "hdphoto", "../media/hdphoto1.wdp")
    layer = b'<a:ext uri="u"><e:imgProps xmlns:e="e"><e:imgLayer r:embed="more"/></e:imgProps>'
    blip = b'<a:blip r:embed="rId2"'
    extended = blip + b"><a:extLst>" + layer + b"</a:ext></a:extLst></a:blip>"
    parts["ppt/slides/slide1.xml"] = parts["ppt/slides/slide1.xml"].replace(blip + b"/>", extended)
    assert b"imgLayer" in parts["ppt/slides/slide1.xml"]
    after = unzipped(marked(zipped(parts))[0])
    assert not [name for name in after if b"hdphoto" in name.encode() + after[name]]
    assert blip + b"><a:extLst/>" in after["ppt/slides/slide1.xml"]


def test_orphans_twins_and_enclosed_documents_are_marked(deck):
    parts = unzipped(deck) | {"twin.bin": JPEG, "orphan": PNG, "in": zipped({"a": OTHER, "b": "c"})}
    data = zipped(related(parts, "ppt/slides/_rels/slide3.xml.rels", "package", "/IN"))
    assert pages(data) == [(GIF, 1), (PNG, 1), (OTHER, 2), (JPEG, 3)]
    after = unzipped(marked(data)[0])
    assert (after["twin.bin"], after["orphan"]) == (inverted(JPEG), inverted(PNG))
    assert unzipped(after["in"]) == {"a": inverted(OTHER), "b": b"c"}


def test_a_video_is_refused_by_its_slide_and_a_signature_by_name(deck):
    parts = unzipped(deck) | {"v.mp4": VIDEO}
    data = zipped(related(parts, "ppt/slides/_rels/slide3.xml.rels", "video", "../../v.mp4"))
    assert refusal(data).detail.startswith("Page 2 holds a video (v.mp4)")
    assert len(read(data).pictures) == 2
    signed = related(unzipped(deck) | {"s.xml": "<s/>"}, "_rels/.rels", "signature", "s.xml")
    assert refusal(zipped(signed)).code == "signed_document"


def test_a_text_counts_its_page_breaks_and_loses_second_copies_of_shapes():
    text = docx.Document()
    text.add_picture(io.BytesIO(JPEG), Inches(4))
    text.add_page_break()
    text.add_picture(io.BytesIO(PNG))
    parts = unzipped(bytes_of(text))
    copy = base64.encodebytes(zipped({"drs/media/image1.jpeg": JPEG})).replace(b"\n", b"&#xA;")
    shape = b'<v:group o:gfxdata="' + copy + b'"/></w:body>'
    parts["word/document.xml"] = parts["word/document.xml"].replace(b"</w:body>", shape)
    data = zipped(parts)
    assert pages(data) == [(JPEG, 1), (PNG, 2)]
    assert read(data).pictures[0].uses[0].inches == (4, 3)
    assert b"<v:group/>" in unzipped(marked(data)[0])["word/document.xml"]


@pytest.mark.parametrize(("words", "is_known"), [(20, True), (500, False)])
def test_a_page_is_unknown_after_text_that_may_have_run_over(words, is_known):
    text = docx.Document()
    text.add_picture(io.BytesIO(JPEG), Inches(4))
    text.add_paragraph("word " * words)
    text.add_page_break()
    text.add_picture(io.BytesIO(PNG), Inches(4))
    shown = '<o:p><o:frame o:height="3in"><o:image o:href="{}"/></o:frame></o:p>'.format
    body = f"{shown('a')}<o:p>{'word ' * words}</o:p>"
    for data in bytes_of(text), open_text(body + shown("b"), a=JPEG, b=PNG):
        assert [one.is_page_known for one in read(data).pictures] == [True, is_known]
    recorded = open_text(body + "<o:soft-page-break/>" + shown("b"), a=JPEG, b=PNG)
    assert read(recorded).pictures[1].is_page_known
    too_few = open_text(9 * body + "<o:soft-page-break/>" + shown("b"), a=JPEG, b=PNG)
    assert not read(too_few).pictures[1].is_page_known


@pytest.mark.parametrize("name", ["GIF", "PNG"])
def test_only_an_opaque_palette_may_become_a_jpeg(name):
    palette = PHOTO.quantize()
    files = {"1": saved(palette, name), "2": saved(palette, name, transparency=0), "3": PNG}
    assert [one.may_be_jpeg for one in read(zipped(files)).pictures] == [True, False, False]


def test_a_workbook_names_the_sheet_without_parsing_it():
    workbook = openpyxl.Workbook()
    workbook.create_sheet().add_image(SheetImage(io.BytesIO(PNG)))
    data = zipped(unzipped(bytes_of(workbook)) | {"xl/worksheets/sheet2.xml": "<worksheet><"})
    assert read(data).kind.extension == "xlsx"
    assert read(data).pictures[0].uses[0].inches == pytest.approx((320 / 96, 240 / 96))
    assert pages(data) == [(PNG, 2)]


def test_an_open_document_keeps_its_crop_when_a_picture_shrinks():
    style = '<o:style o:name="s"><o:graphic-properties o:clip="rect(0.5in, 0in, 0in, 2.54cm)"/>'
    frame = '<o:frame o:style-name="s" o:width="7in" o:height="6in"><o:image o:href="a"/></o:frame>'
    body = f"<o:p/><o:p><o:soft-page-break/>{frame}</o:p>"
    data = open_text(body, style + "</o:style>", a=GIF, **{"Thumbnails/thumbnail.png": PNG})
    copy = marked(data, shrink=2)[0]
    for file in data, copy:
        ((page, part, inches),) = read(file).pictures[0].uses
        assert (page, *part, *inches) == pytest.approx((2, 0.3, 0.2, 1, 1, 10, 7.5))
    assert copy[30:].startswith(b"mimetypeapplication/vnd.oasis")
    manifest = unzipped(copy)["META-INF/manifest.xml"]
    assert b'm:full-path="a" m:media-type="image/png"' in manifest
    assert b"Thumbnails" not in manifest + copy


def test_the_manifest_of_openoffice_needs_no_dtd():
    manifest = '<!DOCTYPE m:m SYSTEM "Manifest.dtd"><m:m><m:e m:full-path="Thumbnails/a"/></m:m>'
    data = open_text("", a=GIF, **{"Thumbnails/a": PNG, "META-INF/manifest.xml": manifest})
    assert unzipped(marked(data)[0])["META-INF/manifest.xml"].endswith(b"<m:m/>")


def test_a_book_goes_by_its_spine_and_may_have_obfuscated_fonts():
    method = '<e><EncryptionMethod Algorithm="{}"/></e>'.format
    data = book(**{"META-INF/encryption.xml": method("http://www.idpf.org/2008/embedding")})
    assert pages(data) == [(GIF, 2)]
    assert b'media-type="image/png"' in unzipped(marked(data)[0])["b/p.opf"]
    assert refusal(book(**{"META-INF/encryption.xml": method("aes")})).code == "encrypted_document"


def test_a_comic_is_in_natural_order_and_loses_litter_and_stray_data():
    parts = {"p10.gif": GIF, "p9.jpg": JPEG, "ComicInfo.xml": "<c/>", "__MACOSX/._p9.jpg": OTHER}
    data = zipped(parts, zipfile.ZIP_STORED) + PNG
    assert pages(data) == [(JPEG, 1), (GIF, 2)]
    copy, notices = marked(data)
    assert list(unzipped(copy)) == ["p10.png", "p9.jpg", "ComicInfo.xml"]
    assert notices == {"preview_dropped", "trailing_data_dropped"}
    assert not any(file in copy for file in (JPEG, GIF, OTHER, PNG))


def test_zip64_and_a_repeated_name(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(zipfile, "ZIP64_LIMIT", 0)
        data = zipped({"../é1.jpg": OTHER, "../é2.jpg": JPEG}).replace(b"1.jpg", b"2.jpg")
    assert b"PK\x06\x06" in data
    copy, notices = marked(data)
    assert (unzipped(copy), notices) == ({"../é2.jpg": inverted(JPEG)}, {"trailing_data_dropped"})


def patched(data, offset, value):
    """Change a field of the last entry in the directory."""
    at = data.rindex(b"PK\x01\x02") + offset
    return data[:at] + value + data[at + len(value) :]


COMIC = zipped({"a.jpg": JPEG, "b.jpg": OTHER})
REFUSED = {
    "archive": (zipped({"a.jpg": JPEG, "b.txt": "b"}), "unsupported_image"),
    "old Office": (COMPOUND, "unsupported_image"),
    "bzip2": (zipped({"a.jpg": JPEG}, zipfile.ZIP_BZIP2), "unsupported_image"),
    "password": (COMPOUND + "EncryptedPackage".encode("utf-16-le"), "encrypted_document"),
    "ZIP password": (patched(COMIC, 8, b"\x01"), "encrypted_document"),
    "ODF password": (
        zipped({"META-INF/manifest.xml": "<m><encryption-data/></m>"}),
        "encrypted_document",
    ),
    "cut": (COMIC[:-30], "damaged_document"),
    "cut after a ZIP": (zipped({"a": COMIC}, zipfile.ZIP_STORED)[:-30], "damaged_document"),
    "lying size": (patched(COMIC, 24, struct.pack("<I", 999)), "damaged_document"),
    "overlap": (patched(COMIC, 42, bytes(4)), "damaged_document"),
    "entities": (book(**{"b/p.opf": '<!DOCTYPE p [<!ENTITY a "b">]><p/>'}), "damaged_document"),
    "bomb": (patched(COMIC, 24, struct.pack("<I", 3 << 30)), "document_too_large"),
    "long tag": (book(**{"b/p.opf": '<p a="' + "a" * (20 << 20)}), "document_too_large"),
    "zeros": (book(zeros=bytes(33 << 20)), "document_too_large"),
    "deep XML": (book(**{"b/p.opf": "<p>" * 999}), "document_too_large"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(name):
    data, code = REFUSED[name]
    assert refusal(data).code == code


def test_nesting_has_a_limit():
    data = COMIC
    for _ in range(limits.MOST_ENCLOSURES + 1):
        data = book(inner=data)
    assert refusal(data).code == "document_too_large"


def test_damage_raises_only_our_errors(deck):
    rng = random.Random(0)
    for data in [deck, book(), open_text('<o:image o:href="a"/>', a=JPEG)] * 25:
        parts = unzipped(data)
        name = rng.choice([None, rng.choice(list(parts))])
        broken = bytearray(parts.get(name, data))
        broken[-rng.randrange(1, min(300, len(broken)))] = rng.randrange(256)
        try:
            document = read(zipped(parts | {name: broken}) if name else bytes(broken))
            document.written(dict.fromkeys(document.pictures, PNG), set())
        except SpreadmarkError as error:
            assert error.code != "invalid_input"  # noqa: PT017


def frames(name, side):
    first, second = (scene(side, side, seed) for seed in (0, 1))
    return saved(first, name, save_all=True, append_images=[second])


def enclosed(data):
    return enclosure_of(lambda: data, "file", 7, [], Budget(10**8))


PIXMAP = struct.pack(">H4hHHI8x4H", 0x8500, 0, 0, 240, 320, 0, 4, 0, 16, 32, 3, 8)
ID3 = b"ID3\3\0\0\0\x7f\0\0"
UNMARKABLE = {
    "video": VIDEO,
    "Photoshop": b"8BPS\0\x01" + bytes(99),
    "animation": frames("GIF", 300),
    "pages": frames("TIFF", 300),
    "EMF": EMF + saved(PHOTO, "DIB"),
    "EMF in bands": EMF + saved(PHOTO.crop((0, 0, 320, 8)), "DIB") * 30,
    "EMF with a PDF": EMF + b"%PDF-1.4 /Subtype /Image",
    "EMZ": gzip.compress(EMF + saved(PHOTO, "DIB")),
    "PICT": bytes(522) + b"\0\x11\x02\xff" + PIXMAP,
    "OLE": COMPOUND + JPEG,
    "RTF": rb"{\rtf1{\pict\jpegblip " + JPEG.hex().encode() + b"}}",
    "mail": b"Content-Type: image/png\n\n" + base64.encodebytes(PNG),
    "mail with a BMP": b"To: a\r\n\r\n" + base64.encodebytes(saved(PHOTO, "BMP")),
    "mail with a video": b"To: a\n\n" + base64.encodebytes(b"FLV\x01" + bytes(999)),
    "vCard": b"PHOTO;ENCODING=b:" + base64.encodebytes(JPEG).replace(b"\n", b"\r\n "),
    "UTF-16": f'<a b="data:image/png;base64,{base64.b64encode(PNG).decode()}"/>'.encode("utf-16"),
    "MP3 cover": ID3 + JPEG,
    "unsynchronised cover": ID3 + JPEG.replace(b"\xff", b"\xff\0"),
    "FLAC cover": b"fLaC" + PNG,
    "Ogg cover": b"OggS" + bytes(23) + b"METADATA_BLOCK_PICTURE=" + base64.b64encode(JPEG),
    "photo after a scan": saved(PHOTO.convert("1"), "TIFF", save_all=True, append_images=[PHOTO]),
    "7z": b"7z\xbc\xaf'\x1c" + bytes(99),
}
HARMLESS = {
    "empty": b"",
    "text": b"P1 was the first",
    "icon": ICON,
    "scan": saved(PHOTO.convert("1"), "TIFF"),
    "small animation": frames("GIF", 150),
    "sound": VIDEO.replace(b"vide", b"soun"),
    "small cover": ID3 + saved(PHOTO.resize((256, 256)), "JPEG"),
    "UTF-16": "<svg/>".encode("utf-16"),
    "vectors": EMF + saved(PHOTO.resize((32, 32)), "DIB"),
    "EMF with a PDF": EMF + b"%PDF-1.4",
    "object's icon": (Path(pptx.__file__).parent / "templates/xlsx-icon.emf").read_bytes(),
    "SVG": b'<svg><path d="M0 0"/></svg>',
    "noise": COMPOUND + random.Random(0).randbytes(1 << 20),
    "tables": zipped({"a.csv": "1,2"}),
}


@pytest.mark.parametrize("name", UNMARKABLE)
def test_what_would_go_out_unmarked_is_refused(name):
    error = enclosed(UNMARKABLE[name]).refusal
    assert error.code == "unmarkable_content"
    assert error.detail.startswith("Page 7 holds")


@pytest.mark.parametrize("name", HARMLESS)
def test_other_files_stay(name):
    one = enclosed(HARMLESS[name])
    assert (one.pictures, one.refusal, one.written({}, set())) == ([], None, None)


def test_a_picture_in_a_data_uri_is_replaced():
    drawing = b'<svg><image href="data:image/%s;base64,%s"/></svg>'
    one = enclosed(drawing % (b"gif", base64.encodebytes(GIF).replace(b"\n", b"&#10;")))
    assert [picture.read() for picture in one.pictures] == [GIF]
    assert one.written({one.pictures[0]: PNG}, set()) == drawing % (b"png", base64.b64encode(PNG))


def test_a_picture_in_a_card_ends_before_the_next_field():
    file = saved(scene(300, 200), "jpeg")
    coded = base64.b64encode(file + bytes(-len(file) % 3))
    card = enclosed(b"BEGIN:VCARD\r\nPHOTO:data:image/jpeg;base64,%s\r\nEND:VCARD\r\n" % coded)
    (picture,) = card.pictures
    assert card.written({picture: inverted(file)}, set()).endswith(b"\r\nEND:VCARD\r\n")


def test_a_drawing_that_is_deflated_within_an_object_is_looked_into():
    def within(data):
        return b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600) + zlib.compress(data) + bytes(99)

    assert enclosed(within(saved(scene(600, 400), "bmp"))).refusal.code == "unmarkable_content"
    assert enclosed(within(b"a table of numbers\0" * 999)).refusal is None

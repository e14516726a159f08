"""A PDF lists each of its pictures, and a copy keeps all else but for what is unmarked."""

import base64
import hashlib
import io
import random
import shutil
import subprocess
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pikepdf
import pytest
from pikepdf import Dictionary, Name
from PIL import Image, ImageFilter, ImageOps

from spreadmark._documents import limits
from spreadmark._documents.base import Use
from spreadmark._documents.limits import Budget
from spreadmark._documents.opening import open_document
from spreadmark._images import Notice, read_picture
from spreadmark.errors import SpreadmarkError
from tests.pictures import saved, scene

PHOTO = scene(200, 150)
JPEG = saved(PHOTO, "JPEG", quality=90)
OTHER = saved(scene(320, 240, 1), "JPEG")
MARKED = saved(ImageOps.invert(PHOTO), "JPEG")
DRAW = b"q 144 0 0 72 100 100 cm /I Do Q "
INLINE = b"q 144 0 0 72 100 100 cm BI /W 200 /H 150 /BPC 8 /CS /RGB /F /DCT ID %b\nEI Q " % JPEG
SHOWN = Use(1, (0, 0, 1, 1), (2, 1))
BOX = [0, 0, 600, 600]


def image(pdf, data=JPEG, **more):
    width, height = Image.open(io.BytesIO(data)).size
    entries = {"ColorSpace": Name.DeviceRGB, "Filter": Name.DCTDecode, "BitsPerComponent": 8}
    return pdf.make_stream(data, Subtype=Name.Image, Width=width, Height=height, **entries | more)


def plain(pdf, picture, **more):
    space = Name.DeviceGray if picture.mode == "L" else Name.DeviceRGB
    return pdf.make_stream(
        zlib.compress(picture.tobytes()), Subtype=Name.Image, Width=picture.width,
        Height=picture.height, BitsPerComponent=8, ColorSpace=space, Filter=Name.FlateDecode,
        **more,
    )  # fmt: skip


def form(pdf, content, resources=None, **more):
    entries = {"Subtype": Name.Form, "BBox": BOX, "Resources": resources or Dictionary()}
    return pdf.make_stream(content, **entries | more)


def named(**objects):
    return Dictionary(XObject=Dictionary(**objects))


def add_page(pdf, content=b"", resources=None, **more):
    page = pdf.add_blank_page(page_size=(600, 600)).obj
    page.Contents, page.Resources = pdf.make_stream(content), resources or Dictionary()
    for key, value in more.items():
        page[f"/{key}"] = value
    return page


def with_photo(**more):
    pdf = pikepdf.new()
    add_page(pdf, DRAW, named(I=image(pdf)), **more)
    return pdf


def bytes_of(pdf, **options):
    pdf.save(file := io.BytesIO(), **{"fix_metadata_version": False} | options)
    return file.getvalue()


def document_of(pdf):
    return open_document(pdf if isinstance(pdf, bytes) else bytes_of(pdf), Budget(10**7))


def copy_of(pdf, notices=None):
    document = document_of(pdf)
    document.require_markable()
    marked = dict.fromkeys(document.pictures, MARKED)
    return document.written(marked, set() if notices is None else notices)


def everything_in(data):
    with pikepdf.open(io.BytesIO(data)) as pdf:
        streams = [one for one in pdf.objects if isinstance(one, pikepdf.Stream)]
        packed = [one for one in streams if one.get("/Filter") == Name.FlateDecode]
        return data + b"".join(one.read_bytes() for one in packed)


def refusal(pdf):
    with pytest.raises(SpreadmarkError) as caught:
        document_of(pdf).require_markable()
    return caught.value


def run(*command, data):
    if not shutil.which(command[0]):
        pytest.skip(f"needs {command[0]}")
    return subprocess.run(command, input=data, capture_output=True, check=True).stdout


def note(**entries):
    return Dictionary(**{"Type": Name.Annot, "Subtype": Name.Stamp, "Rect": BOX} | entries)


def place(pdf, route, content, resources):
    """Have the content drawn, or only kept, in one of the ways that a PDF offers."""
    inner = form(pdf, content, resources)
    match route:
        case "page":
            add_page(pdf, content, resources)
        case "inherited":
            del add_page(pdf, content)["/Resources"]
            pdf.Root.Pages.Resources = resources
        case "form":
            add_page(pdf, b"/F Do", named(F=form(pdf, b"/G Do", named(G=inner))))
        case "bare form":
            del inner["/Resources"]
            resources.XObject.F = inner
            add_page(pdf, b"/F Do", resources)
        case "cycle":
            resources.XObject.F = inner = form(pdf, content + b"/F Do")
            inner.Resources = resources
            add_page(pdf, b"/F Do", resources)
        case "pattern":
            tile = {"PatternType": 1, "PaintType": 1, "TilingType": 1, "XStep": 600, "YStep": 600}
            pattern = pdf.make_stream(content, BBox=BOX, Resources=resources, **tile)
            fill = b"2 0 0 2 0 0 cm /Pattern cs /P scn 0 0 300 300 re f"
            add_page(pdf, fill, Dictionary(Pattern=Dictionary(P=pattern)))
        case "appearance":
            add_page(pdf, Annots=[note(AP=Dictionary(N=inner))])
        case "state":
            add_page(pdf, Annots=[note(AP=Dictionary(N=Dictionary(On=inner)), AS=Name.On)])
        case "rollover":
            add_page(pdf, Annots=[note(AP=Dictionary(R=inner))])
        case "icon":
            add_page(pdf, Annots=[note(MK=Dictionary(I=inner))])
        case "glyph":
            glyphs = Dictionary(a=pdf.make_stream(b"600 0 d0 " + content))
            font = Dictionary(Subtype=Name.Type3, CharProcs=glyphs, Resources=resources)
            add_page(pdf, b"", Dictionary(Font=Dictionary(T=font)))
        case "soft mask":
            state = Dictionary(SMask=Dictionary(S=Name.Luminosity, G=inner))
            add_page(pdf, b"/S gs", Dictionary(ExtGState=Dictionary(S=state)))
        case "unused":
            add_page(pdf, b"", named(F=inner))
        case "Template" | "Page":
            add_page(pdf)
            page = Dictionary(Contents=pdf.make_stream(content), Resources=resources)
            page.Type = Name(f"/{route}")
            pdf.Root.Names = Dictionary(Templates=Dictionary(Names=["a", pdf.make_indirect(page)]))


SEEN = ["page", "inherited", "form", "bare form", "cycle", "pattern", "appearance", "state"]
UNSEEN = ["rollover", "icon", "glyph", "soft mask", "unused", "Template", "Page"]


@pytest.mark.parametrize("is_inline", [False, True])
@pytest.mark.parametrize("route", SEEN + UNSEEN)
def test_a_picture_is_found_and_replaced_wherever_it_is(route, is_inline):
    pdf = pikepdf.new()
    place(pdf, route, *((INLINE, named()) if is_inline else (DRAW, named(I=image(pdf)))))
    [picture] = document_of(pdf).pictures
    assert (picture.size, picture.page) == ((200, 150), 1)
    assert picture.uses == ([SHOWN] if route in SEEN else [])
    copy = copy_of(pdf)
    assert JPEG[-2000:] not in everything_in(copy)
    [again] = document_of(copy).pictures
    assert (again.read(), again.uses) == (MARKED, picture.uses)


@pytest.mark.parametrize("coding", ["plain", "A85", "named"])
def test_an_inline_image_moves_out_without_a_change_to_the_page(coding):
    samples = b" EI Q q 1 0 0 1 cm " + PHOTO.tobytes()[19:]
    header, data = {
        "plain": (b"/CS /RGB", samples),
        "A85": (b"/CS/RGB/F[/A85/Fl]", base64.a85encode(zlib.compress(samples), wrapcol=2) + b"~>"),
        "named": (b"/CS /Own /F /Fl", zlib.compress(samples)),
    }[coding]
    content = b"q 200 0 0 150 9 9 cm BI /W 200 /H 150 /BPC 8 %b ID %b\nEI Q 300 9 50 50 re f"
    pdf = pikepdf.new()
    add_page(pdf, content % (header, data), Dictionary(ColorSpace=Dictionary(Own=Name.DeviceRGB)))
    document = document_of(original := bytes_of(pdf))
    assert read_picture(document.pictures[0].read()).samples[..., :3].tobytes() == samples
    before, after = (
        run("pdftoppm", "-r", "72", "-", data=one)
        for one in (original, document.written({}, set()))
    )
    assert before == after


@pytest.mark.parametrize(
    ("content", "entries", "uses"),
    [
        (b"100 100 72 72 re W n " + DRAW, {}, [Use(1, (0, 0, 0.5, 1), (2, 1))]),
        (b"0 0 m 600 0 l 600 118 l h W* n " + DRAW, {}, [Use(1, (0, 0.75, 1, 1), (2, 1))]),
        (b"0 0 600 600 re f q 0 0 9 9 re W n Q " + DRAW, {}, [SHOWN]),
        (b"0 0 9 9 re W n " + DRAW, {}, []),
        (DRAW, {"CropBox": [136, 600, 600, 0]}, [Use(1, (0.25, 0, 1, 1), (2, 1))]),
        (DRAW, {"UserUnit": 2}, [Use(1, (0, 0, 1, 1), (4, 2))]),
        (b"0 1 -1 0 600 0 cm " + DRAW, {}, [SHOWN]),
        (b"(a (b) \\) 9 0 0 9 0 0 cm BI ) Tj % 9 0 0 9 0 0 cm\n/cm gs Q Q " + DRAW, {}, [SHOWN]),
        (DRAW * 3 + b"72 0 0 72 0 0 cm/#49 Do", {}, [SHOWN, Use(1, (0, 0, 1, 1), (1, 1))]),
        (b"0 0 0 0 0 0 cm " + DRAW, {}, []),
    ],
)
def test_a_use_says_what_part_shows_and_how_large(content, entries, uses):
    pdf = pikepdf.new()
    add_page(pdf, content, named(I=image(pdf)), **entries)
    assert document_of(pdf).pictures[0].uses == uses


def test_a_form_crops_and_scales_and_an_appearance_fits_its_rectangle():
    pdf = pikepdf.new()
    inner = form(pdf, DRAW, named(I=image(pdf)), BBox=[0, 0, 172, 600], Matrix=[2, 0, 0, 2, 0, 0])
    add_page(pdf, b"/F Do", named(F=inner))
    add_page(pdf, Annots=[note(AP=Dictionary(N=inner), Rect=[0, 0, 86, 300])])
    half = (0, 0, 0.5, 1)
    assert document_of(pdf).pictures[0].uses == [Use(1, half, (4, 2)), Use(2, half, (1, 0.5))]


def test_equal_streams_are_one_picture_and_each_is_replaced():
    pdf = pikepdf.new()
    for _ in range(2):
        space = [Name.CalRGB, pdf.make_indirect(Dictionary(WhitePoint=[1, 1, 1]))]
        add_page(pdf, DRAW, named(I=image(pdf, ColorSpace=space)))
    [picture] = document_of(pdf).pictures
    assert [use.page for use in picture.uses] == [1, 2]
    assert JPEG not in copy_of(pdf)


def test_forms_that_fan_out_are_read_once():
    pdf = pikepdf.new()
    inner = form(pdf, DRAW, named(I=image(pdf)))
    for _ in range(30):
        inner = form(pdf, b"/F Do /G Do " * 500, named(F=inner, G=inner))
    add_page(pdf, b"/F Do", named(F=inner))
    assert document_of(pdf).pictures[0].uses == [SHOWN]


def test_a_mask_is_a_picture_only_if_it_is_the_photo():
    shadow = ImageOps.expand(Image.new("L", (140, 90), 200), 30).filter(
        ImageFilter.GaussianBlur(15)
    )
    for mask, is_photo in ((PHOTO.convert("L"), True), (shadow, False)):
        pdf = pikepdf.new()
        add_page(pdf, DRAW, named(I=plain(pdf, Image.new("RGB", (1, 1)), SMask=plain(pdf, mask))))
        assert len(document_of(pdf).pictures) == is_photo
        place(pdf := pikepdf.new(), "soft mask", DRAW, named(I=plain(pdf, mask)))
        assert len(document_of(pdf).pictures) == is_photo
    pdf = pikepdf.new()
    add_page(pdf, DRAW, named(I=plain(pdf, PHOTO, SMask=plain(pdf, PHOTO.convert("L")))))
    assert len(document_of(pdf).pictures) == 1


def cut(picture, width, height, gap=0, is_inline=False):
    pdf, content, names = pikepdf.new(), b"", {}
    add_page(pdf)
    for x in range(0, picture.width, width):
        for y in range(0, picture.height, height):
            piece = picture.crop((x, y, x + width, y + height))
            names[f"I{x}_{y}"] = plain(pdf, piece)
            drawn = b"BI /W %d /H %d /BPC 8 /CS /RGB ID %b EI" % (width, height, piece.tobytes())
            at = (width, height, x * (1 + gap), 500 - y * (1 + gap))
            content += b"q %d 0 0 %d %d %d cm " % at
            content += (drawn if is_inline else f"/I{x}_{y} Do".encode()) + b" Q "
    add_page(pdf, content, named(**names))
    return pdf


@pytest.mark.parametrize("is_inline", [False, True])
@pytest.mark.parametrize("size", [(200, 1), (200, 30), (10, 150), (100, 75), (100, 150)])
def test_a_photo_in_small_pieces_is_refused(size, is_inline):
    error = refusal(cut(PHOTO, *size, is_inline=is_inline))
    assert error.code == "unmarkable_content"
    assert "Page 2 holds a photo that was cut" in error.detail


def test_icons_gradients_and_large_strips_are_not_refused():
    gradient = Image.linear_gradient("L").resize((400, 150)).convert("RGB")
    for pdf in (
        cut(PHOTO, 50, 50, gap=0.2),
        cut(gradient, 400, 10),
        cut(scene(400, 300), 400, 150),
    ):
        assert Notice.PICTURE_NOT_MARKED not in notices_of(pdf)


def notices_of(pdf):
    copy_of(pdf, notices := set())
    return notices


def test_strips_that_hold_a_mark_but_are_too_thin_to_trace_are_refused():
    assert "cut into" in refusal(cut(scene(400, 192), 400, 64)).detail


@pytest.mark.parametrize(("across", "down"), [(2, 1), (3, 4)])
def test_different_small_photos_may_adjoin(across, down):
    sheet = Image.new("RGB", (120 * across, 120 * down))
    for n in range(across * down):
        sheet.paste(scene(120, 120, n), (n % across * 120, n // across * 120))
    assert Notice.PICTURE_NOT_MARKED not in notices_of(cut(sheet, 120, 120))


@pytest.mark.parametrize("seed", [0, 1])
def test_a_last_strip_that_stays_unmarked_gives_a_notice(seed):
    wide, last = (
        scene(400, 180).crop((0, 0, 400, 150)),
        scene(400, 180, seed).crop((0, 150, 400, 180)),
    )
    pdf = pikepdf.new()
    content = b"q 400 0 0 150 0 30 cm /A Do Q 400 0 0 30 0 0 cm /B Do"
    add_page(pdf, content, named(A=plain(pdf, wide), B=plain(pdf, last)))
    assert (Notice.PICTURE_NOT_MARKED in notices_of(pdf)) == (seed == 0)


def test_a_picture_that_cannot_be_read_is_refused_and_the_others_are_listed():
    pdf = with_photo()
    add_page(pdf, DRAW, named(I=image(pdf, OTHER, Filter=Name.Unheard)))
    document = document_of(pdf)
    assert (document.is_whole, len(document.pictures)) == (False, 1)
    assert refusal(pdf).detail.startswith("Page 2 holds a picture that cannot be read")


@pytest.mark.parametrize(
    "entries",
    [
        *({"Subtype": kind} for kind in (Name.Screen, Name.Movie, Name.RichMedia)),
        {"Subtype": Name.Link, "A": Dictionary(S=Name.Rendition)},
    ],
)
def test_a_video_is_refused_with_its_page(entries):
    pdf = with_photo()
    add_page(pdf, Annots=[pdf.make_indirect(note(**entries))])
    assert refusal(pdf).detail.startswith("Page 2 holds a video")


def test_a_picture_in_an_xfa_form_is_refused():
    pdf = with_photo()
    pdf.Root.AcroForm = Dictionary(Fields=[], XFA=["template", pdf.make_stream(b"<template/>")])
    document_of(pdf).require_markable()
    pdf.Root.AcroForm.XFA[1].write(b"<image\n>%b</image>" % base64.encodebytes(OTHER))
    assert "XFA" in refusal(pdf).detail


def test_a_signed_file_is_refused_and_an_empty_signature_field_is_not():
    pdf = with_photo()
    field = pdf.make_indirect(Dictionary(FT=Name.Sig, T="Signature"))
    pdf.Root.AcroForm = Dictionary(Fields=[field])
    document_of(pdf).require_markable()
    field.V = Dictionary(ByteRange=[0, 1, 2, 3], Contents=b"0")
    assert (refusal(pdf).code, len(document_of(pdf).pictures)) == ("signed_document", 1)
    del field["/V"]
    pdf.Root.Perms = Dictionary(UR3=Dictionary(Type=Name.Sig))
    assert refusal(pdf).code == "signed_document"


def test_an_encrypted_file_is_refused_but_read_if_it_opens():
    restricted, locked = (
        bytes_of(with_photo(), encryption=pikepdf.Encryption(owner="o", user=user))
        for user in ("", "u")
    )
    assert document_of(restricted).pictures[0].read() == JPEG
    assert refusal(restricted).code == refusal(locked).code == "encrypted_document"


XMP = b"""<x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description xmlns:g="http://ns.adobe.com/xap/1.0/g/img/" g:title="Kept">%b</rdf:Description>
</rdf:RDF></x:xmpmeta>"""


@pytest.mark.parametrize("streams", ["disable", "generate"])
def test_no_hidden_copy_stays(streams):
    pdf, coded = with_photo(), base64.b64encode(OTHER)
    page = pdf.pages[0].obj
    page.Thumb = image(pdf, OTHER)
    page.PieceInfo = Dictionary(Illustrator=Dictionary(Private=pdf.make_stream(OTHER)))
    page.Resources.XObject.I.Alternates = [Dictionary(Image=image(pdf, OTHER))]
    page.Resources.XObject.I.Metadata = pdf.make_stream(XMP % b"<g:image>%b</g:image>" % coded)
    data = bytes_of(pdf, object_stream_mode=pikepdf.ObjectStreamMode[streams])
    data = b"Content-Type: junk\n\n" + data + OTHER
    assert len(document_of(data).pictures) == 1
    copy = copy_of(data, notices := set())
    assert notices >= {Notice.PREVIEW_DROPPED, Notice.LAYERS_DROPPED}
    for hidden in (OTHER[-999:], coded[-999:], JPEG[-999:], b"junk"):
        assert hidden not in everything_in(copy)
    assert b"Kept" in everything_in(copy)


def test_an_earlier_revision_goes():
    data = bytes_of(with_photo(), object_stream_mode=pikepdf.ObjectStreamMode.disable)
    with pikepdf.open(io.BytesIO(data)) as pdf:
        number, trailer = pdf.pages[0].obj.objgen[0], pdf.trailer
        trailer.Prev = int(data.split()[-2])
        page = b"%d 0 obj <</Type/Page/Parent %b/MediaBox[0 0 9 9]/Resources<<>>>> endobj\n"
        update = page % (number, pdf.Root.Pages.unparse())
        table = b"xref\n%d 1\n%010d 00000 n \ntrailer %b\nstartxref\n%d\n%%%%EOF\n"
        update += table % (number, len(data), trailer.unparse(), len(data + update))
    assert JPEG not in copy_of(data + update)
    assert refusal(data + update[:70]).code == "damaged_document"


def attach(pdf, route, data, name):
    params = Dictionary(Size=len(data), CheckSum=b"old")
    stream = pdf.make_stream(data, Params=params)
    spec = Dictionary(F=name, EF=Dictionary(F=stream))
    if route == "tree":
        pdf.Root.Names = Dictionary(EmbeddedFiles=Dictionary(Names=[name, spec]))
    elif route == "note":
        add_page(pdf, Annots=[note(Subtype=Name.FileAttachment, FS=spec)])
    else:
        pdf.Root.AF = [spec]
    return pdf


@pytest.mark.parametrize("route", ["tree", "note", "associated"])
def test_attached_pictures_are_replaced_and_other_attachments_refused(route):
    for file in (OTHER, bytes_of(with_photo())):
        pdf = attach(with_photo(), route, file, "file")
        assert [one.page for one in document_of(pdf).pictures] == [1, 1 + (route == "note")]
        copy = copy_of(pdf)
        assert [one.read() for one in document_of(copy).pictures] == [MARKED, MARKED]
        with pikepdf.open(io.BytesIO(copy)) as again:
            [new] = [o for o in again.objects if isinstance(o, pikepdf.Stream) and "/Params" in o]
            assert new.Params.Size == len(new.read_bytes())
            assert bytes(new.Params.CheckSum) == hashlib.md5(new.read_bytes()).digest()
    locked = bytes_of(with_photo(), encryption=pikepdf.Encryption(owner="o", user="u"))
    assert refusal(attach(with_photo(), route, locked, "a.pdf")).code == "encrypted_document"
    video = b"\0\0\0\x18ftypmp42\0\0\0\0mp42isom" + bytes(20) + b"hdlr" + bytes(8) + b"vide"
    assert "clip.mp4" in refusal(attach(with_photo(), route, video, "clip.mp4")).detail


@pytest.mark.parametrize("linearize", [False, True])
@pytest.mark.parametrize("streams", ["disable", "generate"])
def test_all_else_stays(streams, linearize, tmp_path):
    pdf = with_photo(Annots=[note(Subtype=Name.Widget, FT=Name.Tx, T="Not in a form")])
    pdf.Root.Metadata = pdf.make_stream(XMP % b"", Type=Name.Metadata, Subtype=Name.XML)
    pdf.Root.Dests = Dictionary(Thumb=[pdf.pages[0].obj, Name.Fit])
    pdf.Root.Own = pdf.make_stream(loose := zlib.compress(b"a" * 999, 0), Filter=Name.FlateDecode)
    pdf.Root.Many = [pdf.make_indirect(Dictionary(Count=n)) for n in range(3000)]
    mode = pikepdf.ObjectStreamMode[streams]
    with pytest.warns(UserWarning, match="widget"):
        data = bytes_of(pdf, object_stream_mode=mode, linearize=linearize)
    copy = copy_of(data, notices := set())
    assert (copy[:8], notices) == (data[:8], set())
    assert len(copy) < 1.05 * len(data)
    assert XMP % b"" in copy
    assert loose in copy
    assert (b"/ObjStm" in copy) == (streams == "generate")
    with pikepdf.open(io.BytesIO(copy)) as again:
        assert (again.is_linearized, "/Thumb" in again.Root.Dests) == (linearize, True)
    (tmp_path / "copy.pdf").write_bytes(copy)
    run("qpdf", "--check", tmp_path / "copy.pdf", data=b"")


def test_threads_get_the_same_bytes_and_the_document_does_not_change():
    pdf = pikepdf.new()
    add_page(pdf, INLINE)
    document = document_of(pdf)
    [picture] = document.pictures

    def work(_):
        return document.written({picture: MARKED}, set()), picture.read()

    with ThreadPoolExecutor(4) as pool:
        [(_, read)] = set(pool.map(work, range(12)))
    assert read.startswith(JPEG)


def test_a_wrong_cross_reference_is_repaired_and_a_missing_object_is_damage():
    pdf = with_photo()
    add_page(pdf, b"0 0 9 9 re f")
    data = bytes_of(pdf, compress_streams=False)
    shifted = data.replace(b"1 0 obj", b"% a line more\n1 0 obj", 1)
    assert document_of(copy_of(shifted)).page_count == 2
    for number in range(1, 8):
        lost = shifted.replace(b"\n%d 0 obj" % number, b"\n" + b" " * 7)
        assert refusal(lost).code == "damaged_document"


@pytest.mark.parametrize("options", [{}, {"linearize": True}])
@pytest.mark.parametrize("streams", ["disable", "generate"])
def test_a_damaged_file_gets_our_error_or_a_whole_copy(streams, options, capfd, caplog):
    pdf, rng = with_photo(), random.Random(1)
    small = saved(PHOTO, "JPEG", quality=5)
    pdf.pages[0].Resources.XObject.I.write(small, filter=Name.DCTDecode)
    place(pdf, "form", INLINE.replace(JPEG, small), named())
    mode = pikepdf.ObjectStreamMode[streams]
    data = bytes_of(pdf, object_stream_mode=mode, static_id=True, **options)
    for length in range(20, len(data) - 400, 197):
        code = "damaged_document" if b" obj" in data[:length] else "unsupported_image"
        assert refusal(data[:length]).code == code
    for _ in range(100):
        changed = bytearray(data)
        changed[rng.randrange(9, len(data))] = rng.choice(b"0 9/<[(\xff")
        try:
            copy = copy_of(bytes(changed))
        except SpreadmarkError:
            continue
        assert document_of(copy).page_count == 2
    assert (capfd.readouterr(), caplog.text) == (("", ""), "")


@pytest.mark.parametrize("quantity", ["pages", "objects", "pictures", "bytes unpacked"])
def test_the_budget_is_spent(quantity, monkeypatch):
    pdf = with_photo()
    add_page(pdf, DRAW, named(I=image(pdf, OTHER)))
    monkeypatch.setitem(limits.MOST, quantity, 1)
    assert f"limit of 1 {quantity}" in refusal(pdf).detail


def test_deep_nesting_is_refused():
    pdf = pikepdf.new()
    inner = form(pdf, b"")
    for _ in range(2000):
        inner = form(pdf, b"/F Do", named(F=inner))
    add_page(pdf, b"/F Do", named(F=inner))
    assert refusal(pdf).code == "document_too_large"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
def test_bombs_are_refused_within_a_limit_on_memory(tmp_path):
    packer = zlib.compressobj()
    first = packer.compress(b" " * (1 << 24)) + packer.flush(zlib.Z_FULL_FLUSH)
    bomb = first + (packer.compress(b" " * (1 << 24)) + packer.flush(zlib.Z_FULL_FLUSH)) * 255
    # Each LZW code stands for one byte more than the last, until the table is cleared.
    codes = [256, 32, *range(258, 4094)]
    widths = [12, 9, *((code + 1).bit_length() for code in codes[2:])]
    bits = "".join(f"{code:0{width}b}" for code, width in zip(codes, widths, strict=True)) * 600
    lzw = np.packbits(np.frombuffer(bits[3:].encode(), np.uint8) & 1).tobytes()
    for name in ("content", "lzw", "metadata", "attachment"):
        pdf = with_photo()
        stream = pdf.make_stream(bomb, Filter=Name.FlateDecode)
        if name == "lzw":
            stream.write(zlib.compress(lzw), filter=[Name.FlateDecode, Name.LZWDecode])
        if name == "attachment":
            pdf.Root.AF = [Dictionary(EF=Dictionary(F=stream))]
        else:
            pdf.pages[0].obj["/Metadata" if name == "metadata" else "/Contents"] = stream
        (tmp_path / name).write_bytes(bytes_of(pdf, compress_streams=False))
    root = b"%PDF-1.5\n1 0 obj<</Type/Catalog/Pages<</Kids[<</Type/Page>>]>>>>endobj\n"
    head = b"2 0 obj<</Type/ObjStm/N 1/First 4/Filter/FlateDecode/Length %d>>stream\n" % len(bomb)
    body = root + head + bomb + b"\nendstream endobj\n"
    table = b"4 0 obj<</Type/XRef/Size 5/Index[1 3]/W[1 1 0]/Root 1 0 R/Length 6>>stream\n"
    table += bytes([1, 9, 1, len(root), 2, 2])
    table += b"\nendstream endobj\nstartxref\n%d\n%%%%EOF" % len(body)
    (tmp_path / "objects").write_bytes(body + table)
    program = """if True:
        import pathlib, resource, sys
        from spreadmark._documents import limits, pdf
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + (3 << 29),) * 2)
        for path in pathlib.Path(sys.argv[1]).iterdir():
            try:
                pdf.opened(path.read_bytes(), limits.Budget(1)).require_markable()
            except ValueError as error:
                print(path.name, error.code)
    """
    lines = run(sys.executable, "-c", program, tmp_path, data=b"").decode().splitlines()
    assert sorted(lines) == sorted(f"{one.name} document_too_large" for one in tmp_path.iterdir())

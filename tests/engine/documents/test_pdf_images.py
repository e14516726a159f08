"""A PDF's picture, however it is coded, comes back in its own colours and with a mark."""

import base64
import contextlib
import shutil
import subprocess
import tracemalloc
import zlib

import numpy as np
import pikepdf
import pytest
from pikepdf import Array, Dictionary, Name
from PIL import Image, ImageCms, ImageOps

from spreadmark import SpreadmarkError, TooLargeError, photo
from spreadmark._documents.pdf import images
from spreadmark._documents.pdf.filters import Filter, decoded
from spreadmark._images import read_picture
from spreadmark._images.containers import segments
from spreadmark._images.containers.chunks import png_chunks
from spreadmark._images.formats import tiff_strips
from tests.pictures import opened, psnr, saved, scene

pytestmark = pytest.mark.skipif(not shutil.which("pdftoppm"), reason="needs Poppler")

WIDTH, HEIGHT = SIZE = 323, 240
LIMIT = 10**6
RGB = scene(*SIZE)
GREY, CMYK, LAB = RGB.convert("L"), RGB.convert("CMYK"), RGB.convert("LAB")
PALETTE, SMALL_PALETTE = RGB.quantize(256), RGB.quantize(16)
ALPHA = Image.linear_gradient("L").resize(SIZE).point(lambda level: 128 + level // 2)
HOME = pikepdf.new()


def jpeg(image=RGB, **options):
    return saved(image, "JPEG", quality=90, **options)


def without(file, marker):
    found = next(segment for segment in segments.header(file) if segment.marker == marker)
    return file[: found.start] + file[found.end :]


def jpx(image=RGB, **options):
    return saved(image, "JPEG2000", **({"irreversible": True, "quality_layers": [6]} | options))


def packed(levels, bits):
    spread = np.unpackbits(np.asarray(levels, np.uint8)[..., None], axis=-1)[..., 8 - bits :]
    return np.packbits(spread.reshape(HEIGHT, -1), axis=1).tobytes()


def deep(image):
    return (np.array(image, np.uint16) * 257).astype(">u2").tobytes()


def idat(image):
    return b"".join(chunk.body for chunk in png_chunks(saved(image)) if chunk.kind == b"IDAT")


def by_libtiff(data, compression):
    row = Image.frombytes("L", (len(data), 1), data)
    file = saved(row, "TIFF", compression=compression)
    return bytes(tiff_strips.pieces_of(file, tiff_strips.read_directory(file))[0][0])


def tint(code, count):
    return HOME.make_stream(code, FunctionType=4, Domain=[0, 1] * count, Range=[0, 1] * 4)


def indexed(image, base=Name.DeviceRGB, mode="RGB"):
    table = bytes(image.getpalette())
    colours = Image.frombytes("RGB", (len(table) // 3, 1), table).convert(mode)
    return [Name.Indexed, base, colours.width - 1, colours.tobytes()]


def case(data, space=Name.DeviceRGB, coding=None, bits=8, notices=(), **entries):
    entries = {"ColorSpace": space, "Filter": coding, "BitsPerComponent": bits} | entries
    return data, {key: value for key, value in entries.items() if value is not None}, set(notices)


DCT, JPX, FLATE = Name.DCTDecode, Name.JPXDecode, Name.FlateDecode
G, K = Name.DeviceGray, Name.DeviceCMYK
EXPANDED = ["palette_expanded"]
ROWS = Dictionary(Predictor=15, Columns=WIDTH, Colors=3)
TURNED = Image.Exif()
TURNED[0x112], TURNED[0x8298] = 6, "Ann's copyright"
SRGB = HOME.make_stream(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes(), N=3)
WHITE = [0.9642, 1, 0.8249]
LAB_SPACE = [Name.Lab, Dictionary(WhitePoint=WHITE, Range=[-128, 127] * 2)]
LAB_LEVELS = Image.merge("RGB", LAB.split())
SPOT = [Name.Separation, Name.Sepia, K, tint(b"{0 exch dup 0.2 mul exch dup 0.4 mul exch}", 1)]
DUOTONE = [Name.DeviceN, [Name.Rust, Name.Black], K, tint(b"{exch 0 exch dup 4 -1 roll}", 2)]
TRITONE = [Name.DeviceN, [Name.Cyan, Name.Magenta, Name.Yellow], K, tint(b"{0}", 3)]
INK = ImageOps.invert(GREY)
YCCK = jpeg(
    Image.merge(
        "CMYK",
        [*map(ImageOps.invert, ImageOps.invert(RGB).convert("YCbCr").split()), CMYK.split()[3]],
    )
)
YCCK = YCCK[: YCCK.index(b"Adobe") + 11] + b"\2" + YCCK[YCCK.index(b"Adobe") + 12 :]
BARE_RGB = (
    without(jpeg(keep_rgb=True), segments.APP14)
    .replace(b"R\x11\0G\x11\0B", b"\1\x11\0\2\x11\0\3")
    .replace(b"R\0G\0B\0", b"\1\0\2\0\3\0", 1)
)

CASES = {
    "jpeg": case(jpeg(), coding=DCT),
    "jpeg wrapped": case(
        base64.a85encode(zlib.compress(jpeg())) + b"~>", coding=[Name.ASCII85Decode, FLATE, DCT]
    ),
    "jpeg with an orientation": case(jpeg(exif=TURNED), coding=DCT),
    "jpeg with no transform": case(BARE_RGB, coding=DCT, DecodeParms=Dictionary(ColorTransform=0)),
    "jpeg taller than stated": case(jpeg(), coding=DCT, Height=HEIGHT - 8),
    "jpeg negative": case(jpeg(INK), G, DCT, Decode=[1, 0]),
    "jpeg cmyk reversed": case(jpeg(CMYK), K, DCT, Decode=[1, 0] * 4),
    "jpeg cmyk": case(jpeg(CMYK.point(lambda level: 255 - level)), K, DCT),
    "jpeg ycck": case(YCCK, K, DCT, Decode=[1, 0] * 4),
    "jpeg lab": case(jpeg(LAB_LEVELS, keep_rgb=True), LAB_SPACE, DCT),
    "jpeg spot": case(jpeg(INK), SPOT, DCT),
    "jpeg tritone": case(jpeg(ImageOps.invert(RGB), keep_rgb=True), TRITONE, DCT),
    "raw": case(RGB.tobytes()),
    "hex": case(GREY.tobytes().hex(" ").encode() + b">", G, Name.ASCIIHexDecode),
    "png rows": case(idat(RGB), coding=FLATE, DecodeParms=ROWS),
    "png rows faded": case(idat(RGB), coding=FLATE, DecodeParms=ROWS, Decode=[0.2, 0.9] * 3),
    "tiff rows": case(
        tiff_strips.encoded(np.array(RGB), tiff_strips.LZW, ">"),
        coding=Name.LZWDecode,
        DecodeParms=Dictionary(Predictor=2, Columns=WIDTH, Colors=3),
    ),
    "runs": case(by_libtiff(GREY.tobytes(), "packbits"), G, Name.RunLengthDecode),
    "cmyk": case(zlib.compress(CMYK.tobytes()), K, FLATE),
    "cmyk deep": case(deep(CMYK), K, bits=16),
    "rgb deep": case(deep(RGB), bits=16),
    "4 bits": case(packed(np.array(RGB) >> 4, 4), bits=4, notices=EXPANDED),
    "2 bits": case(packed(np.array(INK) >> 6, 2), G, bits=2, notices=EXPANDED, Decode=[1, 0]),
    "icc": case(RGB.tobytes(), [Name.ICCBased, SRGB]),
    "calibrated": case(GREY.tobytes(), [Name.CalGray, Dictionary(WhitePoint=WHITE, Gamma=2.2)]),
    "lab": case(LAB_LEVELS.tobytes(), LAB_SPACE),
    "spot": case(INK.tobytes(), SPOT),
    "duotone": case(np.dstack([INK, np.array(INK) // 2]).tobytes(), DUOTONE),
    "palette": case(PALETTE.tobytes(), indexed(PALETTE), notices=EXPANDED),
    "palette of inks": case(
        packed(SMALL_PALETTE, 4), indexed(SMALL_PALETTE, K, "CMYK"), bits=4, notices=EXPANDED
    ),
    "palette reversed": case(
        (~np.array(PALETTE)).tobytes(), indexed(PALETTE), notices=EXPANDED, Decode=[255, 0]
    ),
    "colour key": case(PALETTE.tobytes(), indexed(PALETTE), notices=EXPANDED, Mask=[3, 9]),
    "jpx": case(jpx(mct=1), coding=JPX),
    "jpx with its own colours": case(jpx(GREY), None, JPX, bits=None),
    "jpx cmyk": case(jpx(CMYK), K, JPX),
    "jpx cmyk codestream": case(jpx(CMYK, no_jp2=True), K, JPX),
    "jpx palette": case(
        saved(Image.frombytes("L", SIZE, PALETTE.tobytes()), "JPEG2000"),
        indexed(PALETTE),
        JPX,
        notices=[*EXPANDED, "compression_changed"],
    ),
}


def document(data, entries):
    pdf = pikepdf.new()
    entries = {"Subtype": Name.Image, "Width": WIDTH, "Height": HEIGHT} | entries
    stream = pdf.copy_foreign(HOME.make_stream(data, **entries))
    page = pdf.add_blank_page(page_size=SIZE)
    page.Resources = Dictionary(XObject=Dictionary(Im=stream))
    page.Contents = pdf.make_stream(b"q %d 0 0 %d 0 0 cm /Im Do Q" % SIZE)
    return pdf, stream


def rendered(pdf, folder):
    pdf.save(folder / "a.pdf", compress_streams=False)
    command = ["pdftoppm", "-r", "144", folder / "a.pdf"]
    return opened(subprocess.run(command, capture_output=True, check=True).stdout).reduce(2)


def mark(pdf, stream, **options):
    marked = photo.embed(images.read(stream, LIMIT), key="k", payload="id 7", **options)
    images.write(pdf, stream, marked.data, notices := set(marked.notices))
    return notices - {"mark_is_frail", "mark_may_show"}


@pytest.mark.parametrize("name", CASES)
def test_a_picture_keeps_its_colours_and_shows_its_mark(name, tmp_path):
    data, entries, notices = CASES[name]
    pdf, stream = document(data, entries)
    before, space = rendered(pdf, tmp_path), stream.get("/ColorSpace")
    assert images.size_of(stream) == SIZE
    seen = read_picture(images.read(stream, LIMIT)).displayed()
    for picture in (GREY, before) if name not in ("colour key", "jpeg taller than stated") else ():
        assert np.corrcoef(np.ravel(seen.convert("L")), np.ravel(picture.convert("L")))[0, 1] > 0.8

    assert mark(pdf, stream) == notices
    after = rendered(pdf, tmp_path)
    assert psnr(before, after) > 35
    assert photo.decode(after, key="k").text == "id 7"
    assert stream.get("/ColorSpace") == (
        space[1] if name.startswith(("pal", "col", "jpx p")) else space
    )
    if name.startswith(("jpeg", "jpx")) and not notices:
        assert stream.Filter == (DCT if name.startswith("jpeg") else JPX)
        assert len(stream.read_raw_bytes()) < 1.5 * len(data)
    assert photo.decode(images.read(stream, LIMIT), key="k").text == "id 7"
    for option in ("-all", "-png"):
        subprocess.run(["pdfimages", option, tmp_path / "a.pdf", tmp_path / option[1:]], check=True)
        assert photo.decode(next(tmp_path.glob(f"{option[1:]}-000.*")), key="k").text == "id 7"


def test_a_jpeg_goes_through_as_its_bytes_and_keeps_its_tags():
    pdf, stream = document(*CASES["jpeg wrapped"][:2])
    assert images.read(stream, LIMIT) == jpeg()
    pdf, stream = document(*CASES["jpeg with an orientation"][:2])
    mark(pdf, stream)
    assert dict(opened(stream.read_raw_bytes()).getexif()) == {0x112: 1, 0x8298: "Ann's copyright"}


def test_a_jpeg_with_no_height_takes_the_dictionarys():
    place = jpeg().index(b"\xff\xc0") + 5
    data = jpeg()[:place] + bytes(2) + jpeg()[place + 2 :]
    _pdf, stream = document(data, CASES["jpeg"][1])
    assert images.read(stream, LIMIT) == jpeg()


@pytest.mark.parametrize("name", ["palette", "palette of inks"])
def test_a_palette_may_become_a_jpeg(name, tmp_path):
    pdf, stream = document(*CASES[name][:2])
    before = rendered(pdf, tmp_path)
    assert images.has_palette(stream)
    assert mark(pdf, stream, format="jpeg") == {"palette_expanded", "compression_changed"}
    assert stream.Filter == DCT
    assert psnr(before, rendered(pdf, tmp_path)) > 30


@pytest.mark.parametrize("name", ["jpeg", "lab", "duotone", "jpx", "colour key"])
def test_a_picture_may_shrink(name, tmp_path):
    pdf, stream = document(*CASES[name][:2])
    before = rendered(pdf, tmp_path)
    mark(pdf, stream, max_side=280)
    assert (stream.Width, stream.Height) == images.size_of(stream) == (280, 208)
    assert psnr(before.reduce(4), rendered(pdf, tmp_path).reduce(4)) > 33


@pytest.mark.parametrize("max_side", [None, 280])
def test_a_soft_mask_stays_unless_its_matte_ties_it_to_the_size(max_side):
    for matte in ({}, {"Matte": [0, 0, 0]}):
        mask = HOME.make_stream(
            ALPHA.tobytes(), Width=WIDTH, Height=HEIGHT, ColorSpace=G, BitsPerComponent=8, **matte
        )
        pdf, stream = document(*case(RGB.tobytes(), SMask=mask)[:2])
        old = stream.SMask
        mark(pdf, stream, max_side=max_side)
        assert old.read_bytes() == ALPHA.tobytes()
        assert (stream.SMask.objgen == old.objgen) == (not matte or not max_side)
        assert stream.SMask.get("/Matte") == old.get("/Matte")
        assert stream.SMask.Width == (stream.Width if matte else WIDTH)


@pytest.mark.parametrize("kind", [0, 1, 2])
def test_alpha_within_a_jpeg_2000_becomes_a_soft_mask(kind):
    data = jpx(Image.merge("RGBA", [*RGB.split(), ALPHA]))
    pdf, stream = document(*case(data, coding=JPX, SMaskInData=kind)[:2])
    mark(pdf, stream)
    assert opened(stream.read_raw_bytes()).mode == "RGB"
    assert len(stream.read_raw_bytes()) < 1.5 * len(data)
    assert "/SMaskInData" not in stream
    assert ("/SMask" in stream) == bool(kind)
    if kind:
        assert stream.SMask.read_bytes() == opened(data).getchannel("A").tobytes()
        assert stream.SMask.get("/Matte") == (Array([0, 0, 0]) if kind == 2 else None)


@pytest.mark.parametrize(
    "entries",
    [
        {"ImageMask": True},
        {"ColorSpace": G, "BitsPerComponent": 1},
        {"ColorSpace": G, "Filter": Name.JBIG2Decode},
        {"ColorSpace": [Name.Indexed, G, 1, b"\0\xff"], "BitsPerComponent": 8},
    ],
)
def test_two_tones_have_no_size(entries):
    _pdf, stream = document(b"", entries)
    assert images.size_of(stream) is None


@pytest.mark.parametrize(
    ("entries", "code"),
    [
        ({"ColorSpace": Name.Pattern}, "unsupported_image"),
        ({"Filter": Name.Secret}, "unsupported_image"),
        ({"Filter": DCT}, "damaged_image"),
        ({"Filter": JPX}, "damaged_image"),
        ({"Width": Name.Wide}, "damaged_image"),
        ({"Height": -1}, "damaged_image"),
        ({"BitsPerComponent": 7}, "damaged_image"),
        ({"ColorSpace": [Name.ICCBased]}, "damaged_image"),
        ({"Decode": 3}, "damaged_image"),
    ],
)
def test_what_cannot_be_read_is_named(entries, code):
    _pdf, stream = document(RGB.tobytes(), CASES["raw"][1] | entries)
    with pytest.raises(SpreadmarkError) as error:
        images.size_of(stream)
    assert error.value.code == code


@pytest.mark.parametrize("name", CASES)
def test_short_or_damaged_data_raises_only_our_errors(name):
    data, entries, _ = CASES[name]
    _pdf, stream = document(data[: len(data) // 2], entries)
    with pytest.raises(SpreadmarkError) as error:
        read_picture(images.read(stream, LIMIT))
    assert error.value.code == "damaged_image"
    rng = np.random.default_rng(0)
    for reach in (200, len(data)):
        spoilt = np.frombuffer(data, np.uint8).copy()
        spoilt[rng.integers(0, reach, 4)] = rng.integers(0, 256, 4)
        _pdf, stream = document(spoilt.tobytes(), entries)
        with contextlib.suppress(SpreadmarkError):
            read_picture(images.read(stream, LIMIT), max_pixels=LIMIT)


def test_whole_deflated_data_with_too_few_rows_is_damaged():
    _pdf, stream = document(idat(RGB.crop((0, 0, WIDTH, 100))), CASES["png rows"][1])
    with pytest.raises(SpreadmarkError, match="last pixels are missing"):
        read_picture(images.read(stream, LIMIT))


@pytest.mark.parametrize("name", ["raw", "jpeg", "jpx"])
def test_the_pixel_limit_comes_before_decoding(name):
    data, entries, _ = CASES[name]
    _pdf, stream = document(data[:2000], entries)
    with pytest.raises(TooLargeError):
        images.read(stream, WIDTH * HEIGHT - 1)


@pytest.mark.parametrize("coding", [FLATE, Name.LZWDecode, Name.RunLengthDecode])
def test_data_far_beyond_the_picture_is_not_unpacked(coding):
    zeros = bytes(30_000_000)
    names = {"/LZWDecode": "tiff_lzw", "/RunLengthDecode": "packbits"}
    data = zlib.compress(zeros, 1) if coding == FLATE else by_libtiff(zeros, names[str(coding)])
    _pdf, stream = document(*case(data, coding=coding)[:2])
    images.read(stream, LIMIT)
    tracemalloc.start()
    images.read(stream, LIMIT)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3_000_000


def lzw(data, early):
    table, word, bits = {bytes([n]): n for n in range(256)}, b"", ["100000000"]
    for byte in [*(bytes([n]) for n in data), None]:
        if byte is None or word + byte not in table:
            bits.append(f"{table[word]:0{(len(table) + 1 + early).bit_length()}b}")
            table[word + (byte or b"")], word = len(table) + 2, b""
        word += byte or b""
    return np.packbits([int(bit) for bit in "".join(bits)]).tobytes()


@pytest.mark.parametrize("early", [0, 1])
@pytest.mark.parametrize("levels", [2, 16, 256])
def test_lzw_is_undone_as_qpdf_does(early, levels):
    data = np.random.default_rng(levels).integers(0, levels, 3500, np.uint8).tobytes()
    options = Dictionary(EarlyChange=early)
    stream = HOME.make_stream(lzw(data, early), Filter=Name.LZWDecode, DecodeParms=options)
    filters = [Filter("/LZWDecode", {"/EarlyChange": early})]
    assert decoded(stream.read_raw_bytes(), filters, 10**4) == stream.read_bytes() == data
    assert decoded(stream.read_raw_bytes(), filters, 777) == data[:777]

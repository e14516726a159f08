"""Tell a file's format from its first bytes, and name those that are not for marking."""

import re

from spreadmark._images.containers.chunks import PNG_SIGNATURE
from spreadmark._images.containers.directories import PREFIXES, Directory, read_directory
from spreadmark.errors import UnsupportedImageError

_SUPPORTED = "JPEG, PNG, WebP, TIFF, GIF, BMP, PNM, AVIF or HEIC"
_RAW = "a camera raw file"
_FOREIGN = {
    _RAW: rb"II(RO|RS|U\0)|MMOR|FUJIFILMCCD-RAW|FOVb|\0MRM|.{6}HEAPCCDR|.{4}ftypcrx |"
    rb"(II\*\0|MM\0\*).{4}(CR\x02|IIII)",
    "a Photoshop file (PSD)": rb"8BPS",
    "a JPEG XL file": rb"\xff\x0a|\0\0\0\x0cJXL ",
    "a JPEG XR file": rb"II\xbc",
    "an OpenEXR file": rb"v/1\x01",
    "a Radiance HDR file": rb"#\?(RADIANCE|RGBE)",
    "a GIMP file (XCF)": rb"gimp xcf",
    "a QOI file": rb"qoif",
    "an icon file": rb"\0\0\x01\0[^\0]\0|icns\0",
    "an SVG drawing": rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*){0,8}<svg",
    "a PostScript file": rb"%!PS|\xc5\xd0\xd3\xc6",
}
# Files that hold pictures, with how to get one out.
_HOLDERS = {
    "a PDF": (
        rb".{0,1024}%PDF",
        "Extract the picture from it, as `pdfimages -all` does, or export its page as a PNG, "
        "and send that. Only marking, reading and tracing take a document.",
    ),
    "a video": (
        rb".{4}(ftyp|moov|mdat|wide)|\x1aE\xdf\xa3|RIFF.{4}AVI |FLV\x01|\0\0\x01[\xb3\xba]|"
        rb"0&\xb2u|OggS.{24}\x80theora|G@.{186}G",
        "Export the frame that you want as a PNG or JPEG, or take a screenshot, and send that.",
    ),
    "a ZIP archive or an office document": (
        rb"PK\x03\x04",
        "Unpack it, or save the picture out of it, and send that.",
    ),
    "a web page": (
        rb"(?i)(\xef\xbb\xbf)?\s*+<(!doctype html|html)",
        "Save the picture itself from the page, and send that.",
    ),
}
_HEIF_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")
_COMPRESSION, _PHOTOMETRIC, _SUB_DIRECTORIES, _DNG_VERSION = 259, 262, 330, 50706
_SENSOR_DATA = (32803, 34892)
_RAW_COMPRESSIONS = (32767, 32769, 32770, 34713, 65000, 65535)
_MOST_SUB_DIRECTORIES = 8


def format_of(data: bytes) -> str:
    """Return the name of a file's format, or raise an error that says what the file is."""
    if not data:
        raise UnsupportedImageError(f"The file is empty. Send a {_SUPPORTED} image.", "empty_file")
    name = supported_format(data)
    kind = foreign_kind(data) if name in (None, "tiff") else None
    if kind == _RAW:
        raise UnsupportedImageError(
            f"The file is {_RAW}, which holds sensor data and not yet a picture. "
            "Develop it, and send the JPEG or TIFF.",
            "raw_image",
        )
    if kind:
        raise UnsupportedImageError(
            f"The file is {kind}, which Spreadmark does not read. Export it as {_SUPPORTED}.",
            "foreign_format",
        )
    if name is None:
        raise UnsupportedImageError(_advice_on(data))
    return name


def _advice_on(data: bytes) -> str:
    for kind, (pattern, advice) in _HOLDERS.items():
        if re.match(pattern, data[:4096], re.DOTALL):
            return f"The file is {kind}, not an image. {advice}"
    return f"The file is not an image, or its header is damaged. Send a {_SUPPORTED} image."


def is_video(data: bytes) -> bool:
    """Say whether a file is a video, from its start."""
    is_picture = supported_format(data) or foreign_kind(data)
    return not is_picture and bool(re.match(_HOLDERS["a video"][0], data[:4096], re.DOTALL))


def foreign_kind(data: bytes) -> str | None:
    """Name a picture of a format that is not read, from the start of its file."""
    for kind, pattern in _FOREIGN.items():
        if re.match(pattern, data[:4096], re.DOTALL):
            return kind
    first = read_directory(data)
    if first is None:
        return None
    below = first.numbers(_SUB_DIRECTORIES)[:_MOST_SUB_DIRECTORIES]
    others = (read_directory(data, int(offset)) for offset in below if isinstance(offset, int))
    return _RAW if any(map(_is_raw, filter(None, [first, *others]))) else None


def _is_raw(directory: Directory) -> bool:
    return (
        _DNG_VERSION in directory.entries
        or directory.number(_PHOTOMETRIC) in _SENSOR_DATA
        or directory.number(_COMPRESSION) in _RAW_COMPRESSIONS
    )


def supported_format(data: bytes) -> str | None:
    if data.startswith(b"\xff\xd8\xff"):
        return "jpeg"
    if data.startswith(PNG_SIGNATURE):
        return "png"
    if data.startswith((b"\xff\x4f\xff\x51", b"\0\0\0\x0cjP  ")):
        return "jpeg2000"
    if data.startswith(PREFIXES):
        return "tiff"
    if data.startswith(b"RIFF") and data[8:12] == b"WEBP":
        return "webp"
    if data.startswith((b"GIF87a", b"GIF89a")):
        return "gif"
    if data.startswith(b"BM") and data[15:18] == bytes(3):
        return "bmp"
    if re.match(rb"P[1-6f]\s", data):
        return "ppm"
    if data[4:8] == b"ftyp":
        brands = data[8 : min(int.from_bytes(data[:4]), 256)]
        if b"avif" in brands or b"avis" in brands:
            return "avif"
        if brands.startswith(_HEIF_BRANDS):
            return "heif"
    return None

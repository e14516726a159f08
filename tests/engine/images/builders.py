"""Files with unusual parts, built without the engine's own writers wherever a library can."""

import base64
import io
import json
import struct
import subprocess

import numpy as np
import pillow_heif
import png
import tifffile
from PIL import Image, ImageCms

from spreadmark._images import converted, read_picture, write_picture
from tests import pictures
from tests.pictures import saved, scene

PHOTO = scene(96, 64)
JPEG = saved(PHOTO, "JPEG", quality=90)
COPY = saved(PHOTO.resize((300, 200)), "JPEG")
THUMBNAIL = saved(PHOTO.resize((160, 107)), "JPEG")
CLIP = b"\0\0\0\x18ftypmp42" + bytes(range(200))
XMP_HEADER = b"http://ns.adobe.com/xap/1.0/\0"
NAMESPACES = {
    "dc": "http://purl.org/dc/elements/1.1/",
    "xmp": "http://ns.adobe.com/xap/1.0/",
    "xmpGImg": "http://ns.adobe.com/xap/1.0/g/img/",
    "GImage": "http://ns.google.com/photos/1.0/image/",
    "GDepth": "http://ns.google.com/photos/1.0/depthmap/",
    "GCamera": "http://ns.google.com/photos/1.0/camera/",
    "Container": "http://ns.google.com/photos/1.0/container/",
    "Item": "http://ns.google.com/photos/1.0/container/item/",
    "hdrgm": "http://ns.adobe.com/hdr-gain-map/1.0/",
}
RIGHTS = '<dc:rights><rdf:Alt><rdf:li xml:lang="x-default">© Acme</rdf:li></rdf:Alt></dc:rights>'


def rewritten(data, name=None):
    """Return a file as marking would write it, but with no mark, and its notices."""
    picture = converted(read_picture(data), name)
    return write_picture(picture), set(picture.notices)


def tags_of(folder, *files):
    """Return what ExifTool finds in each file, by group and name. One run serves them all."""
    paths = [folder / str(index) for index in range(len(files))]
    for path, data in zip(paths, files, strict=True):
        path.write_bytes(data)
    command = ["exiftool", "-q", "-json", "-a", "-G1", "-b", *paths]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def segment(marker, body):
    return bytes([0xFF, marker]) + (len(body) + 2).to_bytes(2) + body


def jpeg_with(*segments, picture=JPEG, trailer=b""):
    return picture[:20] + b"".join(segments) + picture[20:] + trailer


def png_with(*chunks, picture=None):
    header, *rest = png.Reader(bytes=picture or saved(PHOTO)).chunks()
    file = io.BytesIO()
    png.write_chunks(file, [header, *chunks, *rest])
    return file.getvalue()


def tiff_of(samples, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, samples, metadata=None, **options)
    return file.getvalue()


def heic_of(samples, mode="RGB", **options):
    file = io.BytesIO()
    options = {"quality": 70, "enc_params": {"preset": "ultrafast"}} | options
    pillow_heif.encode(mode, samples.shape[1::-1], samples.tobytes(), file, **options)
    return file.getvalue()


def packet(attributes="", elements=""):
    used = (f'xmlns:{k}="{v}"' for k, v in NAMESPACES.items() if f"{k}:" in attributes + elements)
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description rdf:about="" {" ".join(used)} {attributes}>{elements}'
        "</rdf:Description></rdf:RDF></x:xmpmeta>"
    ).encode()


def directory(**lengths):
    """Google's list of what follows a picture."""
    items = "".join(
        f'<rdf:li rdf:parseType="Resource"><Container:Item Item:Semantic="{role}" '
        f'Item:Length="{length}"/></rdf:li>'
        for role, length in ({"Primary": 0} | lengths).items()
    )
    return f"<Container:Directory><rdf:Seq>{items}</rdf:Seq></Container:Directory>"


def in_base64(data):
    return base64.b64encode(data).decode()


def iptc(creator, rights):
    fields = ((0, b"\0\4"), (80, creator), (116, rights))
    return b"".join(struct.pack(">BBBH", 0x1C, 2, key, len(text)) + text for key, text in fields)


def resource(number, body):
    return struct.pack(">4sHHI", b"8BIM", number, 0, len(body)) + body + bytes(len(body) % 2)


def exif_with_thumbnail(thumbnail, orientation=1):
    first = struct.pack("<HHHIIHHI4sI", 2, 274, 3, 1, orientation, 315, 2, 4, b"Acme"[:3], 38)
    second = struct.pack("<HHHIIHHIII", 2, 513, 4, 1, 68, 514, 4, 1, len(thumbnail), 0)
    return b"Exif\0\0II*\0\x08\0\0\0" + first + second + thumbnail


def canon_exif(extra=b""):
    """Canon's maker note counts its offsets from the start of the EXIF, so it cannot move."""
    owner = b"Example owner\0"
    first = struct.pack("<HHHIIHHIII", 2, 271, 2, 6, 38, 34665, 4, 1, 44, 0) + b"Canon\0"
    note = struct.pack("<HHHIII", 1, 9, 2, len(owner), 110, 0) + owner + extra
    exif = struct.pack("<HHHIIHHIII", 2, 37500, 7, len(note), 92, 40965, 4, 1, 74, 0)
    interop = struct.pack("<HHHI4sI", 1, 1, 2, 4, b"R03", 0)
    return b"Exif\0\0II*\0\x08\0\0\0" + first + exif + interop + note


def in_srgb(data):
    """Return what a viewer that honours ICC profiles shows."""
    image = Image.open(io.BytesIO(data))
    if profile := image.info.get("icc_profile"):
        screen = ImageCms.createProfile("sRGB")
        image = ImageCms.profileToProfile(image, io.BytesIO(profile), screen, outputMode="RGB")
    return np.asarray(image.convert("RGB"), float)


def psnr(first, second):
    """As `tests.pictures.psnr`, but infinite for equal pictures."""
    with np.errstate(divide="ignore"):
        return pictures.psnr(first, second)

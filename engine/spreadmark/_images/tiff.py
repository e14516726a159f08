"""Write TIFF. Pillow's writer takes no 16-bit colour, and drops EXIF when it compresses."""

import itertools
import zlib

import numpy as np
from PIL import ExifTags, Image

from spreadmark._compute import run_all
from spreadmark._images.metadata import EXIF_HEADER
from spreadmark._images.picture import Picture, Samples

_STRIP_BYTES = 1 << 20
_PHOTOMETRIC = {1: 1, 3: 2, 4: 5}  # by number of colours: grey, RGB, inks


def write_tiff(picture: Picture) -> bytes:
    """Encode an upright picture, with Deflate unless it came uncompressed."""
    metadata = picture.metadata
    samples = picture.samples[..., : len(picture.layout.rstrip("X"))]
    height, width, channels = samples.shape
    compressed = metadata.coding.get("compressed", True)
    rows = max(1, _STRIP_BYTES // samples[0].nbytes)
    strips = run_all(
        lambda top: _strip(samples[top : top + rows], compressed), range(0, height, rows)
    )

    tag, tags = ExifTags.Base, _descriptive_tags(metadata.exif)
    tags[tag.ImageWidth], tags[tag.ImageLength] = width, height
    tags[tag.BitsPerSample] = (8 * samples.itemsize,) * channels
    tags[tag.SamplesPerPixel] = channels
    tags[tag.PhotometricInterpretation] = _PHOTOMETRIC[picture.colours]
    tags[tag.PlanarConfiguration] = 1
    tags[tag.Compression] = 8 if compressed else 1
    tags[tag.RowsPerStrip] = rows
    tags[tag.StripByteCounts] = tuple(map(len, strips))
    # Pillow adds the length of the directory to these offsets.
    tags[tag.StripOffsets] = tuple(itertools.accumulate(map(len, strips[:-1]), initial=0))
    if compressed:
        tags[tag.Predictor] = 2
    if picture.has_alpha:
        tags[tag.ExtraSamples] = 2
    if metadata.icc_profile:
        tags[tag.InterColorProfile] = metadata.icc_profile
    if metadata.xmp:
        tags[tag.XMLPacket] = metadata.xmp
    if metadata.dpi:
        tags[tag.XResolution], tags[tag.YResolution] = metadata.dpi
        tags[tag.ResolutionUnit] = 2
    return b"".join([tags.tobytes().removeprefix(EXIF_HEADER), *strips])


def _descriptive_tags(exif: bytes | None) -> Image.Exif:
    tags = Image.Exif()
    try:
        tags.load(exif or b"")
        tags.tobytes()
    except Exception:  # damaged tags are no reason to refuse the picture
        tags = Image.Exif()
    for directory in {ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo} & set(tags):
        tags[directory] = tags.get_ifd(directory)
    tags.endian = "<"
    return tags


def _strip(samples: Samples, compressed: bool) -> bytes:
    if compressed:
        samples = np.diff(samples, axis=1, prepend=samples.dtype.type(0))
    raw = samples.astype(samples.dtype.newbyteorder("<"), copy=False).tobytes()
    return zlib.compress(raw, 4) if compressed else raw

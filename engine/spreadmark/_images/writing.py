"""Write a picture as a file, in the format that it was converted to."""

import numpy as np

from spreadmark._images.formats import FORMATS, codec_for
from spreadmark._images.formats.memory import Readable
from spreadmark._images.notices import Notice
from spreadmark._images.picture import Picture, Rows
from spreadmark._images.recognising import format_of

# The step of about quality 82. A quarter of the steps of quality 30 is about quality 80.
_LEAST_COARSE_STEP, _FINER = 4.5, 4
# In bytes for a pixel of a JPEG 2000.
_AMPLE_RATE = 0.15


def is_lossy(picture: Picture, quality: int | None) -> bool:
    """Say whether `write_picture` changes the samples."""
    metadata = picture.metadata
    stays_lossless = quality is None and metadata.coding.get("lossless")
    return FORMATS[metadata.format].default_quality is not None and not stays_lossless


def quantiser_step(picture: Picture, quality: int | None) -> float:
    """Return the step to which writing rounds luma's lowest frequencies, in JPEG's units."""
    if not is_lossy(picture, quality):
        return 0.0
    if quality is None and (tables := picture.metadata.coding.get("qtables")):
        return float(np.mean([tables[0][index] for index in (0, 1, 8, 9)]))
    quality = quality or FORMATS[picture.metadata.format].default_quality or 100
    return 12.75 * (50 / quality if quality < 50 else 2 - quality / 50)


def with_finer_tables(picture: Picture) -> Picture | None:
    """Return a JPEG's or JPEG 2000's picture with finer steps, or None if its own are fine.

    Coarse steps round a faint mark away, and make one that outlasts them show as mottling.
    """
    coding = picture.metadata.coding
    if "qtables" in coding and quantiser_step(picture, None) >= _LEAST_COARSE_STEP:
        tables = [[max(1, round(step / _FINER)) for step in table] for table in coding["qtables"]]
        coding = coding | {"qtables": tables}
    elif coding.get("rate", _AMPLE_RATE) < _AMPLE_RATE and not coding["lossless"]:
        coding = coding | {"rate": 2 * coding["rate"]}
    else:
        return None
    return picture.with_metadata(coding=coding).with_notices({Notice.COMPRESSION_CHANGED})


def has_doubled(came: Readable, written: bytes) -> bool:
    """Say whether a file is over twice the size of the one that came, in the same format."""
    if not isinstance(came, bytes) or len(written) <= 2 * len(came):
        return False
    return format_of(came) == format_of(written)


def write_picture(
    picture: Picture,
    quality: int | None = None,
    *,
    thrifty: bool = False,
    rows_of: Rows | None = None,
) -> bytes:
    """Encode a picture that is `converted` to its format.

    `quality` replaces the compression it came with. `thrifty` spends time on a smaller JPEG.
    `rows_of` gives samples to write instead of the picture's own.
    """
    if thrifty and picture.metadata.format == "jpeg":
        picture = picture.with_metadata(coding=picture.metadata.coding | {"optimize": True})
    codec = codec_for(picture.metadata.format)
    if rows_of and codec.write_rows:
        return codec.write_rows(picture, quality, rows_of)
    return codec.write(picture.with_samples(rows_of(slice(None))) if rows_of else picture, quality)

"""Write a picture as a file, in the format that it was converted to."""

import numpy as np

from spreadmark._images.formats import FORMATS, codec_for
from spreadmark._images.picture import Picture, Rows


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

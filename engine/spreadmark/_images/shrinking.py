"""Make a picture smaller, and keep its metadata true."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark._compute import run_all
from spreadmark._images.formats import codec_for
from spreadmark._images.notices import Notice
from spreadmark._images.picture import Picture, Samples, Size
from spreadmark._images.tags import exif, xmp

# Boxes are averaged down to this many times the new size, which looks the same as filtering all.
_FILTERED_STRETCH = 3.0


def shrunk_size(width: int, height: int, max_side: int | None) -> Size:
    """Return the size whose longest side is `max_side`, unless that would be larger."""
    if max_side is None or max(width, height) <= max_side:
        return width, height
    scale = max_side / max(width, height)
    return max(1, round(width * scale)), max(1, round(height * scale))


def shrunk(picture: Picture, max_side: int | None) -> Picture:
    """Return a picture at its `shrunk_size`. One that is small enough is returned itself."""
    old, new = picture.size, shrunk_size(*picture.size, max_side)
    if new == old:
        return picture
    metadata, extra = picture.metadata, picture.metadata.extra_channels
    metadata = replace(
        metadata,
        exif=metadata.exif and exif.resized(metadata.exif, old, new),
        xmp=metadata.xmp and xmp.resized(metadata.xmp, old, new),
        extra_channels=extra and extra._replace(samples=resampled(extra.samples, new)),
    )
    notices: set[Notice] = set()
    metadata = codec_for(metadata.format).resize(metadata, new, notices)
    if picture.is_deep or picture.has_alpha:
        samples = resampled(picture.samples, new, has_alpha=picture.has_alpha)
    else:
        samples = np.atleast_3d(np.array(_filtered(picture.to_pillow(), new)))
    return replace(picture, samples=samples, metadata=metadata).with_notices(notices)


def _filtered(image: Image.Image, size: Size) -> Image.Image:
    return image.resize(size, Image.Resampling.LANCZOS, reducing_gap=_FILTERED_STRETCH)


def resampled(samples: Samples, size: Size, *, has_alpha: bool = False) -> Samples:
    """Filter as floats. Colours count by their alpha, so that hidden ones leave no fringe."""
    white, count = np.iinfo(samples.dtype).max, samples.shape[2]
    result = np.empty((*size[::-1], count), samples.dtype)

    def plane(channel: int) -> NDArray[np.float32]:
        values = samples[..., channel].astype(np.float32)
        if has_alpha and channel < count - 1:
            values *= samples[..., -1]
        return np.asarray(_filtered(Image.fromarray(values), size))

    last = plane(count - 1)

    def fill(channel: int) -> None:
        values = last if channel == count - 1 else plane(channel)
        if has_alpha and values is not last:
            values = np.where(last > 0.5, values / np.maximum(last, 0.5), 0)
        result[..., channel] = np.rint(values.clip(0, white))

    run_all(fill, range(count))
    return result

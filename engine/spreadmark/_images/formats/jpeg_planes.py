"""Take a JPEG's colour as it is coded, so that a change of brightness can be saved without blur.

Most JPEGs hold colour at half the resolution. Decoding interpolates it and encoding averages it
again, which in a colourful picture changes more than a mark does.
"""

import numpy as np
from PIL import JpegImagePlugin

from spreadmark._compute import run_all
from spreadmark._images.formats.jpeg import JpegSource
from spreadmark._images.formats.jpeg_strips import Chroma
from spreadmark._images.formats.memory import Readable
from spreadmark._images.picture import Picture

_HALVED_BOTH_WAYS = 2
_STRIP_ROWS = 256
# A larger picture comes from a camera, whose colour has too little fine detail to repay the time.
_MOST_PIXELS = 8_500_000


def chroma_of(data: Readable) -> Chroma | None:
    """Return the two colour planes of a JPEG that holds them at half size, and else None."""
    if not isinstance(data, bytes) or not data.startswith(b"\xff\xd8"):
        return None
    try:
        return _Planes(data, 0, lenient=False).chroma()
    except Exception:  # reading the picture itself names whatever is wrong with the file
        return None


def luma_of(picture: Picture) -> Picture:
    """Return the brightness of a JPEG's picture, as a grey one that is compressed alike."""
    luma = np.empty((*picture.samples.shape[:2], 1), np.uint8)

    def convert(top: int) -> None:
        strip = picture.with_samples(picture.samples[top : top + _STRIP_ROWS])
        luma[top : top + _STRIP_ROWS, :, 0] = np.asarray(strip.to_pillow().convert("L"))

    run_all(convert, range(0, len(luma), _STRIP_ROWS))
    grey = Picture(luma, "L", picture.orientation, picture.metadata)
    return grey.with_metadata(coding={"qtables": picture.metadata.coding["qtables"][:1]})


def recoloured(luma: Picture, original: Picture, chroma: Chroma) -> Picture:
    """Return a picture that is written as `original` was, with this brightness."""
    return luma.with_metadata(coding=original.metadata.coding | {"chroma": chroma})


class _Planes(JpegSource):
    def chroma(self) -> Chroma | None:
        width, height = self.size
        if width * height > _MOST_PIXELS:
            return None
        image = self._opened(memoryview(self.data)[self._header[-1].end :])
        is_ycc = image.mode == "RGB" and image.info.get("adobe_transform", 1) == 1
        if not is_ycc or JpegImagePlugin.get_sampling(image) != _HALVED_BOTH_WAYS:
            return None
        # At half size, libjpeg has no need to interpolate the colour.
        image.draft("YCbCr", (width // 2, height // 2))
        if image.size != (-(-width // 2), -(-height // 2)):
            return None
        image.load()
        return image.getchannel("Cb"), image.getchannel("Cr")

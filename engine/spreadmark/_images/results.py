"""What every result that holds an image file can do."""

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark._images.formats import FORMATS, pillow
from spreadmark._images.picture import Picture
from spreadmark._images.reading import read_picture
from spreadmark.errors import InvalidValueError

_SUFFIXES = {f".{kind.extension}": name for name, kind in FORMATS.items()} | {
    **dict.fromkeys((".jpeg", ".jpe", ".jfif"), "jpeg"),
    **dict.fromkeys((".heif", ".hif"), "heif"),
    **dict.fromkeys((".ppm", ".pgm", ".pbm", ".pnm"), "pnm"),
    **{f".{name}": name for name in ("tiff", "gif", "jxl", "psd", "pdf", "svg", "ico")},
    **{f".{name}": name for name in ("pptx", "docx", "xlsx", "odt", "odp", "epub", "cbz")},
}
_NOTEBOOK_SIDE = 1024


class ImageFile:
    """A result whose `data` is an image file in `format`."""

    data: bytes
    format: str

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the file to `path`, byte for byte, and return the path.

        The suffix of another image format is refused, since the file is not encoded again.

        >>> marked.save(f"marked.{marked.extension}")
        PosixPath('marked.jpg')
        """
        if not isinstance(path, str | os.PathLike):
            raise InvalidValueError(f"path must be a str or a Path, not {type(path).__name__}.")
        path = Path(path)
        named = _SUFFIXES.get(path.suffix.lower(), self.format)
        if named != self.format:
            is_image = self.format in FORMATS
            can_ask = is_image and named in ("png", "jpeg", "webp", "tiff")
            raise InvalidValueError(
                f"The file is {self.format.upper()}, which the name {path.name!r} would hide. "
                f"End the name in .{FORMATS[self.format].extension if is_image else self.format}"
                + (f", or make the file with format={named!r}." if can_ask else "."),
                "wrong_suffix",
            )
        path.write_bytes(self.data)
        return path

    def to_array(self) -> NDArray[Any]:
        """Return the samples upright, as uint8 or uint16.

        The shape is (height, width) for grey, and else (height, width, channels): grey and alpha,
        RGB or RGBA. CMYK is converted to RGB.

        >>> marked.to_array().shape
        (512, 768, 3)
        """
        picture = self._upright().to_screen_colours()
        samples = picture.channels
        return np.ascontiguousarray(samples[..., 0] if picture.layout == "L" else samples)

    def to_pil(self) -> Image.Image:
        """Return the picture upright, with its colour profile, EXIF, XMP and DPI in `info`.

        Pillow holds 16-bit grey, but colour at 8 bits only.

        >>> marked.to_pil().size
        (768, 512)
        """
        picture = self._upright()
        if picture.is_deep and picture.layout == "L":
            image = Image.fromarray(picture.samples[..., 0])
        else:
            image = picture.to_plain_pillow().copy()
        image.info.update(picture.metadata.for_pillow())
        return image

    def _upright(self) -> Picture:
        picture = read_picture(self.data, max_pixels=sys.maxsize)
        metadata = picture.metadata.upright(picture.orientation, set())
        return replace(picture, metadata=metadata).to_upright()

    def _repr_png_(self) -> bytes | None:
        """Show in a notebook, small enough not to bloat it. A document is not shown."""
        if self.format not in FORMATS:
            return None
        picture = self._upright().to_screen_colours()
        image = picture.to_plain_pillow()
        image.thumbnail((_NOTEBOOK_SIDE, _NOTEBOOK_SIDE))
        return pillow.saved(image, "png", icc_profile=picture.metadata.icc_profile)

"""A decoded image: its samples as stored, and how to display them."""

import io
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageCms

from spreadmark._images.metadata import Metadata
from spreadmark._images.notices import Notice

Layout = Literal["L", "LA", "RGBX", "RGBA", "CMYK"]
"""The channels of a pixel. X is padding, which lets Pillow use the array without a copy."""

Samples = NDArray[Any]
"""Height x width x channels, of uint8 or uint16."""

_Scalar = TypeVar("_Scalar", bound=np.generic)


def upright(array: NDArray[_Scalar], orientation: int) -> NDArray[_Scalar]:
    """Return a view of stored rows and columns as an EXIF orientation displays them."""
    if orientation >= 5:
        array = array.swapaxes(0, 1)
    rows = -1 if orientation in (3, 4, 7, 8) else 1
    columns = -1 if orientation in (2, 3, 6, 7) else 1
    return array[::rows, ::columns]


def as_stored(array: NDArray[_Scalar], orientation: int) -> NDArray[_Scalar]:
    """Undo `upright`."""
    return upright(array, {6: 8, 8: 6}.get(orientation, orientation))


@dataclass(frozen=True)
class Picture:
    """Samples at their full depth, with what is needed to write them back as they came."""

    samples: Samples
    layout: Layout
    orientation: int = 1
    metadata: Metadata = field(default_factory=Metadata)
    notices: tuple[Notice, ...] = ()
    """What has been dropped or changed since the file came."""

    @property
    def has_alpha(self) -> bool:
        return self.layout.endswith("A")

    @property
    def colours(self) -> int:
        """The number of leading channels that hold colour."""
        return len(self.layout.rstrip("AX"))

    @property
    def is_deep(self) -> bool:
        return bool(self.samples.dtype == np.uint16)

    def with_samples(self, samples: Samples) -> Self:
        return replace(self, samples=samples)

    def to_pillow(self) -> Image.Image:
        """Return the samples at 8 bits, sharing their memory where Pillow can."""
        samples = np.ascontiguousarray(self.to_8_bits().samples)
        size = samples.shape[1], samples.shape[0]
        return Image.frombuffer(self.layout, size, samples.data, "raw", self.layout, 0, 1)  # type: ignore[arg-type]

    def to_8_bits(self) -> Self:
        return self.with_samples((self.samples >> 8).astype(np.uint8)) if self.is_deep else self

    def to_upright(self) -> Self:
        """Turn the samples as they are displayed, and clear the orientation."""
        if self.orientation == 1:
            return self
        samples = np.ascontiguousarray(upright(self.samples, self.orientation))
        return replace(self, samples=samples, orientation=1, metadata=self.metadata.upright())

    def to_screen_colours(self) -> Self:
        """Turn CMYK into RGB, through its colour profile if it has a usable one."""
        if self.layout != "CMYK":
            return self
        inks = self.to_pillow()
        try:
            profile = io.BytesIO(self.metadata.icc_profile or b"")
            screen = ImageCms.createProfile("sRGB")
            rgb = ImageCms.profileToProfile(inks, profile, screen, outputMode="RGB")
        except ImageCms.PyCMSError:
            rgb = None
        samples = np.array((rgb or inks.convert("RGB")).convert("RGBX"))
        metadata = replace(self.metadata, icc_profile=None)
        return replace(self, samples=samples, layout="RGBX", metadata=metadata)

    def displayed(self) -> Image.Image:
        """Return what a viewer shows on a white page: upright, in mode L or RGB."""
        image = self.to_screen_colours().to_upright().to_pillow()
        mode = "L" if self.colours == 1 else "RGB"
        if not self.has_alpha:
            return image.convert(mode)
        page = Image.new(mode, image.size, "white")
        page.paste(image.convert(mode), mask=image.getchannel("A"))
        return page

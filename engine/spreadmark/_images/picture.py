"""A decoded image: its samples as stored, and how to display them."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark._images.metadata import Metadata
from spreadmark._images.notices import Notice

Layout = Literal["L", "LA", "RGBX", "RGBA", "CMYK"]
"""The channels of a pixel. X is padding, which lets Pillow use the array without a copy."""

Samples = NDArray[Any]
"""Height x width x channels, of uint8 or uint16."""

Size = tuple[int, int]
"""Width and height."""

Rows = Callable[[slice], Samples]
"""Makes some rows of samples when they are wanted, so that all need not be held at once."""

_Scalar = TypeVar("_Scalar", bound=np.generic)
_STRIP_PIXELS = 1 << 18
_LAYOUTS: dict[int, Layout] = {1: "L", 2: "LA", 3: "RGBX", 4: "RGBA"}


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


def laid_out(channels: Samples) -> tuple[Samples, Layout]:
    """Return grey or RGB channels, with or without alpha, as a picture's own samples."""
    count = channels.shape[2]
    if count != 3:
        return np.require(channels, requirements=["C", "W"]), _LAYOUTS[count]
    samples = np.full((*channels.shape[:2], 4), np.iinfo(channels.dtype).max, channels.dtype)
    for channel in range(3):  # three times as fast as copying the three at once
        samples[..., channel] = channels[..., channel]
    return samples, "RGBX"


def strips_of(samples: Samples) -> Iterator[slice]:
    """Part the rows so that work on each strip needs little memory, and few calls."""
    step = max(1, _STRIP_PIXELS // samples.shape[1])
    return (slice(top, top + step) for top in range(0, len(samples), step))


def unpremultiplied(colours: Samples, alpha: Samples) -> Samples:
    """Return colours that were multiplied by their alpha as they were before."""
    white = np.iinfo(colours.dtype).max
    coverage = np.maximum(alpha, 1) / np.float32(white)
    return np.asarray(np.minimum(np.rint(colours / coverage), white), colours.dtype)


@dataclass(frozen=True)
class Picture:
    """Samples at their full depth, with what is needed to write them back as they came."""

    samples: Samples
    layout: Layout
    orientation: int = 1
    metadata: Metadata = field(default_factory=Metadata)
    notices: tuple[Notice, ...] = ()
    """What has been dropped or changed since the file came."""
    spent_error: float = 0.0
    """The mean squared error, in 8-bit levels, that clipping and fewer bits have already done.

    Added to the error against `samples`, it gives that against the picture as it came.
    """

    @property
    def size(self) -> Size:
        """The width and height as stored."""
        return self.samples.shape[1], self.samples.shape[0]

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

    @property
    def channels(self) -> Samples:
        """A view of the samples without their padding."""
        return self.samples[..., : len(self.layout.rstrip("X"))]

    def with_samples(self, samples: Samples) -> Self:
        return replace(self, samples=samples)

    def with_metadata(self, **changes: Any) -> Self:
        return replace(self, metadata=replace(self.metadata, **changes))

    def with_notices(self, notices: set[Notice]) -> Self:
        return replace(self, notices=tuple(n for n in Notice if n in notices or n in self.notices))

    def to_pillow(self) -> Image.Image:
        """Return the samples at 8 bits, sharing their memory where Pillow can."""
        samples = np.ascontiguousarray(self.to_8_bits().samples)
        return Image.frombuffer(self.layout, self.size, samples.data, "raw", self.layout, 0, 1)  # type: ignore[arg-type]

    def to_plain_pillow(self) -> Image.Image:
        """Return the samples at 8 bits, in a mode that all of Pillow takes."""
        image = self.to_pillow()
        return image.convert("RGB") if image.mode == "RGBX" else image

    def to_8_bits(self) -> Self:
        return self.with_samples((self.samples >> 8).astype(np.uint8)) if self.is_deep else self

    def rounded_to_8_bits(self) -> Self:
        """Do as `to_8_bits` does, but slowly and to the nearest level, and count the error."""
        if not self.is_deep:
            return self
        samples, squares = np.empty(self.samples.shape, np.uint8), 0.0
        for rows in strips_of(samples):
            exact = self.samples[rows] / np.float32(257)
            samples[rows] = np.rint(exact)
            squares += float(np.square(exact - samples[rows])[..., : self.colours].sum())
        error = squares / samples[..., : self.colours].size
        return replace(self, samples=samples, spent_error=self.spent_error + error)

    def to_upright(self) -> Self:
        """Turn the samples as they are displayed. `Metadata.upright` does the same for the tags."""
        if self.orientation == 1:
            return self
        samples = np.ascontiguousarray(upright(self.samples, self.orientation))
        extra = self.metadata.extra_channels
        extra = extra and extra._replace(samples=upright(extra.samples, self.orientation))
        return replace(self, samples=samples, orientation=1).with_metadata(extra_channels=extra)

    def to_screen_colours(self) -> Self:
        """Turn CMYK into RGB, through its colour profile if it has a usable one."""
        if self.layout != "CMYK":
            return self
        inks, extra = self, self.metadata.extra_channels
        alpha = None
        if extra and any(extra.kinds):
            index = next(index for index, kind in enumerate(extra.kinds) if kind)
            alpha = extra.samples[..., index : index + 1]
            if extra.kinds[index] == 1:
                inks = self.with_samples(unpremultiplied(self.samples, alpha))
        samples = np.array(in_srgb(inks.to_pillow(), self.metadata.icc_profile).convert("RGBX"))
        if alpha is not None:
            samples[..., 3:] = alpha >> 8 if self.is_deep else alpha
        picture = replace(self, samples=samples, layout="RGBX" if alpha is None else "RGBA")
        return picture.with_metadata(icc_profile=None, extra_channels=None)

    def displayed(self) -> Image.Image:
        """Return what a viewer shows on a white page: upright, in mode L or RGB."""
        picture = self.to_screen_colours().to_upright()
        image, mode = picture.to_pillow(), "L" if self.colours == 1 else "RGB"
        if not picture.has_alpha:
            return image.convert(mode)
        page = Image.new(mode, image.size, "white")
        page.paste(image.convert(mode), mask=image.getchannel("A"))
        return page


def in_srgb(image: Image.Image, icc_profile: bytes | None) -> Image.Image:
    """Convert an image through its profile, or by Pillow's plain rule if it has no usable one."""
    from PIL import ImageCms

    try:
        profile, screen = io.BytesIO(icc_profile or b""), ImageCms.createProfile("sRGB")
        converted = ImageCms.profileToProfile(image, profile, screen, outputMode="RGB")
    except ImageCms.PyCMSError:
        converted = None
    return converted or image.convert("RGB")

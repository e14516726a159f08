"""Decode any supported file into one of a few layouts, losing no depth and no transparency."""

import io
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from PIL import Image, JpegImagePlugin, TiffImagePlugin

from spreadmark._images.metadata import read_metadata
from spreadmark._images.opening import MAX_PIXELS, load_image, open_image, read_orientation
from spreadmark._images.picture import Layout, Picture, Samples
from spreadmark.errors import UnsupportedImageError

Channel = Literal["luma", "red", "green", "blue"]

_STRIP_PIXELS = 1 << 18
_LAYOUTS: dict[str, Layout] = {"1": "L", "L": "L", "LA": "LA", "La": "LA", "CMYK": "CMYK"}
_OTHER_BYTE = {"B": "L", "L": "B", "N": "B" if np.little_endian else "L"}


def read_plane(
    data: bytes, channel: Channel = "luma", *, max_pixels: int = MAX_PIXELS
) -> NDArray[np.uint8]:
    """Return one 8-bit channel of an image file as it is displayed on a white page."""
    image = read_picture(data, max_pixels=max_pixels).displayed()
    if image.mode == "RGB":
        image = image.convert("L") if channel == "luma" else image.getchannel(channel[0].upper())
    return np.array(image)


def read_picture(data: bytes, *, max_pixels: int = MAX_PIXELS) -> Picture:
    """Decode an image file with its metadata."""
    return _decoded(open_image(data, max_pixels=max_pixels), data, max_pixels)


def read_shown(data: bytes, *, max_pixels: int = MAX_PIXELS, frame: int = 0) -> Picture:
    """Decode whatever a viewer would show of a file, even of a damaged or animated one."""
    image = open_image(data, max_pixels=max_pixels, lenient=True, frame=frame)
    return _decoded(image, data, max_pixels)


def from_pillow(image: Image.Image) -> Picture:
    """Return the pixels that a PIL image holds now."""
    file = io.BytesIO()
    image.save(file, "tiff" if image.mode in ("CMYK", "F", "I") else "png")
    return read_picture(file.getvalue())


def _decoded(image: Image.Image, data: bytes, max_pixels: int) -> Picture:
    raw_mode = _raw_mode(image)
    if _has_deep_planes(image):
        samples, layout = _deep_planes(image, data)
    elif ";16" in raw_mode and image.mode in ("RGB", "RGBA", "CMYK") and image.format != "BMP":
        samples, layout = _deep_colour(image, open_image(data, max_pixels=max_pixels))
    elif image.mode.startswith(("I", "F")):
        samples, layout = _deep_grey(load_image(image), raw_mode), "L"
    else:
        samples, layout = _shallow(image)

    key = image.info.get("transparency")
    if key is not None and layout in ("L", "RGBX"):
        # Pillow stretches 2-bit and 4-bit samples to 8 bits, but not the transparent level.
        key = np.array(key, ndmin=1) * {"L;2": 85, "L;4": 17}.get(raw_mode, 1)
        colours = samples[..., : len(key)]
        alpha = (colours != key).any(axis=2).astype(samples.dtype) * np.iinfo(samples.dtype).max
        samples, layout = np.dstack([colours, alpha]), "LA" if layout == "L" else "RGBA"
    return Picture(samples, layout, read_orientation(image), read_metadata(image, data))


def read_draft(data: bytes, shrink: float, max_pixels: int, frame: int = 0) -> tuple[Picture, int]:
    """Decode a file for its brightness alone, up to `shrink` times smaller if that is quicker.

    Returns the picture and how many times smaller it is.
    """
    image = open_image(data, max_pixels=max_pixels, lenient=True, frame=frame)
    if not isinstance(image, JpegImagePlugin.JpegImageFile):
        return _decoded(image, data, max_pixels), 1
    width, height = image.size
    drafted = image.draft("L", (max(1, int(width / shrink)), max(1, int(height / shrink))))
    samples, layout = _shallow(image)
    factor = round(width / drafted[1][2]) if drafted else 1
    return Picture(samples, layout, read_orientation(image)), factor


def check_image(data: bytes, *, max_pixels: int = MAX_PIXELS, lenient: bool = False) -> None:
    """Raise the error that reading an image file would raise, at less cost where possible."""
    open_image(data, max_pixels=max_pixels, lenient=lenient)
    read_draft(data, 8, max_pixels)


def _raw_mode(image: Image.Image) -> str:
    """Return Pillow's name for how the samples lie in a file that is not yet loaded."""
    tiles = getattr(image, "tile", None)
    arguments = tiles[0].args if tiles else None
    return str(arguments[0] if isinstance(arguments, tuple) and arguments else arguments)


def _shallow(image: Image.Image) -> tuple[Samples, Layout]:
    """Load an image whose samples Pillow holds as bytes."""
    if isinstance(image, JpegImagePlugin.JpegImageFile):
        # Pillow decodes into the memory that an image already has, which saves a whole copy.
        layout = _LAYOUTS.get(image.mode, "RGBX")
        samples = np.empty((image.height, image.width, len(layout)), np.uint8)
        image.im = memory = Picture(samples, layout).to_pillow().im
        if load_image(image).im is memory:
            return samples, layout
    load_image(image)
    translucent = image.has_transparency_data and image.mode != "RGB"
    layout = _LAYOUTS.get(image.mode, "RGBA" if translucent else "RGBX")
    mode = "RGB" if layout == "RGBX" else layout
    samples = np.empty((image.height, image.width, len(layout)), np.uint8)
    # By strips, since converting a whole image would hold two more copies of it.
    step = max(1, _STRIP_PIXELS // image.width)
    for top in range(0, image.height, step):
        strip = image.crop((0, top, image.width, min(top + step, image.height)))
        raw = (strip if strip.mode == mode else strip.convert(mode)).tobytes("raw", layout)
        samples[top : top + step].reshape(-1)[:] = np.frombuffer(raw, np.uint8)
    return samples, layout


def _deep_grey(image: Image.Image, raw_mode: str) -> Samples:
    levels = np.nan_to_num(np.array(image))[..., None]
    if image.mode == "F":
        levels = np.clip(levels, 0, 65535)
    if image.mode == "F" or ";32" in raw_mode:
        # These files do not say where white is: take the lowest usual scale that holds them.
        scales = (1.0, 255, 65535) if image.mode == "F" else (255, 65535, 2**31 - 1)
        white = next(scale for scale in scales if levels.max() <= 1.5 * scale)
        levels = np.rint(levels * np.float32(65535 / white))
    elif raw_mode == "I;12":
        levels = levels << 4 | levels >> 8
    if getattr(image, "tag_v2", {}).get(TiffImagePlugin.PHOTOMETRIC_INTERPRETATION) == 0:
        levels = 65535 - levels  # white is zero, which Pillow allows for only up to 8 bits
    deep: Samples = np.clip(levels, 0, 65535).astype(np.uint16)
    return deep


def _deep_colour(image: Image.Image, twin: Image.Image) -> tuple[Samples, Layout]:
    """Pillow keeps the high byte of 16-bit colour, so decode a twin with the bytes swapped."""
    raw_mode = _raw_mode(image)
    if raw_mode == "LA;16B":
        _set_raw_mode(image, "RGBA")
        return _shallow(image)[0].view(">u2").astype(np.uint16), "LA"
    straight = raw_mode.replace("RGBa", "RGBA")
    _set_raw_mode(image, straight)
    _set_raw_mode(twin, straight[:-1] + _OTHER_BYTE[straight[-1]])
    high, layout = _shallow(image)
    samples = high.astype(np.uint16) << 8 | _shallow(twin)[0]
    if straight != raw_mode:
        coverage = np.maximum(samples[..., 3:], 1) / np.float32(65535)
        samples[..., :3] = np.minimum(np.rint(samples[..., :3] / coverage), 65535)
    return samples, layout


def _set_raw_mode(image: Image.Image, raw_mode: str) -> None:
    tiles = getattr(image, "tile", [])
    for index, tile in enumerate(tiles):
        arguments = (raw_mode, *tile.args[1:]) if isinstance(tile.args, tuple) else raw_mode
        tiles[index] = tile._replace(args=arguments)


def _has_deep_planes(image: Image.Image) -> bool:
    tags = getattr(image, "tag_v2", {})
    return (
        tags.get(TiffImagePlugin.PLANAR_CONFIGURATION) == 2
        and tags.get(TiffImagePlugin.BITSPERSAMPLE, (1,))[0] == 16
        and image.mode in ("RGB", "RGBA", "CMYK")
    )


def _deep_planes(image: Image.Image, data: bytes) -> tuple[Samples, Layout]:
    """Pillow misreads a 16-bit TIFF that stores its channels one after another."""
    import tifffile

    try:
        planes = tifffile.imread(io.BytesIO(data), key=0)
    except Exception as error:
        raise UnsupportedImageError(
            f"This 16-bit TIFF in per-channel order cannot be read ({error}). "
            "Save it interleaved, or with ZIP or no compression."
        ) from error
    layout: Layout = "RGBX" if image.mode == "RGB" else _LAYOUTS.get(image.mode, "RGBA")
    return np.dstack([*planes, planes[0]][:4]).astype(np.uint16), layout

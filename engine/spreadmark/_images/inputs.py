"""Turn a picture, in whatever form a program holds it, into what the readers take."""

import os
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark._images.formats import pillow
from spreadmark._images.formats.memory import Pixels, Readable
from spreadmark._images.levels import deep_levels, goes_below_zero
from spreadmark._images.metadata import ColourTags, Metadata
from spreadmark._images.picture import Layout, Picture, laid_out
from spreadmark._images.reading import naming_damage
from spreadmark._images.results import ImageFile
from spreadmark._images.tags import exif, icc, photoshop
from spreadmark.errors import InvalidValueError

ImageInput: TypeAlias = (
    bytes
    | bytearray
    | memoryview
    | str
    | os.PathLike[str]
    | IO[bytes]
    | Image.Image
    | NDArray[Any]
    | ImageFile
)
"""A file's bytes, its path, an open binary file, a PIL image, a NumPy array or a result."""

_TIFF_TEXTS = {exif.ARTIST: "Author", exif.COPYRIGHT: "Copyright", exif.DESCRIPTION: "Description"}
_CODE_NAMES = ("color_primaries", "transfer_characteristics")
_LONGEST_PATH_SHOWN = 200


def file_bytes(image: ImageInput | Pixels, argument: str = "image") -> bytes:
    """Return an image file's bytes. Errors call the picture `argument`.

    A PIL image or an array becomes a PNG, or a TIFF if it is CMYK, so that nothing is lost.
    """
    data = readable(image, argument)
    return data.file() if isinstance(data, Pixels) else data


def readable(image: ImageInput | Pixels, argument: str = "image") -> Readable:
    """Return a file's bytes, or a copy of the pixels of a PIL image or an array.

    The readers give the same for it as for `file_bytes(image)`.
    """
    if isinstance(image, bytes | Pixels):
        return image
    if isinstance(image, ImageFile):
        return image.data
    if isinstance(image, bytearray | memoryview):
        return bytes(image)
    if isinstance(image, str | os.PathLike):
        return _read_path(os.fsdecode(image), argument)
    if isinstance(image, Image.Image):
        return _from_pillow(image, argument)
    if isinstance(image, np.ndarray):
        return Pixels.of(_from_array(image, argument))
    if hasattr(image, "read"):
        return _read_file(image, argument)
    raise InvalidValueError(
        f"{argument} must be an image file's bytes, a path, an open binary file, a PIL image or a "
        f"NumPy array, not {type(image).__name__}."
    )


def _read_path(path: str, argument: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "It is not a path"
        if path.startswith(("http://", "https://", "data:")):
            cause = "It is a URL, so fetch it and pass the bytes"
        raise InvalidValueError(
            f"{argument} {path[:_LONGEST_PATH_SHOWN]!r} cannot be read. {cause}.", "unreadable_file"
        ) from error


def _read_file(file: IO[bytes], argument: str) -> bytes:
    """Read a whole file wherever it stands, as Pillow does, or the rest of a stream."""
    advice = f"{argument} must be a file that is open for reading in binary mode ('rb')."
    try:
        if hasattr(file, "seekable") and file.seekable():
            file.seek(0)
        data: object = file.read()
    except (OSError, ValueError) as error:
        raise InvalidValueError(f"{advice} Reading it failed: {error}.") from error
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InvalidValueError(advice)
    return bytes(data)


def _require_pixels(count: int, argument: str) -> None:
    if not count:
        raise InvalidValueError(f"{argument} has no pixels.")


def _from_array(array: NDArray[Any], argument: str) -> Picture:
    samples = np.asarray(array[..., None] if array.ndim == 2 else array)
    if samples.ndim != 3 or not 1 <= samples.shape[2] <= 4:
        raise InvalidValueError(
            f"{argument} must have the shape (height, width) or (height, width, channels), with "
            f"1 to 4 channels: grey, grey and alpha, RGB or RGBA. It has {array.shape}."
        )
    _require_pixels(samples.size, argument)
    levels, layout = laid_out(_levels(samples, argument))
    # The caller may draw the next picture into its array while this one is still in use.
    return Picture(levels.copy() if np.may_share_memory(levels, array) else levels, layout)


def _levels(samples: NDArray[Any], argument: str) -> NDArray[Any]:
    kind = samples.dtype.kind
    if kind == "u" and samples.itemsize <= 2:
        return samples.astype(f"u{samples.itemsize}", copy=False)
    if kind == "b":
        return np.where(samples, np.uint8(255), np.uint8(0))
    found = f"It holds {samples.dtype}"
    if kind in "iuf":
        low, high = samples.min(), samples.max()
        if kind == "f" and 0 <= low <= high <= 1:
            return np.asarray(np.rint(samples * np.float32(65535)), np.uint16)
        if kind != "f" and 0 <= low <= high <= 255:
            return samples.astype(np.uint8)
        found += f" from {low:g} to {high:g}"
    raise InvalidValueError(
        f"{argument} must hold uint8, uint16, other integers from 0 to 255, or floats from 0 to 1. "
        f"{found}."
    )


def _from_pillow(image: Image.Image, argument: str) -> Pixels:
    """Take the pixels that an image holds now, and the metadata that Pillow read with them."""
    with naming_damage("png"):
        image.load()
        _require_pixels(image.width * image.height, argument)
        info = image.info
        if image.mode.startswith(("I", "F")):
            values = np.array(image)[..., None]
            (samples, error), was_signed = deep_levels(values), goes_below_zero(values)
            layout: Layout = "L"
        else:
            (samples, layout), error, was_signed = pillow.samples_of(image), 0.0, False
        picture = Picture(*pillow.with_colour_key(samples, layout, info.get("transparency")))
    profile, packet = info.get("icc_profile"), info.get("xmp")
    texts = {key: value for key, value in getattr(image, "text", {}).items() if ":com." not in key}
    texts |= {key: info[key] for key in ("Author", "Copyright") if key in info}
    tiff_tags = getattr(image, "tag_v2", {})
    texts |= {name: tiff_tags[tag] for tag, name in _TIFF_TEXTS.items() if tag in tiff_tags}
    if comment := info.get("comment"):
        texts["Comment"] = photoshop.text_of(comment) if isinstance(comment, bytes) else comment
    tags = info.get("exif") or b""
    tags = tags.tobytes() if isinstance(tags, Image.Exif) else tags
    record = info.get("photoshop", {}).get(photoshop.IPTC)
    codes = [info.get("nclx_profile", {}).get(name) for name in _CODE_NAMES]
    metadata = Metadata(
        # `convert` leaves the old mode's profile in `info`.
        icc_profile=icc.fitting(profile, picture.colours, set()),
        exif=tags.removeprefix(exif.HEADER) or None,
        xmp=packet.encode() if isinstance(packet, str) else packet,
        dpi=Metadata(dpi=info.get("dpi") and tuple(map(float, info["dpi"]))).cleaned(set()).dpi,
        photoshop=record and photoshop.resource(photoshop.IPTC, record),
        texts=tuple((key, str(text)) for key, text in texts.items()),
        colours=ColourTags(
            (codes[0], codes[1]) if all(codes) and codes != [1, 13] else None,
            gamma=None if "srgb" in info else info.get("gamma"),
            chromaticities=None if "srgb" in info else info.get("chromaticity"),
        ),
    )
    return Pixels.of(replace(picture, metadata=metadata, spent_error=error), was_signed=was_signed)

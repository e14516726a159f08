"""Use Pillow's codecs without its process-wide limits, which belong to the host program.

Each format opens its plugin's class itself, on a file stripped to its pixels. So `Image.open` never
applies its pixel limit, and no metadata reaches Pillow for it to refuse or warn of.
"""

import contextlib
import io
import os
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, ImageFile

from spreadmark._images.levels import deep_levels
from spreadmark._images.picture import Layout, Samples

_STRIP_PIXELS = 1 << 18
_LAYOUTS: dict[str, Layout] = {"1": "L", "L": "L", "LA": "LA", "La": "LA", "CMYK": "CMYK"}


def layout_of(image: Image.Image) -> Layout:
    translucent = image.has_transparency_data and image.mode not in ("RGB", "RGBX")
    return _LAYOUTS.get(image.mode, "RGBA" if translucent else "RGBX")


def load(image: ImageFile.ImageFile, *, lenient: bool) -> Image.Image:
    """Decode an opened file. If `lenient`, the part before any damage is enough."""
    try:
        image.load()
    except (OSError, SyntaxError, ValueError, EOFError):
        if not (lenient and image._im is not None and image.im.getbbox(False)):
            raise
        image.tile = []
    return image


def samples_of(image: Image.Image) -> tuple[Samples, Layout]:
    """Return the pixels of a loaded image."""
    if image.mode.startswith(("I", "F")):
        return deep_levels(np.array(image))[0][..., None], "L"
    layout = layout_of(image)
    mode = "RGB" if layout == "RGBX" else layout
    samples = np.empty((image.height, image.width, len(layout)), np.uint8)
    # By strips, since converting a whole image would hold two more copies of it.
    step = max(1, _STRIP_PIXELS // image.width)
    image.load()
    for top in range(0, image.height, step):
        strip = image._new(image.im.crop((0, top, image.width, min(top + step, image.height))))
        raw = (strip if strip.mode == mode else strip.convert(mode)).tobytes("raw", layout)
        samples[top : top + step].reshape(-1)[:] = np.frombuffer(raw, np.uint8)
    return samples, layout


def with_colour_key(samples: Samples, layout: Layout, key: Any) -> tuple[Samples, Layout]:
    """Turn a file's one transparent colour, if it has one, into alpha."""
    if key is None or layout not in ("L", "RGBX"):
        return samples, layout
    colours = samples[..., : np.size(key)]
    alpha = (colours != key).any(axis=2).astype(samples.dtype) * np.iinfo(samples.dtype).max
    return np.dstack([colours, alpha]), "LA" if layout == "L" else "RGBA"


def saved(image: Image.Image, name: str, **options: Any) -> bytes:
    """Encode an image. Import the format's plugin first, or Pillow imports all of them."""
    image.load()
    with _file_in_memory() if name == "jpeg" else io.BytesIO() as file:
        # Pillow keeps the options on the image that it saves, where another thread would find them.
        image._new(image.im).save(file, name, **options)
        file.seek(0)
        return file.read()


def _file_in_memory() -> BinaryIO:
    """Pillow's JPEG encoder lets other threads run only while it writes to a file descriptor."""
    if hasattr(os, "memfd_create"):
        import resource

        with contextlib.suppress(OSError):
            if resource.getrlimit(resource.RLIMIT_FSIZE)[0] == resource.RLIM_INFINITY:
                return io.FileIO(os.memfd_create("spreadmark"), "w+")
    return io.BytesIO()

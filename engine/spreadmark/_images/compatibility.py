"""Tell a Pillow that no longer works as we use it from a file that is damaged.

The formats reach into Pillow and pillow-heif, which may change that in any release. So a known
picture goes through a format's codec before a release newer than ours is trusted with it, and
whenever a failure looks more like a program's than a file's.
"""

import functools
import io
import re

import numpy as np
import PIL
from PIL import Image

from spreadmark._images.formats import codec_for
from spreadmark._images.metadata import Metadata
from spreadmark._images.picture import Picture, laid_out

NEWEST_TESTED = {"pillow": (13, 0), "pillow-heif": (1, 9)}

PROGRAM_FAULTS = (AttributeError, ImportError, TypeError)
"""What a changed interface raises. Some damaged files make Pillow raise these too."""

_LOSSY = ("jpeg", "webp", "avif", "heif")
_LOSSY_TOLERANCE = 12
_LZW = 5


class IncompatibleCodecError(RuntimeError):
    """The installation is at fault, and not the file."""


@functools.cache
def require_trusted(name: str) -> None:
    """Try a format's codec once, if its library is newer than any that we tested."""
    for package, version in _versions(name).items():
        if tuple(map(int, re.findall(r"\d+", version)[:2])) > NEWEST_TESTED[package]:
            require_working(name)


def require_working(name: str) -> None:
    try:
        _try_out(name)
    except Exception as error:
        found = " and ".join(" ".join(pair) for pair in _versions(name).items())
        wanted = " ".join(f"'{key}=={a}.{b}.*'" for key, (a, b) in NEWEST_TESTED.items())
        raise IncompatibleCodecError(
            f"Spreadmark cannot work on {name.upper()} files with {found} ({error}). The file is "
            f"not at fault. Upgrade Spreadmark, or run: pip install {wanted}"
        ) from error


def _versions(name: str) -> dict[str, str]:
    if name != "heif":
        return {"pillow": PIL.__version__}
    import pillow_heif

    return {"pillow": PIL.__version__, "pillow-heif": pillow_heif.__version__}


def _try_out(name: str) -> None:
    codec, ramp = codec_for(name), np.arange(60, 188, 2, dtype=np.uint8)
    colours = np.dstack(np.broadcast_arrays(ramp, ramp[:, None], ramp[::-1]))
    if name in ("png", "tiff"):  # 16 bits take the most unusual way through Pillow
        colours = colours * np.uint16(256) + colours[::-1, ::-1]
    elif name == "gif":
        colours = colours[..., [0, 0, 0]]
    if name in ("gif", "ppm"):
        Image.fromarray(colours).save(file := io.BytesIO(), name)
        data = file.getvalue()
    else:
        metadata = Metadata(name, coding={"compression": _LZW} if name == "tiff" else {})
        data = codec.write(Picture(*laid_out(colours), metadata=metadata), None)
    read = Picture(*codec.open(data, 0, False).samples()).channels
    if np.abs(read.astype(int) - colours).max() > _LOSSY_TOLERANCE * (name in _LOSSY):
        raise ValueError("a known picture came back changed")

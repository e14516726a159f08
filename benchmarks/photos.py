"""A folder of photos for the benchmarks, and how alike two pictures are."""

import atexit
import hashlib
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter

from benchmarks import harness
from spreadmark import SpreadmarkError
from spreadmark._images import read_picture
from tests.pictures import saved, scene


def drawn(count, size):
    """Return a temporary folder of drawn photos."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    for number in range(count):
        scene(*size, seed=number).save(folder / f"{number}.png", compress_level=1)
    return folder


def parser(description, images="images/kodak", *, tiny_count=1, tiny_size=(384, 256)):
    """Return a command line that takes a folder and a seed. A tiny run draws its own photos."""
    data = os.environ.get("SPREADMARK_TEST_DATA")
    default = drawn(tiny_count, tiny_size) if harness.TINY else data and Path(data, images)
    arguments = harness.parser(description)
    arguments.add_argument(
        "folder",
        type=Path,
        nargs="?" if default else None,
        default=default,
        help=f"of photos; {images} under SPREADMARK_TEST_DATA if left out",
    )
    arguments.add_argument("--seed", default="1", help="chooses the keys and payloads")
    return arguments


def displayed(file):
    return read_picture(file).displayed().convert("RGB")


def load(folder):
    """Return each image of a folder by name, as a PNG of what is displayed."""
    photos = {}
    for path in sorted(filter(Path.is_file, folder.glob("*"))):
        try:
            photos[path.name] = saved(displayed(path.read_bytes()), compress_level=1)
        except SpreadmarkError as error:
            print(f"Skipping {path.name}: {error}")
    if not photos:
        raise SystemExit(f"There are no images in {folder}.")
    return photos


def secret(seed, name, size):
    """Return a key and a payload of `size` bytes that differ from photo to photo."""
    key = f"{seed} {name}"
    return key, hashlib.shake_256(key.encode()).digest(size)


def ssim(first, second):
    """Return the mean SSIM of the RGB channels, with scikit-image's 7 x 7 uniform window."""
    x, y = np.asarray(first, float), np.asarray(second, float)
    mx, my, xx, yy, xy = (uniform_filter(v, (7, 7, 1)) for v in (x, y, x * x, y * y, x * y))
    variances, covariance = 49 / 48 * (xx + yy - mx**2 - my**2), 49 / 48 * (xy - mx * my)
    c1, c2 = (0.01 * 255) ** 2, (0.03 * 255) ** 2
    index = (2 * mx * my + c1) * (2 * covariance + c2) / ((mx**2 + my**2 + c1) * (variances + c2))
    return index[3:-3, 3:-3].mean()

"""What a recipient's copy costs beside another checkout's, such as the last release's.

Both mark the same photos in one run. SSIMULACRA2 takes some seconds a picture.
"""

import functools
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks import harness, photos
from benchmarks.harness import Row
from benchmarks.tracing import paths_in, shrunk
from benchmarks.visibility import score
from spreadmark import photo
from spreadmark.photo._edits.basic import saved
from tests.pictures import opened

COPIES = ((1080, 70), (640, 75), (480, 75))
MISSED_DB = -1.0
MARK = (
    "import sys; from spreadmark import photo; file = sys.stdin.buffer.read(); "
    "copy = photo.embed(file, key=sys.argv[1], recipient='A', strength='invisible'); "
    "sys.stdout.buffer.write(copy.data)"
)


def measured(options, path):
    """Return the score, the mean margin of small copies and a JPEG's size: ours, and theirs."""
    original, key = photos.displayed(path.read_bytes()), f"{options.seed} {path.name}"
    files, results = (saved(original, "tiff"), saved(original, "jpeg", 92)), []
    for python in (sys.executable, options.against):
        command = [python, "-P", "-c", MARK, key]
        lossless, jpeg = (subprocess.check_output(command, input=file) for file in files)
        smaller = (shrunk(opened(lossless), *small) for small in COPIES)
        margins = (photo.decode(one, key=key).margin_db for one in smaller)
        margin = np.mean([MISSED_DB if db is None else db for db in margins])
        results.append((score(files[0], lossless), margin, len(jpeg)))
    return results


def main():
    parser = photos.parser(__doc__, "images/clic-untuned")
    parser.add_argument(
        "--against",
        type=Path,
        required=not harness.TINY,
        default=sys.executable,
        help="the other checkout's Python",
    )
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(functools.partial(measured, options), paths_in(options.folder)))
    ours, theirs = np.transpose(results, (1, 2, 0))
    looks, margins, _ = ours - theirs
    return harness.report(
        [
            Row(
                f"SSIMULACRA2 ({ours[0].mean():.1f}), mean change", looks.mean(), "", at_least=-0.5
            ),
            Row("The same, least", looks.min(), ""),
            Row("Margin of small copies, mean change", margins.mean(), "dB", at_least=-0.5),
            Row("A JPEG's growth, most", 100 * (ours[2] / theirs[2] - 1).max(), "%", at_most=5),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())

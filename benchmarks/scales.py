"""Whether a trace outlasts a swap with a smaller version of the picture, and thumbnails.

A swap is copy + enlarged(small − shrunk(copy)), on the luma. Only matches count.
"""

import collections
import functools
import itertools
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks import harness, photos
from benchmarks.tracing import Shoot, paths_in, shrunk
from spreadmark.photo._edits.basic import saved, scaled
from tests.leaker import swapped
from tests.pictures import opened

# How many of 15 must be matches.
TARGETS = {
    "Swapped with a preview of 1/3, JPEG 90": 15,
    "Swapped with a preview of 1/2, JPEG 90": 15,
    "Swapped with a preview of 2/3, JPEG 90": 14,
    "Swapped with a preview of 1/2, JPEG 75": 13,
    "Swapped with a colleague's copy at 1080, JPEG 90": 15,
    "256 JPEG 75": 14,
    "160 JPEG 75": 11,
}


def leaks(shoot):
    copy, colleague = shoot.copies(2)
    for share, quality in ((1 / 3, 90), (1 / 2, 90), (2 / 3, 90), (1 / 2, 75)):
        preview = opened(saved(scaled(shoot.original, share), "jpeg", 90))
        yield saved(swapped(copy, preview), "jpeg", quality)
    yield saved(swapped(copy, opened(shrunk(colleague, 1080, 90))), "jpeg", 90)
    yield from (shrunk(copy, side, 75) for side in (256, 160))


def outcomes(options, path):
    """Return each row, the leaker's score if they are a match, and how many others are matches."""
    shoot, results = Shoot(path, options.seed, source=options.source), []
    for row, leak in zip(TARGETS, leaks(shoot), strict=True):
        scores = {one.recipient: one.score for one in shoot.trace(leak).matches}
        results.append((row, scores.pop(shoot.guilty[0], None), len(scores)))
    print(path.name, *(f"{score}{'!' * others}" for _, score, others in results), flush=True)
    return results


def main():
    parser = photos.parser(__doc__, "images/clic-untuned")
    parser.add_argument("--every", type=int, default=1, help="use every nth photo")
    parser.add_argument("--source", choices=("tiff", "jpeg"), default="tiff", help="what is marked")
    options = parser.parse_args()
    paths, scores, accused = (
        paths_in(options.folder, options.every),
        collections.defaultdict(list),
        0,
    )
    with ProcessPoolExecutor() as pool:
        for row, score, others in itertools.chain(
            *pool.map(functools.partial(outcomes, options), paths)
        ):
            scores[row] += [score] if score else []
            accused += others
    rows = [
        harness.share_row(
            f"{row} (median score {np.median(scores[row] or [0]):.0f})",
            len(scores[row]),
            len(paths),
            at_least=int(100 * least / 15),
        )
        for row, least in TARGETS.items()
    ]
    return harness.report([*rows, harness.Row("Innocent matches", accused, "", at_most=0)])


if __name__ == "__main__":
    raise SystemExit(main())

"""A leaker who mixes their copy with smaller versions of the picture, and then damages the rest.

Each attack grows until the leaker is no longer a match. A colleague whose published copy is mixed
in must never be a match for more than the size that they published.
"""

import collections
import functools
import itertools
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from PIL import Image, ImageFilter

from benchmarks import harness, photos
from benchmarks.tracing import Shoot, from_levels, paths_in, shrunk
from spreadmark import photo
from spreadmark.photo._edits.basic import noisy, saved, scaled
from spreadmark.photo._edits.bending import bent
from tests.leaker import swapped
from tests.pictures import opened, psnr

PUBLISHED = harness.sized(1080, 288)


def _damaged(image):
    """Yield each way to damage fine detail, with leaks that are ever worse."""
    yield "JPEG", (saved(image, "jpeg", quality) for quality in (60, 40, 20, 10))
    yield "shrunk", (scaled(image, share) for share in (0.9, 0.75, 0.62, 0.5))
    yield "blurred", (image.filter(ImageFilter.GaussianBlur(r)) for r in (0.7, 1, 1.5, 2.5))
    yield "denoised", (image.filter(ImageFilter.MedianFilter(side)) for side in (3, 5))
    yield "regrained", (noisy(image, sigma, 1) for sigma in (8, 16, 32))
    yield "bent", (bent(image, share, 1) for share in (0.003, 0.01))


def ladders(shoot):
    """Yield a row and its leaks."""
    copy, colleague = shoot.copies(2)
    post = opened(shrunk(colleague, PUBLISHED, 90))
    previews = (scaled(shoot.original, share) for share in (0.5, 0.75, 0.85, 0.95))
    yield "Swap with an ever larger preview", (swapped(copy, one) for one in previews)
    for how, leaks in _damaged(swapped(copy, scaled(shoot.original, 0.5))):
        yield f"Swap with a preview of half the size, then {how}", leaks
    framed = swapped(copy, post)
    for how, leaks in _damaged(framed):
        yield f"Swap with a colleague's post, then {how}", leaks
    own, theirs = np.asarray(copy, np.float32), np.asarray(framed, np.float32)
    yield "A share of that swap", (from_levels(own + s * (theirs - own)) for s in (0.15, 0.3, 0.6))
    channels = ((1, 0, 1), (0, 1, 0))
    yield "That swap in some channels", (from_levels(np.where(c, theirs, own)) for c in channels)
    whole = np.asarray(post.resize(copy.size, Image.LANCZOS))
    rows = np.arange(copy.height)[:, None, None] / copy.height
    yield (
        "Their post, or that swap, in a part",
        (
            from_levels(np.where(rows < top, one, own))
            for one in (whole, theirs)
            for top in (0.3, 0.6)
        ),
    )
    options = {"key": shoot.key, "recipient": shoot.guilty[0], "strength": "invisible"}
    small = photo.embed(shoot.file, **options, max_side=PUBLISHED).to_pil()
    yield "Swap with one's own smaller copy", [swapped(copy, small)]


def attacked(seed, path):
    """Return each row's PSNR where the leaker first hides, and the colleague's matches by kind."""
    shoot, results = Shoot(path, seed), {}
    for row, leaks in ladders(shoot):
        hidden_at, innocent = None, collections.Counter()
        for leak in harness.first(leaks):
            file = leak if isinstance(leak, bytes) else saved(leak, "jpeg", 90)
            matches, shown = {one.recipient: one for one in shoot.trace(file).matches}, opened(file)
            if not matches.pop(shoot.guilty[0], None) and hidden_at is None:
                hidden_at = psnr(shown.resize(shoot.original.size, Image.LANCZOS), shoot.original)
            for match in matches.values():
                side = match.vouches_up_to or max(shown.size)
                innocent["true" if side <= 1.4 * PUBLISHED else "false"] += 1
            innocent["tries"] += 1
        results[row] = hidden_at, innocent
    return results


def main():
    parser = photos.parser(__doc__, "images/clic-untuned")
    parser.add_argument(
        "--every", type=int, default=harness.sized(3, 1), help="attack every nth photo"
    )
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        work = functools.partial(attacked, options.seed)
        results = list(pool.map(work, paths_in(options.folder, options.every)))
    lines = []
    for row in results[0]:
        won = [one[row][0] for one in results if one[row][0]]
        count = sum((one[row][1] for one in results), collections.Counter())
        decibels = [f"{pick(won):.0f}" if won else "" for pick in (np.median, max)]
        named = f"{count['true']}; {count['false']} of {count['tries']}"
        lines.append((row, f"{len(won)} of {len(results)}", *decibels, named))
    heads = ["Attack", "Hid", "At a median PSNR of", "At most", "Colleague, at their size; beyond"]
    print(f"{harness.markdown(heads, lines)}\n")
    false = sum(count["false"] for _, count in itertools.chain(*map(dict.values, results)))
    return harness.report([harness.Row("Matches beyond the published size", false, "", at_most=0)])


if __name__ == "__main__":
    sys.exit(main())

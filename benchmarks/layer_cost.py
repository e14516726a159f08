"""What the bound layer costs a recipient's copy: in reading with the key alone, and in looks.

The yardsticks are 16 bytes of text, and the same id with no layer, which is the copy that earlier
releases made. SSIMULACRA2 takes some seconds a picture.
"""

import functools
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks import harness, photos
from benchmarks.harness import Row
from benchmarks.tracing import paths_in, shrunk
from benchmarks.visibility import score
from spreadmark import photo
from spreadmark.photo._edits.basic import saved

COPIES = ((1080, 70), (640, 75), (480, 75))
MISSED_DB = -1.0


def measured(seed, path):
    """Return by how much the copy's score, its mean margin and its finds exceed the yardsticks'."""
    file, key = saved(photos.displayed(path.read_bytes()), "tiff"), f"{seed} {path.name}"
    embed = functools.partial(photo.embed, file, key=key, strength="invisible")
    copy, text = embed(recipient="A"), embed(payload="sixteen bytes ok")
    plain = embed(payload=photo.recipient_id("A", key))
    ours, theirs = (
        [photo.decode(shrunk(marked.to_pil(), *small), key=key).margin_db for small in COPIES]
        for marked in (copy, text)
    )
    margins = [np.mean([MISSED_DB if db is None else db for db in own]) for own in (ours, theirs)]
    looks = score(file, copy.data) - score(file, plain.data)
    return looks, margins[0] - margins[1], theirs.count(None) - ours.count(None)


def main():
    options = photos.parser(__doc__, "images/clic-untuned").parse_args()
    with ProcessPoolExecutor() as pool:
        work = functools.partial(measured, options.seed)
        looks, margins, finds = np.transpose(list(pool.map(work, paths_in(options.folder))))
    return harness.report(
        [
            Row("SSIMULACRA2 over a copy with no layer, mean", looks.mean(), "", at_least=-0.5),
            Row("The same, least", looks.min(), ""),
            Row("Margin of small copies over 16 bytes, mean", margins.mean(), "dB", at_least=0),
            Row(f"More of them read, of {len(finds) * len(COPIES)}", finds.sum(), ""),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())

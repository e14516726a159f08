"""Learn the projection that turns a blob's descriptor into a sketch's bits.

    .venv/bin/python -m benchmarks.originals_projection FOLDER --save FILE

The engine uses `_originals/projection.npy`, which only `--save` can replace.

Its first rows are the descriptors' principal axes, whose signs make a word. The rest are random
mixes of more axes, whose signs make a signature. Saved indexes are made again after a change.
"""

from pathlib import Path

import numpy as np

from benchmarks import harness, photos
from spreadmark._images import MAX_PIXELS
from spreadmark._originals import sketches

MIXED_AXES = 48
# Between 0, where the first axes rule every bit, and 1, where the noisy ones count as much.
WHITENING = 0.5


def main():
    parser = photos.parser(__doc__, "images/clic")
    parser.add_argument("--save", type=Path, help="write the projection to this file")
    options = parser.parse_args()
    files = sorted(options.folder.glob("*.png"))
    pictures = (sketches.read_to_sketch(file.read_bytes(), MAX_PIXELS) for file in files)
    descriptors = np.vstack([sketches.keypoints_in(picture).descriptors for picture in pictures])
    mean = descriptors.mean(axis=0)
    _, spreads, axes = np.linalg.svd(descriptors - mean, full_matrices=False)
    random = np.random.default_rng(0).normal(size=(sketches.SIGNATURE_BITS, MIXED_AXES))
    mixes = np.linalg.qr(random)[0] * (spreads[0] / spreads[:MIXED_AXES]) ** WHITENING
    rows = np.vstack([axes[: sketches.WORD_BITS], mixes @ axes[:MIXED_AXES]])
    # At the median, each bit is set half of the time.
    medians = np.median(descriptors @ rows.T, axis=0)
    if options.save:
        np.save(options.save, np.vstack([rows.T, medians]).astype(np.float16))
    kept = np.sum(spreads[:MIXED_AXES] ** 2) / np.sum(spreads**2)
    heads = ["Descriptors", "Bits", f"Variance on the first {MIXED_AXES} axes"]
    print(harness.markdown(heads, [[len(descriptors), len(rows), f"{kept:.0%}"]]))


if __name__ == "__main__":
    main()

"""Decode unmarked photos, and marked ones under wrong keys. Nothing may be found."""

import itertools
import sys

from benchmarks import harness, photos
from benchmarks.harness import Row
from spreadmark import photo
from spreadmark._compute import run_all
from spreadmark.photo._edits.basic import scaled
from spreadmark.photo._edits.suites import STANDARD_EDITS

# A search that finds nothing is the slowest kind, so most are of thumbnails.
THUMBNAIL, ONE_AT_FULL_SIZE_IN = 220, 5


def finds(files, count, seed):
    """Return how many of `count` decodes find something. Each has a new key and the next edit."""
    images = [photos.displayed(file) for file in files]
    thumbnails = {id(image): scaled(image, THUMBNAIL / max(image.size)) for image in images}
    cases = itertools.islice(itertools.cycle(itertools.product(STANDARD_EDITS, images)), count)

    def is_found(case):
        number, (edit, image) = case
        image = thumbnails[id(image)] if number % ONE_AT_FULL_SIZE_IN else image
        return photo.decode(edit.apply(image, number), key=f"{seed} wrong {number}").found

    return sum(run_all(is_found, enumerate(cases)))


def main():
    parser = photos.parser(__doc__)
    parser.add_argument("--decodes", type=int, default=harness.sized(10_000, 4))
    options = parser.parse_args()
    files, half = photos.load(options.folder), options.decodes // 2
    secrets = (photos.secret(options.seed, name, 16) for name in files)
    marked = [
        photo.embed(file, key=key, payload=payload).data
        for file, (key, payload) in zip(files.values(), secrets, strict=True)
    ]
    kinds = {"of unmarked photos": files.values(), "under wrong keys": marked}
    return harness.report(
        Row(f"Finds in {half} decodes {kind}", finds(group, half, options.seed), "", at_most=0)
        for kind, group in kinds.items()
    )


if __name__ == "__main__":
    sys.exit(main())

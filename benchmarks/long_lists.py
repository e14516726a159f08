"""Does a list of 100,000 names lose any that a short one finds? It takes about a minute."""

import sys

from benchmarks import harness, photos
from benchmarks.harness import Row
from benchmarks.tracing import paths_in, shrunk
from spreadmark import photo
from spreadmark.photo._edits.basic import saved, scaled
from tests.pictures import collage

KEY, SHORT = "benchmark", 500
NAMES = [f"recipient-{number}@example.com" for number in range(harness.sized(100_000, 1000))]


def rows(original):
    copies = photo.embed_copies(
        original, NAMES[: harness.sized(6, 2)], key=KEY, strength="invisible", format="tiff"
    )
    copies = [copy.to_pil() for copy in copies]
    sheet = saved(
        collage([scaled(copy, harness.sized(900, 384) / copy.width) for copy in copies], 3, 20)[0],
        "jpeg",
        90,
    )
    poorer = (
        shrunk(copies[0], side, 75) for side in harness.sized(range(640, 200, -40), [120, 80])
    )
    # Once its frame cannot be read, every name has to be tried at every period.
    poor = next(leak for leak in poorer if not photo.decode(leak, key=KEY))
    for work, leak, reference in (
        ("A sheet of six", sheet, None),
        ("The same, with the original", sheet, original),
        ("A copy that is too poor to read", poor, None),
    ):
        few, many = (
            len(
                (trace := photo.trace(leak, names, key=KEY, original=reference)).matches
                + trace.leads
            )
            for names in (NAMES[:SHORT], NAMES)
        )
        yield Row(work, many, "named", f"{SHORT} names", few, at_least=1, at_most=1)


if __name__ == "__main__":
    folder = photos.parser(__doc__, "images/clic-untuned").parse_args().folder
    sys.exit(harness.report(rows(photos.displayed(paths_in(folder)[0].read_bytes()))))

"""What one more recipient's copy of a 12 MP JPEG costs, beside a lone embed."""

import sys

from benchmarks import harness
from benchmarks.speed_photo import KEY, jpeg
from spreadmark import photo

NAMES = [f"Recipient {number}" for number in range(harness.sized(10, 2))]


def rows():
    file = jpeg(12)
    seconds = harness.medians(
        {
            "lone": lambda: photo.embed(file, key=KEY, recipient=NAMES[0]),
            "copies": lambda: list(photo.embed_copies(file, NAMES, key=KEY)),
        },
        runs=3,
    )
    yield harness.Row(
        f"One of {len(NAMES)} copies, with its self-check",
        seconds["copies"] / len(NAMES),
        yardstick="a lone embed",
        baseline=seconds["lone"],
        at_most=0.65,
    )


if __name__ == "__main__":
    harness.parser(__doc__).parse_args()
    sys.exit(harness.report(rows()))

"""Whether the mark in logos, stickers, comics, scans and illustration outlasts everyday copies.

Those are JPEG 75, WebP 75 and `-level 5%,95%`. A picture outlasts them if each is read with the key
alone. Every other picture is a recipient's copy, and the rest carry 16 bytes. Nothing was tuned on
the default seed.
"""

import statistics
import sys
from dataclasses import dataclass

from benchmarks import harness, photos
from benchmarks.harness import Row, share_row
from spreadmark import photo
from tests.artwork import KINDS, artwork, everyday_copies
from tests.pictures import opened

LEAST_OUTLASTING = {"robust": 90, "invisible": None}
NOTICES = "mark_is_frail", "mark_may_show", "file_grew"


@dataclass(frozen=True)
class Result:
    psnr: float
    notices: tuple
    outlasts: bool


def measure(kind, number, seed, strength):
    key, payload = photos.secret(seed, f"{kind} {number}", 16)
    message = {"recipient": "agency@example.com"} if number % 2 else {"payload": payload}
    expected = photo.recipient_id(message["recipient"], key) if number % 2 else payload
    marked = photo.embed(artwork(kind, f"{seed} {number}"), key=key, strength=strength, **message)
    copies = everyday_copies(opened(marked.data)).values()
    outlasts = all(photo.decode(copy, key=key).payload == expected for copy in copies)
    return Result(marked.psnr, marked.notices, outlasts)


def line(title, results):
    psnrs = [result.psnr for result in results]
    return [
        title,
        f"{sum(result.outlasts for result in results)} of {len(results)}",
        f"{statistics.mean(psnrs):.1f} ({min(psnrs):.1f})",
        *(sum(notice in result.notices for result in results) for notice in NOTICES),
    ]


def main():
    parser = harness.parser(__doc__)
    parser.add_argument("--seed", default="1", help="chooses the pictures, keys and payloads")
    parser.add_argument(
        "--each", type=int, default=harness.sized(6, 2), help="pictures of each kind"
    )
    parser.add_argument("--strength", choices=LEAST_OUTLASTING, default="robust")
    arguments = parser.parse_args()
    kinds = {
        kind: [measure(kind, n, arguments.seed, arguments.strength) for n in range(arguments.each)]
        for kind in harness.sized(KINDS, ["small illustration"])
    }
    results = [result for some in kinds.values() for result in some]
    lines = [line(title, some) for title, some in {**kinds, "all": results}.items()]
    print(harness.markdown(["Kind", "Outlast", "Mean PSNR (least)", *NOTICES], lines), end="\n\n")

    outcomes = [(result.outlasts, "mark_is_frail" in result.notices) for result in results]
    outlasting, least = sum(r.outlasts for r in results), LEAST_OUTLASTING[arguments.strength]
    return harness.report(
        [
            share_row("Outlast every copy", outlasting, len(results), at_least=least),
            Row("Lost with no notice", outcomes.count((False, False)), "", at_most=0),
            Row("Called frail, but outlast them", outcomes.count((True, True)), ""),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())

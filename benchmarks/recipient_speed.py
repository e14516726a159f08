"""How long marking a 12 MP photo for a recipient takes, and tracing it, beside Pillow."""

import statistics

from benchmarks import harness, photos
from benchmarks.harness import Row
from benchmarks.tracing import NAMES, paths_in
from benchmarks.tracing_speed import KEY, QUALITY, at_12_megapixels
from spreadmark import photo
from tests.pictures import opened, saved

TARGETS = {"Mark": 2.5, "Trace": 5}


def ratios(original):
    def mark():
        return photo.embed(original, key=KEY, recipient=NAMES[417], strength="invisible").data

    copy = mark()
    works = {
        "Pillow": lambda: saved(opened(original), "JPEG", quality=QUALITY),
        "Mark": mark,
        "Trace": lambda: photo.trace(copy, NAMES, key=KEY, original=original).matches[0],
    }
    seconds = harness.medians(works, runs=3)
    return {work: seconds[work] / seconds["Pillow"] for work in TARGETS}


def main():
    parser = photos.parser(__doc__, "images/clic-untuned")
    parser.add_argument("--every", type=int, default=1, help="use every nth photo")
    options = parser.parse_args()
    results = [ratios(at_12_megapixels(path)) for path in paths_in(options.folder, options.every)]
    rows = []
    for work, most in TARGETS.items():
        own = [one[work] for one in results]
        title = f"{work}, over Pillow's load and save ({min(own):.1f} to {max(own):.1f})"
        rows.append(Row(title, statistics.median(own), "", at_most=most))
    return harness.report(rows)


if __name__ == "__main__":
    raise SystemExit(main())

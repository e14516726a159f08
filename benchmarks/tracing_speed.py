"""How long a trace of a 12 MP photo takes, beside Pillow's load and save."""

import numpy as np

from benchmarks import harness, photos
from benchmarks.harness import Row
from benchmarks.tracing import from_levels, paths_in
from spreadmark import photo
from spreadmark.photo._edits.basic import scaled
from tests.pictures import opened, saved

KEY, QUALITY = "benchmark", 92
NAMES = [f"recipient-{number}@example.com" for number in range(harness.sized(100_000, 1000))]


def at_12_megapixels(path):
    """Enlarge a photo, and give it a sensor's grain again."""
    image = photos.displayed(path.read_bytes())
    levels = np.asarray(
        scaled(image, (harness.sized(12e6, 2e5) / image.width / image.height) ** 0.5), np.float32
    )
    grain = np.random.default_rng(0).normal(0, 2, (*levels.shape[:2], 1))
    return saved(from_levels(levels + grain), "JPEG", quality=QUALITY)


def rows(original):
    copy = photo.embed(original, key=KEY, recipient=NAMES[417], strength="invisible")
    turned = saved(copy.to_pil().rotate(7), "JPEG", quality=QUALITY)

    def trace(leak, count, expected=(NAMES[417],), reference=original):
        found = photo.trace(leak, NAMES[:count], key=KEY, original=reference)
        if tuple(match.recipient for match in found.matches) != expected:
            raise RuntimeError("The trace's answer is wrong.")

    works = {
        "a whole copy": lambda: trace(copy.data, 500),
        "a turned copy": lambda: trace(turned, 500),
        "a whole copy with no original": lambda: trace(copy.data, 500, reference=None),
        "an unmarked copy": lambda: trace(original, 500, ()),
    }
    others = {
        "Pillow": lambda: saved(opened(original), "JPEG", quality=QUALITY),
        "long list": lambda: trace(copy.data, len(NAMES)),
    }
    seconds = harness.medians(works | others, runs=3)
    for name in works:
        work = f"Trace {name}, 12 MP and 500 names"
        most = 3 if name == "a whole copy" else 10
        yield Row(
            work, seconds[name], "s", "Pillow's load and save", seconds["Pillow"], at_most=most
        )
    yield Row("100,000 names add", seconds["long list"] - seconds["a whole copy"], at_most=10)


if __name__ == "__main__":
    folder = photos.parser(__doc__, "images/clic-untuned").parse_args().folder
    raise SystemExit(harness.report(rows(at_12_megapixels(paths_in(folder)[0]))))

"""How long a trace of a 12 MP pair takes, beside Pillow's load and save."""

from benchmarks import harness
from benchmarks.harness import Row
from spreadmark import photo
from tests.pictures import opened, saved, scene

KEY, QUALITY = "benchmark", 90
NAMES = [f"recipient-{number}@example.com" for number in range(100_000)]


def rows():
    original = saved(scene(4000, 3000), "JPEG", quality=QUALITY)
    copy = photo.embed(original, key=KEY, recipient=NAMES[417], strength="invisible")
    turned = saved(copy.to_pil().rotate(7), "JPEG", quality=QUALITY)

    def trace(leak, count, expected=(NAMES[417],)):
        found = photo.trace(leak, NAMES[:count], key=KEY, original=original)
        if tuple(match.recipient for match in found.matches) != expected:
            raise RuntimeError("The trace's answer is wrong.")

    works = {
        "a whole copy": lambda: trace(copy.data, 500),
        "a turned copy": lambda: trace(turned, 500),
        "an unmarked copy": lambda: trace(original, 500, ()),
    }
    others = {
        "Pillow": lambda: saved(opened(original), "JPEG", quality=QUALITY),
        "long list": lambda: trace(copy.data, len(NAMES)),
    }
    seconds = harness.medians(works | others, runs=3)
    for name in works:
        work = f"Trace {name}, 12 MP and 500 names"
        yield Row(work, seconds[name], "s", "Pillow's load and save", seconds["Pillow"], at_most=10)
    yield Row("100,000 names add", seconds["long list"] - seconds["a whole copy"], at_most=10)


if __name__ == "__main__":
    raise SystemExit(harness.report(rows()))

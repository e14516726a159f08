"""Find a copy's original among 1,000 and among 10,000: how often, how fast and in what memory.

    .venv/bin/python -m benchmarks.originals FOLDER OTHER_FOLDER... --keep WORK

The pictures of FOLDER are the ones sought. The rest of each archive is made of pieces of the other
folders' photographs. Making and indexing those takes 10 CPU minutes, and `--keep` saves doing so
again. Each archive is then searched by a fresh process, and times are in CPU seconds.
"""

import multiprocessing
import re
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks import harness, photos
from spreadmark import photo
from tests.pictures import saved

OTHER_SIZE = (480, 320)
LEAST_FOUND, MOST_SLOWDOWN, MOST_MEGABYTES = 95, 3, 500


def cropped(share):
    def edit(image, seed):
        start = np.random.default_rng(seed).uniform(0, 1 - share, 2)
        box = (np.concatenate([start, start + share]) * (2 * image.size)).astype(int)
        return saved(image.crop(tuple(box)), "JPEG", quality=75)

    return edit


def attacked(**edits):
    return lambda image, seed: (
        photo.attack(image.reduce(2), **edits, jpeg_quality=75, seed=seed).data
    )


EDITS = {
    "Cropped": [cropped(1 / 2), cropped(1 / 3), cropped(1 / 4)],
    "Tilted": [attacked(rotate=20, crop=0.4), attacked(perspective=0.5)],
    "Camera shot": [attacked(camera=20), attacked(camera=40)],
}


def piece(picture, size, rng):
    """Return a random part of a picture, stretched, and perhaps turned or mirrored."""
    angle = rng.choice([0, rng.uniform(0, 2 * np.pi)])
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    linear = turn * rng.uniform(0.6, 1, 2) * (rng.choice([-1, 1]), 1)
    linear *= rng.uniform(0.5, 1) * min(picture.size / (abs(linear) @ size))
    room = picture.size - abs(linear) @ size
    shift = (picture.size + rng.uniform(-1, 1, 2) * room - linear @ size) / 2
    matrix = np.column_stack([linear, shift]).ravel()
    return picture.transform(size, Image.Transform.AFFINE, matrix, Image.Resampling.BILINEAR)


def add_others(archive, count, sources):
    """Fill an archive with pictures that are each two pieces of photographs."""
    paths = {number: archive / f"{number // 1000}/{number}.jpg" for number in range(count)}
    if not (missing := [number for number, path in paths.items() if not path.exists()]):
        return
    pictures = [Image.open(path).convert("RGB") for path in sources]
    pictures = [one.reduce(2) if max(one.size) > 1400 else one for one in pictures]
    width, height = OTHER_SIZE
    for number in missing:
        rng, image = np.random.default_rng(number), Image.new("RGB", OTHER_SIZE)
        cut = int(rng.uniform(0.3, 0.7) * width)
        for left, right in ((0, cut), (cut, width)):
            source = pictures[rng.integers(len(pictures))]
            image.paste(piece(source, (right - left, height), rng), (left, 0))
        paths[number].parent.mkdir(exist_ok=True)
        image.save(paths[number], quality=88)


def add_sought(archive, copies, pictures):
    """Put the pictures in an archive. Return the kind, file and original of each edited copy."""
    cases = []
    for seed, path in enumerate(pictures):
        image, name = Image.open(path), f"{path.stem}.jpg"
        if not (archive / name).exists():
            image.convert("RGB").save(archive / name, quality=92)
        for kind, edits in EDITS.items():
            for number, edit in enumerate(harness.first(edits)):
                if not (copy := copies / f"{kind} {number} {name}").exists():
                    copy.write_bytes(edit(image.convert("RGB"), seed))
                cases.append((kind, copy, name))
    return cases


def search(folder, cases):
    """Return each answer, the seconds to load the index and for each search, and the peak MB."""
    photo.find_original(cases[0][1], [folder / cases[0][2]])  # loads the kernels
    archive, answers, moments = photo.Archive(folder), [], [time.process_time()]
    archive.refresh()
    moments.append(time.process_time())
    for _, copy, _ in cases:
        answers.append(archive.find(copy))
        moments.append(time.process_time())
    loading, *seconds = np.diff(moments)
    peak = re.search(r"VmHWM:\s+(\d+) kB", Path("/proc/self/status").read_text())
    return answers, loading, seconds, int(peak[1]) * 1024 / 1e6


def measure(work, pictures, sources, count):
    small, large, copies = (work / name for name in (str(count // 10), str(count), "copies"))
    for folder in (small, copies):
        folder.mkdir(parents=True, exist_ok=True)
    cases = add_sought(small, copies, pictures)
    for folder in (small, large):
        if not folder.exists():
            shutil.copytree(small, folder)
        add_others(folder, int(folder.name) - len(pictures), sources)
        start = time.process_time()
        if sketched := photo.Archive(folder).save():
            each = (time.process_time() - start) / sketched
            yield harness.Row(f"Indexing {sketched:,}, for each picture", 1000 * each, "ms")

    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        _, few_loading, few_seconds, _ = pool.apply(search, (small, cases))
        answers, loading, seconds, peak = pool.apply(search, (large, cases))
    for kind in EDITS:
        right = [a == name for a, (k, _, name) in zip(answers, cases, strict=True) if k == kind]
        title = f"{kind}: found among {count:,}"
        yield harness.share_row(title, sum(right), len(right), at_least=LEAST_FOUND)
    wrong = sum(a not in (None, name) for a, (_, _, name) in zip(answers, cases, strict=True))
    yield harness.share_row("A wrong original", wrong, len(cases), at_most=0)
    typical, few_typical = statistics.median(seconds), statistics.median(few_seconds)
    for work_done, ours, theirs in (
        ("A search, the median", typical, few_typical),
        ("A search, the mean", statistics.mean(seconds), statistics.mean(few_seconds)),
        ("Loading the index, and a search", loading + typical, few_loading + few_typical),
    ):
        among = f"among {count // 10:,}"
        yield harness.Row(work_done, ours, yardstick=among, baseline=theirs, at_most=MOST_SLOWDOWN)
    yield harness.Row("The searching process at its peak", peak, "MB", at_most=MOST_MEGABYTES)


def main():
    parser = harness.parser(__doc__)
    if harness.TINY:
        parser.set_defaults(
            folder=photos.drawn(1, (768, 512)), others=[photos.drawn(2, (384, 256))]
        )
    else:
        parser.add_argument("folder", type=Path)
        parser.add_argument("others", type=Path, nargs="+")
    parser.add_argument(
        "--count", type=int, default=harness.sized(10_000, 10), help="the larger archive's size"
    )
    parser.add_argument("--every", type=int, default=1, help="seek only every Nth picture")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the archives")
    options = parser.parse_args()
    pictures = sorted(options.folder.glob("*.png"))[:: options.every]
    sources = [path for folder in options.others for path in sorted(folder.glob("*.png"))]
    with tempfile.TemporaryDirectory() as scratch:
        work = options.keep or Path(scratch)
        return harness.report(measure(work, pictures, sources, options.count))


if __name__ == "__main__":
    sys.exit(main())

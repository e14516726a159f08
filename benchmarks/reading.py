"""How often the key alone reads a copy: the VideoSeal suite, camera shots, keystones, collages."""

import sys
from collections import Counter, defaultdict

import numpy as np
from PIL import Image, ImageOps

from benchmarks import harness, photos
from spreadmark import photo
from spreadmark._compute import run_all
from spreadmark.photo._edits.basic import saved, scaled
from spreadmark.photo._edits.camera import CAMERA_QUALITY, camera_shot
from spreadmark.photo._edits.suites import STANDARD_EDITS, VIDEOSEAL_EDITS
from tests.pictures import collage, keystoned, overlap

# The least share, in percent, at the default strength and at `invisible`.
TARGETS = {
    "standard": (None, 99),
    "videoseal": (99.5, 99),
    "camera": (92, 80),
    "keystone": (95, None),
    "collage": (95, None),
    "inverted": (100, None),
}


def standard(image, _others, random):
    for edit in harness.first(STANDARD_EDITS):
        yield edit.name, edit.apply(image, int(random.integers(2**32)))


def videoseal(image, _others, random):
    for edit in harness.first(VIDEOSEAL_EDITS):
        yield edit.name, edit.apply(image, int(random.integers(2**32)))


def camera(image, others, random):
    for low, high in (5, 20), (20, 25):
        room = others[random.integers(len(others))]
        shot = camera_shot(image, random.uniform(low, high), random.integers(2**32), room)
        yield f"{low} to {high}°", saved(shot, "jpeg", CAMERA_QUALITY)


def keystone(image, _others, random):
    for name, sides in ("top or bottom", (0, 2)), ("left or right", (1, 3)):
        yield name, saved(keystoned(image, 0.15, random.choice(sides)), "jpeg", 85)


def collage_of_others(image, others, random):
    """A grid of 3 or 4 by up to 3, and the picture pasted anywhere on other photos."""
    small = scaled(image, random.integers(500, 601) / image.width)
    columns, rows = random.integers(3, 5), min(3, 1800 // small.height)
    cells = [others[n] for n in random.choice(len(others), columns * rows)]
    cells = [ImageOps.fit(other, small.size) for other in cells]
    cells[random.integers(len(cells))] = small
    yield "grid", saved(collage(cells, columns, random.choice([0, 10]))[0], "jpeg", 85)

    back, *rest = (others[n] for n in random.choice(len(others), 4))
    board = ImageOps.fit(back, (2000, 1500))
    for piece in (*(scaled(other, 700 / max(other.size)) for other in rest), small):
        board.paste(piece, tuple(random.integers(np.subtract(board.size, piece.size)).tolist()))
    yield "pasted", saved(board, "jpeg", 85)


def inverted(image, _others, _random):
    yield "inverted", saved(ImageOps.invert(image), "jpeg", 85)


SUITES = dict(
    zip(TARGETS, (standard, videoseal, camera, keystone, collage_of_others, inverted), strict=True)
)


def suite_row(suite, strength, marked, thumbnails, least):
    def outcomes(number):
        key, payload, image = marked[number]
        others = thumbnails[:number] + thumbnails[number + 1 :]
        copies = SUITES[suite](image, others, np.random.default_rng([number, *key.encode()]))
        return [(name, photo.decode(copy, key=key).payload, payload) for name, copy in copies]

    results = run_all(outcomes, harness.first(range(len(marked))))
    missed = defaultdict(list)
    for number, outcome in enumerate(results):
        for name, read, payload in outcome:
            if read not in (None, payload):
                raise RuntimeError(f"A wrong message came from picture {number} after {name}.")
            missed[name] += [] if read else [number]
    total, misses = sum(map(len, results)), sum(map(len, missed.values()))
    lost = {name: numbers for name, numbers in missed.items() if numbers}
    print(f"{suite}, {strength}: {total - misses} of {total}. Pictures lost: {lost}", flush=True)
    return harness.share_row(f"{suite}, {strength}", total - misses, total, at_least=least)


def four_marks_row(images, seed):
    """Collages of four, each 900 pixels wide. A box counts if it overlaps its picture's by half."""

    def boxed(first):
        key, names = f"{seed} {first}", [f"copy {n}".ljust(16, ".") for n in range(4)]
        marked = [
            photo.embed(saved(images[(first + n) % len(images)], "tiff"), key=key, payload=name)
            for n, name in enumerate(names)
        ]
        whole, boxes = Image.new("RGB", (1800, 1800), "white"), {}
        for n, (name, copy) in enumerate(zip(names, marked, strict=True)):
            small = ImageOps.contain(copy.to_pil(), (900, 900))
            left, top = 900 - small.width * (1 - n % 2), 900 - small.height * (1 - n // 2)
            whole.paste(small, (left, top))
            boxes[name] = left, top, left + small.width, top + small.height
        marks = photo.decode(saved(whole, "jpeg", 85), key=key, all_marks=True).marks
        return Counter(overlap(mark.box, boxes[mark.text]) > 0.5 for mark in marks)

    firsts = range(0, len(images), 2)
    counts = sum(run_all(boxed, firsts), Counter())
    print(f"four marks: {counts.total()} read and {counts[True]} boxed, of {4 * len(firsts)}")
    return harness.share_row("four marks, boxed", counts[True], 4 * len(firsts), at_least=100)


def rows(images, names, options):
    thumbnails = [scaled(image, 1000 / max(image.size)) for image in images]
    for index, strength in enumerate(("robust", "invisible")):

        def mark(pair, strength=strength):
            key, payload = photos.secret(options.seed, pair[0], 16)
            copy = photo.embed(saved(pair[1], "tiff"), key=key, payload=payload, strength=strength)
            return key, payload, copy.to_pil()

        if strength in options.strengths:
            marked = run_all(mark, zip(names, images, strict=True))
            for suite in (suite for suite in SUITES if suite in options.suites):
                yield suite_row(suite, strength, marked, thumbnails, TARGETS[suite][index])
    if "four" in options.suites:
        yield four_marks_row(images, options.seed)


def main():
    parser = photos.parser(__doc__, "images/clic", tiny_count=2)
    suites, strengths = [*SUITES, "four"], ["robust", "invisible"]
    parser.add_argument("--suites", nargs="+", choices=suites, default=suites)
    parser.add_argument(
        "--strengths", nargs="+", choices=strengths, default=harness.sized(strengths, strengths[:1])
    )
    options = parser.parse_args()
    files = photos.load(options.folder)
    return harness.report(rows([photos.displayed(f) for f in files.values()], list(files), options))


if __name__ == "__main__":
    sys.exit(main())

"""How often a trace names the right people, and whether it ever names anyone else."""

import collections
import functools
import itertools
import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from PIL import Image, ImageDraw, ImageOps

from benchmarks import harness, photos
from spreadmark import photo
from spreadmark.photo._edits.basic import cropped, saved, scaled
from spreadmark.photo._edits.bending import bent
from spreadmark.photo._edits.camera import CAMERA_QUALITY, camera_shot
from spreadmark.photo._edits.suites import VIDEOSEAL_EDITS
from tests.pictures import opened

NAMES = [f"Recipient {number}" for number in range(500)]
# The percentage that a trace with the original must match, by how a row's name begins.
TARGETS = {
    "The VideoSeal": 99.5,
    "Camera": 96,
    "640 JPEG 30, then": 80,
    "320 JPEG 75, then": 80,
    "Bent by 0.5": 93,
    "Bent by 1": 86,
    "The mean": 95,
    "A patchwork": 95,
    "": 90,
}
# Without it, only the rows that the blind search reaches have one.
BLIND_TARGETS = {
    "The VideoSeal": 99,
    "Camera": 80,
    "Half covered": 90,
    "The mean of 2": 95,
    "": None,
}


class Shoot:
    """A photo with a key of its own, and the copies of eight recipients."""

    def __init__(self, path, seed, strength="invisible", source="tiff"):
        self.original, self.key = photos.displayed(path.read_bytes()), f"{seed} {path.name}"
        self.file = saved(self.original, source, 92 if source == "jpeg" else None)
        self.random = np.random.default_rng(list(self.key.encode()))
        self.guilty = self.random.choice(NAMES, 8, replace=False).tolist()
        self._made = photo.embed_copies(self.file, self.guilty, key=self.key, strength=strength)
        self._copies = []

    def copies(self, count):
        while len(self._copies) < count:
            self._copies.append(next(self._made).to_pil())
        return self._copies[:count]

    @property
    def copy(self):
        return self.copies(1)[0]

    def seed(self):
        return int(self.random.integers(2**32))

    def trace(self, leak, *, informed=True):
        return photo.trace(leak, NAMES, key=self.key, original=self.file if informed else None)


def paths_in(folder, every=1):
    suffixes = Image.registered_extensions()
    paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in suffixes)
    return paths[every - 1 :: every]


def shrunk(image, side, quality):
    return saved(scaled(image, min(1, side / max(image.size))), "jpeg", quality)


def from_levels(levels):
    return Image.fromarray(np.rint(levels).clip(0, 255).astype(np.uint8))


def mean_of(images):
    return from_levels(sum(np.asarray(image, np.float32) for image in images) / len(images))


def patchwork_of(images):
    whole, (width, height) = images[0].copy(), images[0].size
    for image, (x, y) in zip(images[1:], ((1, 0), (0, 1), (1, 1)), strict=True):
        box = x * width // 2, y * height // 2, (x + 1) * width // 2, (y + 1) * height // 2
        whole.paste(image.crop(box), box)
    return whole


def _covered(shoot):
    image = scaled(shoot.copy, 1080 / max(shoot.copy.size))
    width, height = image.size
    image.paste(image.resize((width // 2, height * 2 // 3)).rotate(180), (width // 8, height // 6))
    ImageDraw.Draw(image).text((20, 0.7 * height), "BREAKING", "white", font_size=width // 6)
    return image


def leaks(shoot, suite_edits):
    """Yield a row's name, a leak, and how many of the recipients took part in it."""
    copy = shoot.copy
    for edit in suite_edits:
        yield "The VideoSeal suite", edit.apply(copy, shoot.seed()), 1
    for degrees in (10, 20, 30):
        shot = camera_shot(copy, degrees, shoot.seed())
        yield "Camera shots at 10°, 20° and 30°", saved(shot, "jpeg", CAMERA_QUALITY), 1
    for side, quality in ((640, 30), (320, 75)):
        yield f"{side} JPEG {quality}", shrunk(copy, side, quality), 1
    for _ in range(2):
        crop = cropped(copy, 0.15**2, tuple(shoot.random.uniform(0, 0.85, 2)))
        yield "A crop to 15% of each side, JPEG 75", saved(crop, "jpeg", 75), 1
    turned = ImageOps.invert(ImageOps.mirror(copy)).rotate(
        shoot.random.uniform(0, 360), Image.BICUBIC
    )
    yield "Inverted, mirrored and turned, 1080 JPEG 75", shrunk(turned, 1080, 75), 1
    yield "Half covered, 1080 JPEG 75", shrunk(_covered(shoot), 1080, 75), 1
    for count in (2, 4, 8):
        yield (
            f"The mean of {count}, 1080 JPEG 75",
            shrunk(mean_of(shoot.copies(count)), 1080, 75),
            count,
        )
    yield "A patchwork of 4, 1080 JPEG 75", shrunk(patchwork_of(shoot.copies(4)), 1080, 75), 4
    for side, quality in ((640, 30), (320, 75)):
        yield (
            f"{side} JPEG {quality}, then PNG",
            saved(opened(shrunk(copy, side, quality)), "png"),
            1,
        )
    for share in (0.005, 0.01):
        yield (
            f"Bent by {100 * share:g}%, JPEG 90",
            saved(bent(copy, share, shoot.seed()), "jpeg", 90),
            1,
        )


def outcomes(options, number, path):
    """Return each leak's row, how many took part, their scores, and how many others were named."""
    shoot, results = Shoot(path, options.seed, options.strength), []
    edits = VIDEOSEAL_EDITS[number % options.deal :: options.deal]
    for row, leak, count in harness.some(leaks(shoot, edits)):
        trace, guilty = shoot.trace(leak, informed=not options.blind), shoot.guilty[:count]
        right = [match.score for match in trace.matches if match.recipient in guilty]
        results.append((row, count, right, len(trace.matches) - len(right)))
    missed = [row for row, count, right, _ in results if len(right) < count]
    print(f"{path.name}: missed {missed}, innocent {sum(r[3] for r in results)}", flush=True)
    return results


def main():
    parser = photos.parser(__doc__, "images/clic-untuned")
    parser.add_argument("--strength", default="invisible")
    parser.add_argument("--blind", action="store_true", help="trace without the original")
    parser.add_argument("--every", type=int, default=1, help="use every nth photo")
    parser.add_argument(
        "--deal", type=int, default=harness.sized(1, 100), help="give a photo every nth suite edit"
    )
    parser.add_argument("--processes", type=int, help="one for each core if left out")
    options = parser.parse_args()
    with ProcessPoolExecutor(options.processes) as pool:
        work = functools.partial(outcomes, options)
        results = list(pool.map(work, itertools.count(), paths_in(options.folder, options.every)))

    took_part, named, scores = (collections.defaultdict(kind) for kind in (int, int, list))
    accused = 0
    for row, count, right, wrong in itertools.chain(*results):
        took_part[row] += count
        named[row] += len(right)
        scores[row] += right
        accused += wrong
    rows, targets = [], BLIND_TARGETS if options.blind else TARGETS
    for row, count in took_part.items():
        least = next(share for start, share in targets.items() if row.startswith(start))
        title = f"{row} (median score {np.median(scores[row] or [math.nan]):.0f})"
        rows.append(harness.share_row(title, named[row], count, at_least=least))
    return harness.report([*rows, harness.Row("Innocent names", accused, "", at_most=0)])


if __name__ == "__main__":
    raise SystemExit(main())

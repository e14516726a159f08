"""Can a recipient shake a trace off, or turn it on a colleague? They know all but the key.

The photos are cut to one size and marked under one key, as a shoot is. The first table has the
attacks that cost a picture nothing. The second raises each attack until it wins, and gives the PSNR
against the original at which it first does.
"""

import collections
import functools
import itertools
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from PIL import Image, ImageOps

from benchmarks import harness, photos
from benchmarks.tracing import NAMES, from_levels, mean_of, paths_in, shrunk
from spreadmark import photo
from spreadmark.photo._edits.basic import saved
from spreadmark.photo._edits.bending import bent
from tests import leaker
from tests.pictures import opened, psnr

SIZE, HELD = harness.sized(((1500, 1000), 25), ((384, 256), 4))
LEAKER, OTHER, ALLIES = NAMES[17], NAMES[300], NAMES[20:27]
POORER = ((1500, 50), (900, 50), (640, 50), (480, 40), (360, 30), (280, 30), (200, 30), (140, 30))


class Shoot:
    def __init__(self, paths, seed):
        self.key = f"shoot {seed}"
        cut = [ImageOps.fit(photos.displayed(path.read_bytes()), SIZE) for path in paths]
        # A small folder is filled up with its pictures turned over.
        turns = (Image.ROTATE_180, Image.FLIP_LEFT_RIGHT, Image.FLIP_TOP_BOTTOM)
        more = (picture.transpose(turn) for turn in itertools.cycle(turns) for picture in cut)
        self.originals = cut + list(itertools.islice(more, max(0, HELD - len(cut))))

    @functools.cache  # noqa: B019 (a process has one shoot)
    def copy(self, number, name=LEAKER, *, has_layer=True):
        """Without its layer, it is a copy as earlier releases made them."""
        content = (
            {"recipient": name} if has_layer else {"payload": photo.recipient_id(name, self.key)}
        )
        options = {"key": self.key, "strength": "invisible", "format": "tiff"}
        return photo.embed(self.originals[number], **content, **options).to_pil()

    @functools.cache  # noqa: B019
    def _sums(self, number, name, has_layer):
        return leaker.fold_sums(self.copy(number, name, has_layer=has_layer))

    def tiles(self, first, count, name=LEAKER, *, has_layer=True):
        numbers = ((first + step) % len(self.originals) for step in range(count))
        return leaker.tiles_of(self._sums(number, name, has_layer) for number in numbers)

    def outcome(self, number, leak, guilty=(LEAKER,)):
        """Return whether anyone guilty is named, how many others are, and the leak's PSNR."""
        original = self.originals[number]
        leak = leak if isinstance(leak, bytes) else saved(leak, "jpeg", 90)
        trace = photo.trace(leak, NAMES, key=self.key, original=original)
        named = {match.recipient for match in trace.matches}
        quality = psnr(opened(leak).resize(SIZE, Image.LANCZOS), original)
        return bool(named & set(guilty)), len(named - set(guilty)), quality


def costless(shoot, number):
    """Yield a row, the share of leakers that it must name, and a leak."""
    copy = shoot.copy(number)
    for count in (1, 10, HELD):
        bare = leaker.folded_out(copy, shoot.tiles(number, count))
        yield f"Folded out, from {count}", 95, bare
    for count in (1, 3):
        framed = leaker.planted(bare, shoot.tiles(number + 1, count, OTHER))
        yield f"That, with another's tile from {count} of their pictures", 90, framed
    yield "That, bent by 1%", 90, bent(framed, 0.01, number)
    yield "That, at 900 pixels", 90, shrunk(framed, 900, 90)
    old = shoot.tiles(number + 1, 3, OTHER, has_layer=False)
    yield "Folded out, with another's tile from an earlier release", 90, leaker.planted(bare, old)
    modelled = leaker.Model(copy).folded_out(shoot.tiles(number, HELD))
    yield "Folded out with our mask and shaping", 95, modelled
    theirs = leaker.Model(shoot.copy((number + 1) % HELD, OTHER)).mark_estimate(3)
    yield "That, with the grain of another's picture", 90, leaker.plus(modelled, 2 * theirs)
    yield (
        "The picture bent by 0.2% under its grain",
        90,
        leaker.grafted(copy, lambda one: bent(one, 0.002, 1)),
    )
    yield "Its middle ninth moved under its grain", 90, leaker.grafted(copy, with_its_middle_moved)


def ladders(shoot, number):
    """Yield an attack, those who take part, and its leaks from the mildest on."""
    copy = shoot.copy(number)
    model, alone = leaker.Model(copy), [LEAKER]
    bare = model.folded_out(shoot.tiles(number, HELD))

    def denoised(image, powers):
        own = leaker.Model(image)
        return (leaker.plus(image, -own.mark_estimate(power)) for power in powers)

    def poorer(image):
        return (shrunk(image, side, quality) for side, quality in POORER)

    yield "Denoise", alone, denoised(bare, (3, 10, 30, 100, 300, 1000, 10_000))
    estimate = leaker.Model(bare).mark_estimate(1)
    beyond = (leaker.plus(bare, -times * estimate) for times in (1.5, 2, 2.5, 3, 4, 6))
    yield "Subtract more than the denoiser would", alone, beyond
    noise = model.noise(number)
    yield (
        "Add noise shaped like the mark",
        alone,
        (leaker.plus(bare, level * noise) for level in (3, 5, 7, 10, 14, 20)),
    )
    yield "Shrink and compress", alone, poorer(bare)
    for count in (2, 4, 8):
        group = [LEAKER, *ALLIES[: count - 1]]
        copies = [shoot.copy(number, name) for name in group]
        stack = np.array(copies, np.float32)
        mixes = {"mean": mean_of(copies)}
        if count == 4:
            mixes["max + min − median"] = from_levels(
                stack.max(0) + stack.min(0) - np.median(stack, 0)
            )
        for name, mix in mixes.items():
            mix = leaker.Model(mix).folded_out(leaker.folded([mix]))
            yield (
                f"The {name} of {count}, then shrink and compress",
                group,
                itertools.chain([mix], poorer(mix)),
            )
    for kind, has_layer in (("another's tile", True), ("an earlier release's tile", False)):
        tiles = shoot.tiles(number + 1, 3, OTHER, has_layer=has_layer)
        yield f"Plant {kind}, then shrink and compress", alone, poorer(leaker.planted(bare, tiles))
    faint = (
        leaker.planted(copy, tiles, level)
        for tiles in [shoot.tiles(number + 1, 3, OTHER)]
        for level in (0.05, 0.1, 0.2)
    )
    yield "Plant another's tile faintly", alone, faint


def with_its_middle_moved(picture):
    (width, height), moved = picture.size, picture.copy()
    box = width // 3, height // 3, 2 * width // 3, 2 * height // 3
    moved.paste(picture.crop(box), (box[0] + width // 80, box[1] + height // 200))
    return moved


def other_frames(picture, another):
    """Yield pictures that a mark is moved to: another, and simulated frames of the same scene."""
    width, height = picture.size

    def reframed(zoom, x, y):
        matrix = zoom, 0, x + (1 - zoom) * width / 2, 0, zoom, y + (1 - zoom) * height / 2
        return picture.transform(picture.size, Image.AFFINE, matrix, Image.BICUBIC)

    yield from (another, reframed(1, 0.03 * width, 0.01 * height), reframed(0.985, 0, 0))
    yield from (reframed(1, 0.002 * width, 0.001 * height), bent(picture, 0.003, 1))
    yield with_its_middle_moved(picture)


@functools.cache
def _shoot(paths, seed):
    return Shoot(paths, seed)


def attacked(paths, options, number):
    shoot, counts, wins = _shoot(paths, options.seed), {}, {}
    for row, least, leak in harness.some(costless(shoot, number)):
        counts[row, least] = shoot.outcome(number, leak)
    if number % options.ladder_every:
        return counts, wins, []
    for row, guilty, leaks in harness.some(ladders(shoot, number)):
        # An attack wins when it names nobody guilty, or anyone else.
        outcomes = (shoot.outcome(number, leak, guilty) for leak in harness.first(leaks))
        wins[row] = next((one for one in outcomes if one[1] or not one[0]), None)
    original, moved = shoot.originals[number], []
    for has_layer in (True, False):
        mark = np.asarray(shoot.copy(number, has_layer=has_layer), np.float32) - np.asarray(
            original
        )
        for frame in harness.first(other_frames(original, shoot.originals[number - 1])):
            leak = shrunk(from_levels(np.asarray(frame) + mark), 1280, 90)
            moved.append(shoot.outcome(number, leak)[0])
    return counts, wins, moved


def main():
    parser = photos.parser(__doc__, "images/clic-untuned")
    parser.add_argument("--every", type=int, default=1, help="attack every nth photo")
    parser.add_argument("--ladder-every", type=int, default=1, help="the same, for the slow part")
    options = parser.parse_args()
    paths = tuple(paths_in(options.folder))
    with ProcessPoolExecutor() as pool:
        work = functools.partial(attacked, paths, options)
        results = list(pool.map(work, range(0, len(paths), options.every)))

    counts, wins, rows = collections.defaultdict(list), collections.defaultdict(list), []
    for own_counts, own_wins, _ in results:
        for table, own in ((counts, own_counts), (wins, own_wins)):
            for row, outcome in own.items():
                table[row].append(outcome)
    for (row, least), outcomes in counts.items():
        named, _, quality = zip(*outcomes, strict=True)
        title = f"{row} ({np.median(quality):.0f} dB)"
        rows.append(harness.share_row(title, sum(named), len(named), at_least=least))
    accused = sum(outcome[1] for outcomes in counts.values() for outcome in outcomes)
    rows.append(harness.Row("Others named in these", accused, "", at_most=0))
    moved = [named for _, _, own in results for named in own]
    title = "Named for their exact mark, moved to another picture or frame"
    rows.append(harness.share_row(title, sum(moved), len(moved), at_most=0))

    lines = []
    for row, outcomes in wins.items():
        won = [outcome for outcome in outcomes if outcome]
        decibels = [outcome[2] for outcome in won]
        framed = sum(outcome[1] > 0 for outcome in won)
        cells = [f"{pick(decibels):.0f}" if won else "" for pick in (np.median, max)]
        lines.append((row, f"{len(won)} of {len(outcomes)}", *cells, framed))
    heads = ["After folding out", "Won", "At a median PSNR of", "At most", "Another was named"]
    status = harness.report(rows)
    print(f"\n{harness.markdown(heads, lines)}")
    return status


if __name__ == "__main__":
    sys.exit(main())

"""Whether verdicts are true: with no original, with a wrong one, and with several pictures."""

import collections
import functools
import itertools
from concurrent.futures import ProcessPoolExecutor

from PIL import Image, ImageEnhance, ImageOps

from benchmarks import harness, photos
from benchmarks.tracing import NAMES, Shoot, paths_in, shrunk
from spreadmark import photo
from spreadmark.photo._edits.basic import cropped, saved, scaled
from tests import leaker

# The percentage that must be matches, by how a row's name begins.
TARGETS = {
    "No original, 1080": 93,
    "No original, a colleague": 86,
    "No original": None,
    "A crop": None,
    "": 93,
}


def _on_a_page(*images):
    images = [scaled(image, 1000 / max(image.size)) for image in images]
    page = Image.new("RGB", (1040 * len(images) + 90, 1200), (246, 246, 246))
    for place, image in enumerate(images):
        page.paste(image, (61 + 1040 * place, 113))
    return saved(page, "jpeg", 90)


def _cloned(image):
    image, (width, height) = image.copy(), image.size
    image.paste(image.crop((0, 0, width // 10, height // 10)), (width // 2, height // 2))
    return image


def _with_inset(image, inset):
    image = image.copy()
    image.paste(scaled(inset, 0.35 * min(image.size) / min(inset.size)), (60, 60))
    return saved(image, "jpeg", 90)


def cases(shoot, other):
    """Yield a row's name, a leak, its originals, and who took part."""
    (copy, second), original, (name, its_name, colleague) = (
        shoot.copies(2),
        shoot.original,
        shoot.guilty[:3],
    )
    mark = functools.partial(photo.embed, key=shoot.key, recipient=colleague, strength="invisible")
    published, theirs = (mark(one).to_pil() for one in (other.resize(copy.size), other))
    stripped = leaker.folded_out(copy, leaker.folded([copy]))
    forgery = leaker.planted(stripped, leaker.folded([published]))
    gamma = copy.point([round(255 * (level / 255) ** 0.8) for level in range(256)] * 3)
    blind = {
        "1080 JPEG 75": shrunk(copy, 1080, 75),
        "a colleague's tile planted": saved(forgery, "jpeg", 90),
        "the tile folded out": saved(stripped, "jpeg", 90),
        "640 JPEG 75": shrunk(copy, 640, 75),
        "gamma 0.8, 1080 JPEG 75": shrunk(gamma, 1080, 75),
        "mirrored, 1080 JPEG 75": shrunk(ImageOps.mirror(copy), 1080, 75),
        "turned by 12°, JPEG 90": saved(copy.rotate(12, Image.BICUBIC, True), "jpeg", 90),
        "1000 pixels on a page": _on_a_page(copy),
    }
    yield from ((f"No original, {row}", leak, None, [name]) for row, leak in blind.items())

    wrong = {
        "30% brighter": ImageEnhance.Brightness(original).enhance(1.3),
        "1% cloned": _cloned(original),
        "trimmed by 3%": cropped(original, 0.97**2),
        "black and white": original.convert("L"),
        "turned": original.rotate(90, expand=True),
    }
    whole, part = shrunk(copy, 1080, 75), shrunk(cropped(copy, 0.6), 1080, 75)
    for row, given in wrong.items():
        yield f"The original {row}", whole, given, [name]
        if row != "trimmed by 3%":
            yield f"A crop, with the original {row}", part, given, [name]
    both = [original, other]
    yield "A marked copy beside the master", part, [second, original], [name]
    yield "Two photos on a page", _on_a_page(copy, theirs), both, [name, colleague]
    yield "Another photo as an inset", _with_inset(copy, theirs), both, [name, colleague]
    yield "A second copy as an inset", _with_inset(copy, second), original, [name, its_name]


def outcomes(options, path, other):
    """Return each case's row, how many took part, were matched and were leads, and wrong names."""
    shoot, results = Shoot(path, options.seed), []
    made = cases(shoot, photos.displayed(other.read_bytes()))
    for row, leak, originals, guilty in harness.some(made):
        if options.only in row:
            trace = photo.trace(leak, NAMES, key=shoot.key, original=originals)
            matches, leads = ({m.recipient for m in some} for some in (trace.matches, trace.leads))
            right = len(matches & set(guilty)), len(leads & set(guilty))
            results.append((row, len(guilty), *right, len(matches - set(guilty))))
    print(f"{path.name}: missed {[r[0] for r in results if r[2] < r[1]]}", flush=True)
    return results


def main():
    parser = photos.parser(__doc__, "images/clic-untuned", tiny_count=2)
    parser.add_argument("--every", type=int, default=1, help="use every nth photo")
    parser.add_argument("--only", default="", help="run the rows whose names hold this")
    options = parser.parse_args()
    paths = paths_in(options.folder, options.every)
    with ProcessPoolExecutor() as pool:
        results = pool.map(
            functools.partial(outcomes, options), harness.first(paths), paths[1:] + paths[:1]
        )
        totals = collections.defaultdict(lambda: (0, 0, 0, 0))
        for row, *counts in itertools.chain(*results):
            totals[row] = tuple(map(sum, zip(totals[row], counts, strict=True)))
    rows = [
        harness.share_row(
            f"{row} ({leads} more as leads)",
            matched,
            count,
            at_least=next(share for start, share in TARGETS.items() if row.startswith(start)),
        )
        for row, (count, matched, leads, _) in totals.items()
    ]
    accused = sum(wrong for *_, wrong in totals.values())
    return harness.report([*rows, harness.Row("Innocent matches", accused, "", at_most=0)])


if __name__ == "__main__":
    raise SystemExit(main())

"""How visible each strength is in a folder of PNGs, and whether small copies are still read.

The score is SSIMULACRA2, which takes some seconds a picture. The targets were set for the 26 CLIC
pictures.
"""

import io
import statistics
import sys

from PIL import Image
from ssimulacra2 import compute_ssimulacra2

from benchmarks import harness, photos
from benchmarks.harness import Row
from spreadmark import photo
from tests.pictures import opened, saved

SOURCES = {"lossless": ("TIFF", {}), "JPEG-92": ("JPEG", {"quality": 92})}
SMALL_COPIES = ((1080, "JPEG", 70), (1080, "WEBP", 75), (640, "JPEG", 75), (400, "JPEG", 75))
COPY_NAMES = [f"{side} {name} {quality}" for side, name, quality in SMALL_COPIES]
# The least mean score, and the least score of any picture.
LEAST_SCORES = {"invisible": (90, 86), "robust": (79, 72)}
# The least share of each small copy that is read. A count is held to the nearest whole picture.
LEAST_READ = {
    "invisible": (25 / 26, 24 / 26, 24 / 26, None),
    "robust": (25 / 26, 24 / 26, 24 / 26, 21 / 26),
}


def score(original, marked):
    return compute_ssimulacra2(io.BytesIO(original), io.BytesIO(marked))


def small_copy(image, side, name, quality):
    scale = min(1, side / max(image.size))
    size = round(image.width * scale), round(image.height * scale)
    return saved(image.resize(size, Image.LANCZOS), name, quality=quality)


def measure(file, key, payload, strength, is_scored):
    """Return the PSNR, the score and whether each small copy is read, and if the mark is frail."""
    marked = photo.embed(file, key=key, payload=payload, strength=strength)
    shown = opened(marked.data).convert("RGB")
    copies = (small_copy(shown, *copy) for copy in SMALL_COPIES)
    reads = [photo.decode(copy, key=key).payload == payload for copy in copies]
    return (
        marked.psnr,
        score(file, marked.data) if is_scored else None,
        *reads,
        "mark_is_frail" in marked.notices,
    )


def targets(strength, source, scores, reads):
    title = f"{strength}, {source}"
    if None not in scores:
        mean, least = LEAST_SCORES[strength]
        yield Row(f"{title}: mean score", statistics.mean(scores), "", at_least=mean)
        yield Row(f"{title}: least score", min(scores), "", at_least=least)
    for copy, read, share in zip(COPY_NAMES, reads, LEAST_READ[strength], strict=True):
        if share:
            yield Row(f"{title}: {copy} read", sum(read), "", at_least=round(share * len(read)))


def main():
    parser = photos.parser(__doc__)
    parser.add_argument("--strength", nargs="+", choices=LEAST_SCORES, default=list(LEAST_SCORES))
    parser.add_argument("--no-scores", action="store_true", help="only read the small copies")
    parser.add_argument("--source", nargs="+", choices=SOURCES, default=list(SOURCES))
    arguments = parser.parse_args()
    pictures = {
        path.name: opened(path.read_bytes()).convert("RGB")
        for path in sorted(arguments.folder.glob("*.png"))
    }
    if not pictures:
        raise SystemExit(f"There are no PNGs in {arguments.folder}.")
    lines, rows = [], []
    for source in arguments.source:
        name, options = SOURCES[source]
        files = {title: saved(image, name, **options) for title, image in pictures.items()}
        for strength in arguments.strength:
            results = [
                measure(
                    file,
                    *photos.secret(arguments.seed, title, 16),
                    strength,
                    not arguments.no_scores,
                )
                for title, file in files.items()
            ]
            psnrs, scores, *reads, frail = zip(*results, strict=True)
            summary = "" if None in scores else f"{statistics.mean(scores):.1f} ({min(scores):.1f})"
            psnr = f"{statistics.mean(psnrs):.1f}"
            lines.append([strength, source, psnr, summary, *map(sum, reads), sum(frail)])
            rows += targets(strength, source, scores, reads)
            unwarned = sum(not (read or told) for read, told in zip(reads[1], frail, strict=True))
            title = f"{strength}, {source}: lost in {COPY_NAMES[1]} with no notice"
            rows.append(Row(title, unwarned, "", at_most=0))
    heads = ["Strength", "In and out", "Mean PSNR", "Mean score (least)", *COPY_NAMES, "Frail"]
    print(f"Of {len(pictures)} pictures\n\n{harness.markdown(heads, lines)}\n")
    return harness.report(rows)


if __name__ == "__main__":
    sys.exit(main())

"""How visible each strength is in a folder of PNGs, and whether small copies are still read.

The score is SSIMULACRA2, from the package of that name (`pip install ssimulacra2`), which takes
some seconds a picture. To measure an earlier release, copy this file among its benchmarks.
"""

import io
import statistics

from PIL import Image

from benchmarks import harness, photos
from spreadmark import photo
from tests.pictures import opened, saved

SOURCES = {"lossless": ("TIFF", {}), "JPEG-92": ("JPEG", {"quality": 92})}
SMALL_COPIES = ((1080, "JPEG", 70), (1080, "WEBP", 75), (640, "JPEG", 75), (400, "JPEG", 75))


def score(original, marked):
    from ssimulacra2 import compute_ssimulacra2

    return compute_ssimulacra2(io.BytesIO(original), io.BytesIO(marked))


def small_copy(image, side, name, quality):
    scale = min(1, side / max(image.size))
    size = round(image.width * scale), round(image.height * scale)
    return saved(image.resize(size, Image.LANCZOS), name, quality=quality)


def measure(file, key, payload, strength, is_scored):
    """Return the PSNR, the score and whether each small copy is read."""
    options = {} if strength == "robust" else {"strength": strength}
    marked = photo.embed(file, key=key, payload=payload, **options)
    shown = opened(marked.data).convert("RGB")
    copies = (small_copy(shown, *copy) for copy in SMALL_COPIES)
    reads = [photo.decode(copy, key=key).payload == payload for copy in copies]
    return marked.psnr, score(file, marked.data) if is_scored else None, *reads


def main():
    parser = photos.parser(__doc__)
    parser.add_argument("--strength", nargs="+", default=["invisible", "robust"])
    parser.add_argument("--no-scores", action="store_true", help="only read the small copies")
    parser.add_argument("--source", nargs="+", choices=SOURCES, default=list(SOURCES))
    arguments = parser.parse_args()
    pictures = {
        path.name: opened(path.read_bytes()).convert("RGB")
        for path in sorted(arguments.folder.glob("*.png"))
    }
    lines = []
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
            psnrs, scores, *reads = zip(*results, strict=True)
            summary = "" if None in scores else f"{statistics.mean(scores):.1f} ({min(scores):.1f})"
            psnr = f"{statistics.mean(psnrs):.1f}"
            lines.append([strength, source, psnr, summary, *map(sum, reads)])
    heads = ["Strength", "In and out", "Mean PSNR", "Mean score (least)"]
    heads += [f"{side} {name} {quality}" for side, name, quality in SMALL_COPIES]
    print(f"Of {len(pictures)} pictures\n\n{harness.markdown(heads, lines)}")


if __name__ == "__main__":
    main()

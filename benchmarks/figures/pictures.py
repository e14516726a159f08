"""The paper's three figures of images."""

import base64
import io
from pathlib import Path

from PIL import Image

from benchmarks.figures import Figure
from spreadmark import binary

PHOTO = Path(__file__).with_name("camera.png")
SIDE, GAP = 256, 16
JPEG_QUALITY = 50


def parities():
    with Image.open(PHOTO) as whole:
        photo = whole.reduce(2)
    photo.save(jpeg := io.BytesIO(), "JPEG", quality=JPEG_QUALITY)
    return {
        "A photo (Lav Varshney, CC0)": photo,
        "Its parity": binary.to_pil(binary.binarize(photo)),
        f"Its parity after JPEG, quality {JPEG_QUALITY}": binary.to_pil(binary.binarize(jpeg)),
    }


def samples(prior, *alphas):
    planes = {alpha: binary.sample(prior=prior, alpha=alpha, seed=1) for alpha in alphas}
    # A plane and its negative are equally likely. The mostly white one is shown.
    return {f"α₀ = {a:g}": binary.to_pil(p if p.sum() > 0 else -p) for a, p in planes.items()}


def row(title, images):
    width, height = len(images) * (SIDE + GAP) + GAP, SIDE + 76
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" role="img" font-family="sans-serif" font-size="13">',
        f"<title>{title}</title>",
        '<rect width="100%" height="100%" fill="white"/>',
        f'<text x="{GAP}" y="26" font-size="16" font-weight="bold">{title}</text>',
    ]
    for index, (caption, image) in enumerate(images.items()):
        parts += framed(image, GAP + index * (SIDE + GAP), 42, SIDE, f"({'abc'[index]}) {caption}")
    return "\n".join([*parts, "</svg>\n"])


def framed(image, left, top, side, caption):
    """Return the elements of a square picture with a caption under it."""
    image.save(file := io.BytesIO(), "PNG", optimize=True)
    place = f'x="{left}" y="{top}" width="{side}" height="{side}"'
    return [
        f'<image {place} style="image-rendering:pixelated" '
        f'href="data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"/>',
        f'<rect {place} fill="none" stroke="#555555"/>',
        f'<text x="{left}" y="{top + side + 20}">{caption}</text>',
    ]


def figure(title, images, *arguments):
    return Figure(lambda _: row(title, images(*arguments)), {})


FIGURES = {
    "figure-1": figure("Fig. 1. A natural image and its parity images", parities),
    "figure-2": figure("Fig. 2. Infinite-range images", samples, "infinite_range", 1, 1.5, 2),
    "figure-6": figure("Fig. 6. Ising images, after 20 sweeps", samples, "ising", 0.4, 1.5, 10),
}

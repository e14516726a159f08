"""The paper's plot for a photograph, with the picture marked, attacked and restored beside it."""

import numpy as np
from PIL import Image

from benchmarks.figures import Figure
from benchmarks.figures.pictures import GAP, PHOTO, framed
from benchmarks.harness import sized
from spreadmark import natural
from tests.pictures import psnr

NAME = "natural camera rate 0.125 psnr 36"
PSNR, SIGMAS, SHOWN_SIGMA, TRIALS = 36, sized(range(11), (0, 6)), 6, sized(8, 1)
DECODERS = "correlation", "one_round", "blind", "informed"
DETAIL, ZOOM = sized((190, 90, 280, 180), (0, 0, 90, 90)), 2
CHART_WIDTH, WIDTH, HEIGHT, TOP = 730, 1140, 476, 40


def photo():
    with Image.open(PHOTO) as file:
        return file.reduce(sized(1, 4))


def measure():
    return natural.simulate(
        [photo()], psnrs=[PSNR], sigmas=SIGMAS, decoders=DECODERS, trials=TRIALS, seed=1
    ).to_dict()


def stages():
    """Return the picture at each stage, by its caption."""
    original = photo()
    bits = np.random.default_rng(1).integers(2, size=original.width * original.height // 8)
    marked = natural.embed(original, key="figure", bits=bits, psnr=PSNR)
    noisy = natural.attack(marked, sigma=SHOWN_SIGMA, seed=1)
    decoded = natural.decode(
        noisy, key="figure", psnr=PSNR, bit_count=len(bits), include_image=True
    )
    later = {
        "(b) Marked": marked,
        f"(c) Attacked, σ = {SHOWN_SIGMA}": noisy,
        "(d) Restored": decoded,
    }
    images = {caption: result.to_pil() for caption, result in later.items()}
    scored = {f"{name}: {psnr(original, one):.1f} dB": one for name, one in images.items()}
    return {"(a) By Lav Varshney, CC0": original} | scored


def draw(kept):
    points = tuple(natural.Point(**point) for point in kept[NAME]["points"])
    chart = natural.Simulation(**kept[NAME] | {"points": points}).to_svg(heading="A photograph.")
    side = ZOOM * (DETAIL[2] - DETAIL[0])
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" '
        f'viewBox="0 0 {WIDTH} {HEIGHT}" role="img" font-family="sans-serif" font-size="13">',
        "<title>Error rates on a photograph, and the picture at each stage</title>",
        '<rect width="100%" height="100%" fill="white"/>',
        chart,
    ]
    for index, (caption, image) in enumerate(stages().items()):
        row, column = divmod(index, 2)
        left, top = CHART_WIDTH + column * (side + GAP), TOP + row * (side + 2 * GAP)
        parts += framed(image.crop(DETAIL), left, top, side, caption)
    return "\n".join([*parts, "</svg>\n"])


FIGURES = {"natural": Figure(draw, {NAME: measure})}

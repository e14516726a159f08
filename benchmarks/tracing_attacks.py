"""What someone without the key can do: fold a mark out, or move it to another picture."""

import collections
import itertools

import numpy as np
import scipy.fft
from PIL import Image
from scipy.ndimage import gaussian_filter, uniform_filter

from benchmarks import harness, photos
from benchmarks.tracing import Shoot, from_levels, paths_in, shrunk
from spreadmark._images import read_picture
from spreadmark.photo._edits.basic import saved
from spreadmark.photo._format.placement import PERIODS, period_index
from spreadmark.photo._format.tile import INNER_RADIUS, OUTER_RADIUS
from spreadmark.photo._marking.mask import expected_mask
from tests.pictures import psnr


def folded_out(copy, *, knows_the_mask):
    """Estimate the tile by weighted least squares over its repeats, and subtract it."""
    luma, period = np.asarray(copy.convert("F")), PERIODS[period_index(*copy.size)]
    mask = np.ones_like(luma)
    if knows_the_mask:
        cells = expected_mask(read_picture(saved(copy, "tiff")), period)
        rows, columns = np.multiply(cells.amplitudes.shape, cells.cell)
        wide = Image.fromarray(cells.amplitudes).resize((columns, rows), Image.BILINEAR)
        mask = np.pad(wide, ((0, copy.height - rows), (0, copy.width - columns)), "edge")
    sigma = period / 50
    detail = luma - gaussian_filter(luma, sigma)
    weights = mask / (uniform_filter(detail**2, period // 20) + 1)
    places = (
        np.arange(copy.height)[:, None] % period * period + np.arange(copy.width) % period
    ).ravel()
    tile = np.bincount(places, (weights * detail).ravel()) / np.bincount(
        places, (weights * mask).ravel()
    )

    v, u = np.meshgrid(*2 * [scipy.fft.fftfreq(period, 1 / period)], indexing="ij")
    radius = np.hypot(u, v).clip(1)
    kept = 1 - np.exp(-2 * (np.pi * sigma * radius / period) ** 2)
    in_band = (radius >= INNER_RADIUS) & (radius < OUTER_RADIUS)
    tile = scipy.fft.ifft2(scipy.fft.fft2(tile.reshape(period, period)) * in_band / kept).real
    # Without dither, rounding would put back whatever is under half a grey level.
    dither = np.random.default_rng(0).uniform(-0.5, 0.5, luma.shape)
    estimate = mask * tile.ravel()[places].reshape(luma.shape)
    return from_levels(np.asarray(copy) - (estimate + dither).astype(np.float32)[..., None])


def other_frames(picture, another, random):
    """Yield pictures that the mark is moved to: another, and simulated frames of the same scene."""
    width, height = picture.size

    def reframed(zoom, x, y):
        matrix = zoom, 0, x + (1 - zoom) * width / 2, 0, zoom, y + (1 - zoom) * height / 2
        return picture.transform(picture.size, Image.AFFINE, matrix, Image.BICUBIC)

    yield "Another picture", another.resize(picture.size)
    yield "The scene, panned by 3%", reframed(1, 0.03 * width, 0.01 * height)
    yield "The scene, panned by 0.2%", reframed(1, 0.002 * width, 0.001 * height)
    yield "The scene, zoomed by 1.5%", reframed(0.985, 0, 0)
    moved, (left, top) = picture.copy(), (width // 3, height // 3)
    moved.paste(
        picture.crop((left, top, 2 * left, 2 * top)), (left + width // 80, top + height // 200)
    )
    yield "The scene, its middle ninth moved by 1%", moved

    nodes = np.dstack(np.meshgrid(np.linspace(0, width, 7), np.linspace(0, height, 7))).round()
    sources = nodes + random.normal(0, 0.003 * width, nodes.shape)
    mesh = [
        (
            np.append(nodes[y, x], nodes[y + 1, x + 1]).astype(int).tolist(),
            sources[(y, y + 1, y + 1, y), (x, x, x + 1, x + 1)].ravel().tolist(),
        )
        for y, x in itertools.product(range(6), repeat=2)
    ]
    yield (
        "The scene, with parallax of 0.3%",
        picture.transform(picture.size, Image.MESH, mesh, Image.BICUBIC),
    )


def main():
    parser = photos.parser(__doc__)
    parser.add_argument("--every", type=int, default=1, help="use every nth photo")
    options = parser.parse_args()
    paths = paths_in(options.folder, options.every)
    folds, moves = collections.defaultdict(list), collections.defaultdict(list)
    for path, next_path in zip(paths, [*paths[1:], paths[0]], strict=True):
        shoot = Shoot(path, options.seed)
        for row, knows in (("Folding", False), ("Folding with the mask", True)):
            leak = folded_out(shoot.copy, knows_the_mask=knows)
            traces = [shoot.trace(saved(leak, "jpeg", 90), informed=way) for way in (True, False)]
            named = [[m.recipient for m in trace.matches] == shoot.guilty[:1] for trace in traces]
            folds[row].append((*named, psnr(leak, shoot.original)))

        mark = np.asarray(shoot.copy, np.float32) - np.asarray(shoot.original)
        another = photos.displayed(next_path.read_bytes())
        for row, frame in other_frames(shoot.original, another, shoot.random):
            trace = shoot.trace(shrunk(from_levels(np.asarray(frame) + mark), 1280, 90))
            moves[row].append((trace.found, trace.same_picture))
            if trace.same_picture:
                print(f"{path.name}: {row}: {trace}", flush=True)

    lines = [
        (row, *np.sum(results, axis=0)[:2].astype(int), f"{np.median(results, axis=0)[2]:.0f}")
        for row, results in folds.items()
    ]
    heads = [f"Of {len(paths)}", "Named with the original", "Named without", "Median PSNR, dB"]
    print(harness.markdown(heads, lines), end="\n\n")
    lines = [(row, *np.sum(results, axis=0)) for row, results in moves.items()]
    print(harness.markdown([f"Of {len(paths)}, moved to", "Named", "Same picture"], lines))


if __name__ == "__main__":
    main()

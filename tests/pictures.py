"""Pictures made from a seed, so that most tests need no outside images."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFilter
from pillow_heif import register_heif_opener

register_heif_opener()


def saved(image, name="PNG", **options):
    file = io.BytesIO()
    image.save(file, name, **options)
    return file.getvalue()


def opened(data):
    image = Image.open(io.BytesIO(data))
    image.load()
    return image


def scene(width, height, seed=0):
    """Overlapping discs of all sizes with some grain, which have the statistics of a photo."""
    rng = np.random.default_rng(seed)
    image = Image.new("RGB", (width, height), (120, 140, 170))
    draw = ImageDraw.Draw(image)
    radii = np.sqrt(width * height) / 150 / np.sqrt(rng.uniform(0.0006, 1, 2500))
    for radius in sorted(radii, reverse=True):
        x, y = rng.uniform(0, width), rng.uniform(height / 4, height)
        colour = rng.integers(50, 190) + rng.integers(-25, 25, 3)
        draw.circle((x, y), radius, tuple(colour.tolist()))
    grain = rng.normal(0, 2, (height, width, 1))
    pixels = np.asarray(image.filter(ImageFilter.GaussianBlur(0.7))) + grain
    return Image.fromarray(pixels.clip(0, 255).astype(np.uint8))

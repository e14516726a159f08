"""Pictures made from a seed, so that most tests need no outside images."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont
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


def page(width, height, size=14):
    """Lines of black text on white."""
    rng = np.random.default_rng(size)
    image = Image.new("RGB", (width, height), "white")
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(size)
    letters = list("eeettaaoinshrdlucmfwyp     ")
    for top in range(height // 12, height - height // 12, size * 3 // 2):
        line = "".join(rng.choice(letters, int(1.8 * width / size)))
        draw.text((width // 12, top), line, "black", font)
    return image


def gradient(width, height):
    """A clear sky with no grain at all."""
    down = np.linspace((90, 140, 220), (150, 190, 240), height)[:, None]
    across = np.linspace(0, 12, width)[:, None]
    return Image.fromarray(np.rint(down + across).astype(np.uint8))


def cut_out(image):
    """The middle of an image, with a soft edge, on transparency."""
    alpha = Image.new("L", image.size)
    width, height = image.size
    ImageDraw.Draw(alpha).ellipse((width / 6, height / 6, width * 5 / 6, height * 5 / 6), 255)
    return Image.merge("RGBA", (*image.split(), alpha.filter(ImageFilter.GaussianBlur(2))))


def static(width, height, seed=0):
    """Uniform noise: the hardest host there is."""
    return Image.fromarray(np.random.default_rng(seed).integers(0, 256, (height, width, 3), "u1"))


def psnr(first, second):
    error = np.mean((np.asarray(first, np.float32) - np.asarray(second, np.float32)) ** 2)
    return 10 * np.log10(255**2 / error)

"""Pictures made from a seed, so that most tests need no outside images."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont, ImageOps
from pillow_heif import register_heif_opener

from spreadmark._imaging.maps import corners_of, homography
from spreadmark.photo._edits.basic import projected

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


def keystoned(image, share, side=0):
    """Stretch the middle of one side (top, right, bottom, left) over all of it. No border shows."""
    corners = corners_of(*image.size)
    source, ends = corners.copy(), [side, (side + 1) % 4]
    source[ends] += share * (corners[ends].mean(axis=0) - corners[ends])
    return projected(image, homography(corners, source))


def collage(images, columns, gap=0):
    """Lay out images at the size of the first, on white. Return the collage and their boxes."""
    (width, height), rows = images[0].size, -(-len(images) // columns)
    size = columns * (width + gap) + gap, rows * (height + gap) + gap
    whole, boxes = Image.new("RGB", size, "white"), []
    for place, image in enumerate(images):
        left, top = gap + place % columns * (width + gap), gap + place // columns * (height + gap)
        whole.paste(ImageOps.fit(image, (width, height)), (left, top))
        boxes.append((left, top, left + width, top + height))
    return whole, boxes


def overlap(first, second):
    """Return the area that two boxes share, over the area that they cover."""
    first, second = np.reshape(first, (2, 2)), np.reshape(second, (2, 2))
    shared = (np.minimum(first[1], second[1]) - np.maximum(first[0], second[0])).clip(0).prod()
    return shared / (np.diff(first, axis=0).prod() + np.diff(second, axis=0).prod() - shared)

"""Pictures that are not photographs, made from a seed: logos, stickers, comics, scans and so on."""

import colorsys

import numpy as np
from PIL import Image, ImageChops, ImageDraw, ImageFilter, ImageFont

from tests.pictures import saved

# Shapes are drawn this many times larger, and reduced, to give them smooth edges.
_FINE = 2
_LETTERS = list("eeettaaoinshrdlucmfwyp     ")


class _Sheet:
    """Draws at random. Places and lengths are shares of the picture's sides."""

    def __init__(self, rng, size, ground, mode="RGB"):
        self.rng, self.size = rng, np.multiply(size, _FINE)
        self._image = Image.new(mode, tuple(self.size), ground)
        self._draw = ImageDraw.Draw(self._image)

    def box(self, box, fill, ink=None, line=0.0):
        self._draw.rectangle(self._pixels(box), fill, ink, self._length(line))

    def oval(self, box, fill, ink=None, line=0.0):
        self._draw.ellipse(self._pixels(box), fill, ink, self._length(line))

    def line(self, places, ink, line):
        self._draw.line(self._pixels(places), ink, self._length(line), "curve")

    def shape(self, centre, radius, fill, ink=None, line=0.0):
        """A polygon or a rounded blob."""
        angles = np.linspace(0, 2 * np.pi, self.rng.choice([4, 5, 7, 90, 90, 90]))
        wobble = sum(self.rng.normal(0, 0.07) * np.sin(n * angles + n) for n in range(2, 6))
        turned = angles + self.rng.uniform(0, 6)
        reach = radius * (1 + wobble) * np.array([np.cos(turned), np.sin(turned)])
        places = centre + reach.T * self.size.min() / self.size
        self._draw.polygon(self._pixels(places), fill)
        if ink is not None:
            self.line(places, ink, line)

    def words(self, centre, height, ink, letters, lines=1):
        text = "\n".join("".join(self.rng.choice(_LETTERS, letters)) for _ in range(lines))
        font = ImageFont.load_default(self._length(height))
        self._draw.text(self._pixels(centre), text, ink, font, "mm", font.size // 3)

    def done(self):
        return self._image.reduce(_FINE)

    def _pixels(self, places):
        return (np.reshape(places, (-1, 2)) * self.size).ravel().tolist()

    def _length(self, share):
        return max(1, round(share * self.size.min()))


def _colour(rng):
    shade = colorsys.hsv_to_rgb(rng.random(), rng.uniform(0.15, 1), min(1, rng.uniform(0.35, 1.1)))
    return tuple(round(255 * level) for level in shade)


def _pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def _grainy(rng, image, sigma):
    levels = np.atleast_3d(image) + sigma * rng.standard_normal((*image.size[::-1], 1), np.float32)
    return Image.fromarray(np.rint(levels).clip(0, 255).astype(np.uint8).squeeze())


def logo(rng, size, ground="white"):
    sheet, radius = _Sheet(rng, size, ground, "RGB" if ground else "RGBA"), rng.uniform(0.15, 0.3)
    for share in (1, 0.6, 0.3)[: rng.integers(1, 4)]:
        sheet.shape(rng.normal((0.5, 0.4), 0.02), radius * share, _colour(rng))
    ink = "white" if ground == "black" else _pick(rng, "black", (30, 30, 40), _colour(rng))
    sheet.words((0.5, 0.82), rng.uniform(0.1, 0.16), ink, 7)
    return sheet.done()


def sticker(rng, size):
    sheet, ink = _Sheet(rng, size, 0, "RGBA"), _pick(rng, None, "black", (50, 30, 30))
    sheet.shape((0.5, 0.5), rng.uniform(0.3, 0.42), _colour(rng), "white", 0.04)
    for _ in range(rng.integers(3, 10)):
        sheet.shape(rng.uniform(0.3, 0.7, 2), rng.uniform(0.03, 0.16), _colour(rng), ink, 0.008)
    return sheet.done()


def illustration(rng, size):
    sheet, ink = _Sheet(rng, size, _colour(rng)), _pick(rng, None, None, (30, 25, 35))
    for radius in sorted(rng.uniform(0.15, 0.6, rng.integers(6, 60)) ** 2, reverse=True):
        sheet.shape(rng.random(2), radius, _colour(rng), ink, 0.003)
    return sheet.done()


def generated(rng, size):
    """An illustration as an image generator makes it: soft, shaded and not quite flat."""
    light = Image.fromarray(rng.integers(205, 256, (4, 4, 3), np.uint8)).resize(size, Image.BICUBIC)
    image = ImageChops.multiply(illustration(rng, size), light).filter(ImageFilter.BoxBlur(0.5))
    return _grainy(rng, image, rng.uniform(0.4, 2))


def comic(rng, size, fill=_colour):
    sheet, rows = _Sheet(rng, size, "white"), rng.integers(2, 4)
    for row, column in np.ndindex(rows, 2):
        panel = np.array([0.47, 0.94 / rows])
        corner = 0.04 + panel * (column, row)
        sheet.box([corner, corner + panel - 0.02], _pick(rng, "white", fill(rng)), "black", 0.004)
        for _ in range(rng.integers(4, 12)):
            centre, radius = corner + panel * rng.uniform(0.25, 0.7, 2), rng.uniform(0.02, 0.1)
            sheet.shape(centre, radius, _pick(rng, "white", fill(rng), fill(rng)), "black", 0.003)
        balloon, reach = corner + panel * (0.3, 0.2), np.array([0.11, 0.045])
        sheet.oval([balloon - reach, balloon + reach], "white", "black", 0.002)
        sheet.words(balloon, 0.018, "black", 14, 2)
    return sheet.done()


def grey_comic(rng, size):
    return comic(rng, size, lambda rng: (int(rng.choice([0, 90, 150, 200, 225])),) * 3).convert("L")


def screentone(rng, size):
    """A comic of pure black and white, whose greys are dots."""
    y, x = np.ogrid[: size[1], : size[0]]
    pitch = rng.uniform(0.6, 0.9)
    screen = 127.5 + 63 * (np.cos(pitch * (x + y)) + np.cos(pitch * (x - y)))
    return Image.fromarray(np.asarray(grey_comic(rng, size)) > screen)


def scan(rng, size, paper=None):
    """A page of text, askew and unevenly lit."""
    sheet = _Sheet(rng, size, paper or int(rng.uniform(205, 250)), "L")
    sheet.words((0.5, 0.5), 0.02, int(rng.uniform(10, 60)), 85, rng.integers(20, 42))
    image = sheet.done()
    image = image.rotate(rng.normal(0, 0.6), Image.BILINEAR, fillcolor=image.getpixel((0, 0)))
    light = Image.fromarray(rng.integers(247, 256, (3, 3), np.uint8)).resize(size, Image.BICUBIC)
    return _grainy(rng, ImageChops.multiply(image, light), rng.uniform(0.7, 4))


def chart(rng, size):
    sheet, bars = _Sheet(rng, size, _pick(rng, "white", (246, 246, 248), (24, 26, 32))), 8
    for height in np.linspace(0.2, 0.85, 6):
        sheet.line([0.08, height, 0.95, height], (170, 170, 170), 0.001)
    colours = _colour(rng), _colour(rng)
    for bar, left in enumerate(np.linspace(0.1, 0.85, bars)):
        sheet.box([left, rng.uniform(0.2, 0.7), left + 0.08, 0.85], colours[bar % 2])
        sheet.words((left + 0.04, 0.9), 0.025, (110, 110, 110), 6)
    sheet.words((0.5, 0.1), 0.05, (110, 110, 110), 30)
    return sheet.done()


def pixel_art(rng, size):
    small = illustration(rng, (size[0] // 16, size[1] // 16))
    return small.quantize(16).resize(size, Image.NEAREST)


_SQUARES = (512, 512), (800, 800), (1024, 1024), (1200, 630)
_SCREENS = (800, 600), (1024, 1024), (1344, 768), (1920, 1080)
_PAGES = (800, 1200), (1000, 1500), (1240, 1754)
KINDS = {
    "logo on white": (logo, _SQUARES),
    "logo on a colour": (
        lambda rng, size: logo(rng, size, _pick(rng, "black", _colour(rng), _colour(rng))),
        _SQUARES,
    ),
    "transparent logo": (lambda rng, size: logo(rng, size, 0), _SQUARES),
    "sticker": (sticker, _SQUARES[:3]),
    "colour comic": (comic, _PAGES),
    "grey comic": (grey_comic, _PAGES),
    "screentone": (screentone, _PAGES),
    "scan": (scan, _PAGES),
    "flat illustration": (illustration, _SCREENS),
    "generated illustration": (generated, _SCREENS),
    "small illustration": (illustration, [(256, 256), (400, 300), (480, 480)]),
    "poster": (lambda rng, size: _pick(rng, illustration, comic)(rng, size), [(2200, 3000)]),
    "chart": (chart, _SCREENS),
    "pixel art": (pixel_art, _SCREENS),
}


def artwork(kind, seed):
    """Return a file of one of the `KINDS`. One in four of those that can be a JPEG is one."""
    rng = np.random.default_rng(list(f"{kind} {seed}".encode()))
    draw, sizes = KINDS[kind]
    image = draw(rng, _pick(rng, *sizes))
    if image.mode in ("L", "RGB") and rng.random() < 0.25:
        return saved(image, "JPEG", quality=90)
    return saved(image, compress_level=3)


def levelled(image):
    """Do as ImageMagick's `-level 5%,95%`, which leaves transparency as it is."""
    curve = np.rint(np.interp(range(256), (12.75, 242.25), (0, 255))).astype(int).tolist()
    bands = image.getbands()
    return image.point([v for band in bands for v in (range(256) if band == "A" else curve)])


def everyday_copies(image):
    """Return each copy's file by name. Transparency is also flattened, on white and on black."""
    grounds = {"": image}
    if image.has_transparency_data:
        image = image.convert("RGBA")
        for colour in ("white", "black"):
            flat = Image.alpha_composite(Image.new("RGBA", image.size, colour), image)
            grounds[f" on {colour}"] = flat.convert("RGB")
    copies = {}
    for ground, shown in grounds.items():
        copies[f"JPEG{ground}"] = saved(shown.convert("RGB"), "JPEG", quality=75)
        copies[f"WebP{ground}"] = saved(shown, "WEBP", quality=75)
        copies[f"levels{ground}"] = saved(levelled(shown), "TIFF")
    return copies

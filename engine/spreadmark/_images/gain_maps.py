"""Reduce an HDR gain map to its broad areas, since at full size it is an unmarked grey photo."""

from PIL import Image, ImageFilter

from spreadmark._images.picture import Size
from spreadmark._images.tags.embedded import LARGEST_THUMBNAIL

MOST_PIXELS = 64_000_000
"""A larger map is dropped, and not decoded."""
QUALITY = 90

_TIMES_SMALLER, _SHORTEST_SIDE, _BLUR_PIXELS = 8, 8, 1


def reduced_size(gain_map: Size, picture: Size) -> Size:
    """The sides are even, which HEIC codes with no crop."""
    scale = min(LARGEST_THUMBNAIL, max(picture) / _TIMES_SMALLER, max(gain_map)) / max(gain_map)
    width, height = (max(_SHORTEST_SIDE, 2 * round(side * scale / 2)) for side in gain_map)
    return width, height


def reduced(gain_map: Image.Image, size: Size) -> Image.Image:
    """Viewers stretch a map to its picture, so each area keeps its mean gain."""
    gain_map = gain_map.convert("L" if gain_map.mode in ("L", "LA") else "RGB")
    small = gain_map.resize(size, Image.Resampling.BOX)
    return small.filter(ImageFilter.GaussianBlur(_BLUR_PIXELS))

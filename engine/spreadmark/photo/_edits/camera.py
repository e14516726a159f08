"""A simulated photograph of a screen. Real cameras differ, so the seed varies this one widely."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFilter

from spreadmark._imaging.maps import Places, affine, corners_of, project
from spreadmark.photo._edits.basic import scaled

MAX_TILT = 60
CAMERA_QUALITY = 85

_SHOT = (2000, 1500)
_MESH_STEP = 50
_SCREEN_GAMMA = 2.2

_Lens = Callable[[Places], Places]
"""Takes places in the shot to places on the screen."""


def camera_shot(
    image: Image.Image, degrees: float, seed: int | None, room: Image.Image | None = None
) -> Image.Image:
    """Photograph a picture on a screen from `degrees` to one side, in front of `room`."""
    random = np.random.default_rng(seed)
    screen, picture_corners = _screen(image.convert("RGB"), random)
    lens = _lens(picture_corners, degrees, random)
    nodes = np.mgrid[0 : _SHOT[1] + 1 : _MESH_STEP, 0 : _SHOT[0] + 1 : _MESH_STEP]
    on_screen = lens(np.dstack([nodes[1], nodes[0]]).astype(np.float64))

    seen = _through_mesh(screen.convert("RGBA"), on_screen)
    shot = (room or _room(random)).convert("RGB").resize(_SHOT, Image.Resampling.BILINEAR)
    shot.paste(seen, mask=seen)
    shot = shot.filter(ImageFilter.GaussianBlur(random.uniform(0.5, 1.3)))
    developed = _exposed(shot, on_screen, seen.getchannel("A"), random)
    return developed.filter(ImageFilter.UnsharpMask(1.5, int(random.integers(20, 100)), 0))


def _screen(image: Image.Image, random: np.random.Generator) -> tuple[Image.Image, Places]:
    """Return a monitor that shows the picture, and where the picture's corners lie on it."""
    picture = scaled(image, random.uniform(900, 1300) / max(image.size))
    left, top, right, bottom = random.integers((40, 70, 40, 30), (450, 200, 450, 160)).tolist()
    bezel = int(random.integers(10, 45))
    width, height = picture.width + left + right, picture.height + top + bottom
    is_dark = random.random() < 0.5
    paper = int(random.integers(15, 55) if is_dark else random.integers(225, 256))
    bar, ink = (paper + 25, 190) if is_dark else (paper - 30, 70)

    screen = Image.new("RGB", (width, height), (paper,) * 3)
    draw = ImageDraw.Draw(screen)
    draw.rectangle((0, 0, width, 40), (bar,) * 3)
    for line in range(top, height - 20, 26) if left > 200 else ():
        for word in range(20, int(random.integers(60, left - 60)), 44):
            draw.rectangle((word, line, word + int(random.integers(15, 38)), line + 8), (ink,) * 3)
    screen.paste(picture, (left, top))
    monitor = Image.new("RGB", (width + 2 * bezel, height + 2 * bezel), (12, 12, 14))
    monitor.paste(screen, (bezel, bezel))
    return monitor, corners_of(*picture.size) + np.array([left, top]) + bezel


def _lens(picture: Places, degrees: float, random: np.random.Generator) -> _Lens:
    """Aim a pinhole camera with barrel distortion so that the whole picture is in the shot."""
    sideways, upwards = degrees * random.choice([-1, 1]), degrees * random.uniform(-0.6, 0.6)
    if random.random() < 0.3:
        sideways, upwards = upwards, sideways
    turn = np.eye(3)
    for angle, axes in ((sideways, [0, 2]), (upwards, [1, 2]), (random.uniform(-8, 8), [0, 1])):
        cos, sin, step = math.cos(math.radians(angle)), math.sin(math.radians(angle)), np.eye(3)
        step[np.ix_(axes, axes)] = [[cos, -sin], [sin, cos]]
        turn = step @ turn
    distance = random.uniform(1.3, 3) * np.ptp(picture, axis=0).max()
    pinhole = np.column_stack([turn[:, :2], (0, 0, distance)])
    pinhole = pinhole @ affine(np.eye(2), -picture.mean(axis=0))

    shot, outline = np.array(_SHOT, np.float64), project(pinhole, picture)
    zoom = random.uniform(0.55, 0.92) * (shot / np.ptp(outline, axis=0)).min()
    room_left = shot - zoom * np.ptp(outline, axis=0)
    offset = room_left * random.uniform(0.25, 0.75, 2) - zoom * outline.min(axis=0)
    to_screen = np.linalg.inv(affine(zoom * np.eye(2), offset) @ pinhole)
    barrel = random.uniform(-0.01, 0.05)

    def lens(places: Places) -> Places:
        outwards = places - shot / 2
        radius = np.linalg.norm(outwards, axis=-1, keepdims=True) / np.linalg.norm(shot / 2)
        straight = places + barrel * radius**2 * outwards
        # Past the screen's horizon a ray never meets it, and would come back mirrored.
        meets = (straight @ to_screen[2, :2] + to_screen[2, 2])[..., None] > 0
        return np.where(meets, project(to_screen, straight), -1e5)

    return lens


def _through_mesh(screen: Image.Image, nodes: Places) -> Image.Image:
    mesh = []
    for row, column in itertools.product(range(len(nodes) - 1), range(nodes.shape[1] - 1)):
        quad = nodes[(row, row + 1, row + 1, row), (column, column, column + 1, column + 1)]
        if (quad.max(axis=0) > 0).all() and (quad.min(axis=0) < screen.size).all():
            left, top = column * _MESH_STEP, row * _MESH_STEP
            mesh.append(((left, top, left + _MESH_STEP, top + _MESH_STEP), quad.ravel().tolist()))
    return screen.transform(_SHOT, Image.Transform.MESH, mesh, Image.Resampling.BILINEAR)


def _room(random: np.random.Generator) -> Image.Image:
    """Return clutter with straight edges of its own, to stand behind the screen."""
    room = Image.new("RGB", (500, 375), (110, 100, 90))
    draw = ImageDraw.Draw(room)
    for size in np.geomspace(200, 8, 60):
        middle, colour = random.uniform((0, 0), room.size), random.integers(40, 200, 3)
        draw.regular_polygon((*middle, size), 4, random.uniform(0, 90), tuple(colour.tolist()))
    return room


def _exposed(
    shot: Image.Image, nodes: Places, is_screen: Image.Image, random: np.random.Generator
) -> Image.Image:
    """Add what light and sensor do: moiré, uneven light, glare, a cast, a tone curve and noise."""
    across, down = (_at_each_pixel(nodes[..., axis]) * np.float32(2 * np.pi) for axis in (0, 1))
    # What the lens leaves of the screen's stripes and rows beats against the sensor's grid.
    stripes = np.float32(random.uniform(0.02, 0.15) / 255) * np.asarray(is_screen)
    x, y = np.mgrid[-1 : 1 : len(nodes) * 1j, -1 : 1 : nodes.shape[1] * 1j][::-1]
    slope_x, slope_y, vignette = random.uniform((-0.15, -0.15, 0), (0.15, 0.15, 0.15))
    light = _at_each_pixel(1 + slope_x * x + slope_y * y - vignette * (x * x + y * y))
    light *= 1 + np.float32(0.3) * stripes * np.cos(down)
    gamma, glare, exposure = random.uniform((1.9, 0.001, 0.75), (2.5, 0.02, 1.15)).tolist()
    noise = np.float32(random.uniform(1.5, 4.5))

    channels = []
    for index, channel in enumerate(shot.split()):
        response = exposure * random.uniform(0.88, 1.12) * np.linspace(0, 1, 256) ** _SCREEN_GAMMA
        levels = response.astype(np.float32)[np.asarray(channel)] * light
        levels *= 1 + stripes * np.cos(across + np.float32(2 * np.pi / 3 * index))
        levels = 255 * (levels + glare) ** (1 / gamma)
        levels += noise * random.standard_normal(levels.shape, np.float32)
        channels.append(Image.fromarray(np.rint(levels).clip(0, 255).astype(np.uint8)))
    return Image.merge("RGB", channels)


def _at_each_pixel(nodes: NDArray[np.float64]) -> NDArray[np.float32]:
    inner = (0.5, 0.5, nodes.shape[1] - 0.5, nodes.shape[0] - 0.5)
    grid = Image.fromarray(nodes.astype(np.float32))
    return np.array(grid.resize(_SHOT, Image.Resampling.BILINEAR, inner))

"""Say a picture's colours in a way that its next format has, so that it displays the same."""

import struct
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark._images.metadata import ColourTags
from spreadmark._images.notices import Notice
from spreadmark._images.picture import Picture, Samples, in_srgb, laid_out, strips_of
from spreadmark.errors import InvalidValueError

Floats = NDArray[np.floating[Any]]

_D65 = (0.3127, 0.3290)
_SRGB = (*_D65, 0.64, 0.33, 0.30, 0.60, 0.15, 0.06)
_P3 = (0.680, 0.320, 0.265, 0.690, 0.150, 0.060)
# White, red, green and blue for the codes of ITU-T H.273, table 2. Code 2 leaves them unsaid.
_PRIMARIES = {
    **dict.fromkeys((0, 1, 2), _SRGB),
    4: (0.310, 0.316, 0.67, 0.33, 0.21, 0.71, 0.14, 0.08),
    5: (*_D65, 0.64, 0.33, 0.29, 0.60, 0.15, 0.06),
    **dict.fromkeys((6, 7), (*_D65, 0.630, 0.340, 0.310, 0.595, 0.155, 0.070)),
    8: (0.310, 0.316, 0.681, 0.319, 0.243, 0.692, 0.145, 0.049),
    9: (*_D65, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
    11: (0.314, 0.351, *_P3),
    12: (*_D65, *_P3),
    22: (*_D65, 0.630, 0.340, 0.295, 0.605, 0.155, 0.077),
}
_USUAL_GAMMA = 1 / 2.2
# Its table 3. Viewers show stills with a video camera's curve as they show sRGB.
_GAMMAS = {**dict.fromkeys((0, 1, 2, 4, 6, 7, 13, 14, 15), _USUAL_GAMMA), 5: 1 / 2.8, 8: 1.0}
_UNSAID = 2
HDR_CURVES = {16: "HDR (PQ)", 18: "HDR (HLG)"}
_NEAR_ENOUGH = 0.005
_D50_XYZ = (0.9642, 1.0, 0.8249)
_BRADFORD = ((0.8951, 0.2664, -0.1614), (-0.7502, 1.7135, 0.0367), (0.0389, -0.0685, 1.0296))


def with_portable_colours(picture: Picture, name: str, notices: set[Notice]) -> Picture:
    """Express colour tags as the format `name` can: the curve in the samples, primaries as ICC."""
    metadata, tags = picture.metadata, picture.metadata.colours
    if tags == ColourTags():
        return picture
    gamma, primaries = tags.gamma or _USUAL_GAMMA, tags.chromaticities or _SRGB
    if tags.codes:
        if tags.codes[0] not in _PRIMARIES or tags.codes[1] not in _GAMMAS:
            if name == "png":
                return picture
            raise InvalidValueError(
                f"The image's colours are {HDR_CURVES.get(tags.codes[1], 'of a rare kind')}, "
                f"which {name} cannot express. Leave the format as it is, or use format png.",
                "colours_lost",
            )
        primaries, gamma = _PRIMARIES[tags.codes[0]], _GAMMAS[tags.codes[1]]
    # A format whose profile outranks its codes has none here. A PNG's codes outrank its profile.
    if metadata.icc_profile and (not tags.codes or _UNSAID in tags.codes):
        return picture.with_metadata(colours=ColourTags())

    is_usual = abs(gamma - _USUAL_GAMMA) < _NEAR_ENOUGH
    if not is_usual or not tags.is_full_range:
        levels = np.linspace(0, 1, np.iinfo(picture.samples.dtype).max + 1)
        if not tags.is_full_range:
            levels = np.clip((255 * levels - 16) / 219, 0, 1)
        picture = _mapped(picture, levels if is_usual else _encoded(levels ** (1 / gamma)))
        notices.add(Notice.COLOURS_CONVERTED)
    is_srgb = picture.colours == 1 or np.allclose(primaries, _SRGB, 0, _NEAR_ENOUGH)
    # Fewer programs read PNG's own colour codes than read a profile, so a PNG gets both.
    kept = tags.codes and name == "png" and is_usual and tags.is_full_range and not is_srgb
    return picture.with_metadata(
        colours=tags if kept else ColourTags(),
        icc_profile=None if is_srgb else _profile_for(primaries),
    )


def grey_as_rgb(picture: Picture, notices: set[Notice]) -> Picture:
    """Repeat grey in three channels. A grey profile would not hold for them, so it is applied."""
    profile = picture.metadata.icc_profile
    if profile and profile[16:20] == b"GRAY":
        ramp = in_srgb(Image.frombytes("L", (256, 1), bytes(range(256))), profile)
        levels = np.linspace(0, 255, np.iinfo(picture.samples.dtype).max + 1)
        picture = _mapped(picture, np.interp(levels, range(256), np.asarray(ramp)[0, :, 1]) / 255)
        picture = picture.with_metadata(icc_profile=None)
        notices.add(Notice.COLOURS_CONVERTED)
    samples, layout = laid_out(picture.samples[..., [0, 0, 0, 1][: 3 + picture.has_alpha]])
    return replace(picture, samples=samples, layout=layout)


def lab_as_rgb(lab: Samples, *, is_signed: bool) -> Samples:
    """Convert CIE L*a*b* under D50 to sRGB of the same depth. Unsigned a and b centre on half."""
    half = 1 << 8 * lab.itemsize - 1
    if not is_signed:
        lab = lab ^ np.array([0, half, half], lab.dtype)
    if lab.dtype == np.uint8:
        return np.asarray(Image.frombytes("LAB", lab.shape[1::-1], lab.tobytes()).convert("RGB"))
    rgb, from_xyz = np.empty_like(lab), np.linalg.inv(_to_xyz(_SRGB)[0])
    for rows in strips_of(lab):
        strip = lab[rows]
        y = (strip[..., 0] * (100 / 65535) + 16) / 116
        a, b = (strip[..., channel].astype(np.int16) / 256 for channel in (1, 2))
        roots = np.dstack([y + a / 500, y, y - b / 200])
        xyz = np.where(roots > 6 / 29, roots**3, 3 * (6 / 29) ** 2 * (roots - 4 / 29)) * _D50_XYZ
        rgb[rows] = np.rint(65535 * _encoded(np.clip(xyz @ from_xyz.T, 0, 1)))
    return rgb


def _encoded(light: Floats) -> Floats:
    """Apply sRGB's curve."""
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def _mapped(picture: Picture, levels: Floats) -> Picture:
    table = np.rint(levels * (len(levels) - 1)).astype(picture.samples.dtype)
    samples = picture.samples.copy()
    for rows in strips_of(samples):
        samples[rows, :, : picture.colours] = table[samples[rows, :, : picture.colours]]
    return picture.with_samples(samples)


def _to_xyz(chromaticities: tuple[float, ...]) -> tuple[Floats, Floats]:
    """Return the matrix from linear RGB to XYZ under D50, and the adaptation that is part of it."""
    x, y = np.reshape(chromaticities, (4, 2)).T
    points = np.array([x, y, 1 - x - y])
    white, primaries = points[:, 0] / y[0], points[:, 1:]
    cones = np.array(_BRADFORD)
    adaptation = np.linalg.solve(cones, ((cones @ _D50_XYZ) / (cones @ white))[:, None] * cones)
    return adaptation @ (primaries * np.linalg.solve(primaries, white)), adaptation


def _profile_for(chromaticities: tuple[float, ...]) -> bytes | None:
    """Build an ICC version 4 display profile with sRGB's curve. Pillow can make none but sRGB's."""

    def fixed(*values: float) -> bytes:
        return struct.pack(f">{len(values)}i", *(round(value * 65536) for value in values))

    def words(text: str) -> bytes:
        head = struct.pack(">4s4xII4sII", b"mluc", 1, 12, b"enUS", 2 * len(text), 28)
        return head + text.encode("utf-16-be")

    try:
        with np.errstate(all="raise"):
            matrix, adaptation = _to_xyz(chromaticities)
        columns = [b"XYZ \0\0\0\0" + fixed(*xyz) for xyz in (_D50_XYZ, *matrix.T)]
        tags = {b"chad": b"sf32\0\0\0\0" + fixed(*adaptation.ravel())}
    except (ArithmeticError, ValueError, struct.error):  # viewers ignore impossible primaries
        return None
    curve = b"para\0\0\0\0\0\3\0\0" + fixed(2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045)
    tags |= dict(zip((b"wtpt", b"rXYZ", b"gXYZ", b"bXYZ"), columns, strict=True))
    tags |= dict.fromkeys((b"rTRC", b"gTRC", b"bTRC"), curve)
    tags |= {b"desc": words("The picture's primaries, sRGB curve"), b"cprt": words("No copyright")}
    table, bodies, start = len(tags).to_bytes(4), b"", 132 + 12 * len(tags)
    for name, body in tags.items():
        table += struct.pack(">4sII", name, start + len(bodies), len(body))
        bodies += body + bytes(-len(body) % 4)
    size, kind, date = start + len(bodies), b"\4\x30\0\0mntrRGB XYZ ", (2026, 1, 1, 0, 0, 0)
    head = struct.pack(">I4x16s6H4s28x12s48x", size, kind, *date, b"acsp", fixed(*_D50_XYZ))
    return head + table + bodies

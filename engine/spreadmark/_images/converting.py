"""Fit a picture to a format, and give notice of all that it loses on the way."""

from dataclasses import replace

import numpy as np

from spreadmark._images import compatibility
from spreadmark._images.colours import grey_as_rgb, with_portable_colours
from spreadmark._images.formats import FORMATS, codec_for
from spreadmark._images.notices import Notice
from spreadmark._images.picture import Picture
from spreadmark._images.tags import photoshop, xmp
from spreadmark.errors import InvalidValueError


def nearest_format(picture: Picture) -> str:
    """Name the picture's own format, or PNG where that cannot hold it in full colour."""
    name = picture.metadata.format
    fits = name in FORMATS and (FORMATS[name].holds_alpha or not picture.has_alpha)
    loses_profile = name == "bmp" and picture.metadata.icc_profile
    return name if fits and not loses_profile else "png"


def check_size(name: str, width: int, height: int) -> None:
    """Refuse a size that the format `name` cannot hold."""
    if max(width, height) > FORMATS[name].longest_side:
        raise InvalidValueError(
            f"A {width} x {height} image does not fit in {name}, whose sides end at "
            f"{FORMATS[name].longest_side} pixels. Use format png or tiff.",
            "format_too_small",
        )


def converted(picture: Picture, name: str | None = None) -> Picture:
    """Return the picture as the format `name` will hold it, or else the nearest to its own.

    Its notices are then complete, and it can be written any number of times with other samples.
    """
    notices: set[Notice] = set()
    if name is None:
        name = nearest_format(picture)
        if name != picture.metadata.format:
            notices.add(Notice.FORMAT_CHANGED)
    check_size(name, *picture.samples.shape[1::-1])
    compatibility.require_trusted(name)
    codec = codec_for(name)
    if name != picture.metadata.format:
        picture = _upright(_with_fitting_samples(picture, name, notices), notices)
        notices |= picture.metadata.native_only
        picture = picture.with_metadata(
            format=name,
            xmp=picture.metadata.xmp and xmp.cleaned(picture.metadata.xmp, notices),
            coding={},
            native=None,
            native_only=frozenset(),
        )
        picture = replace(picture, metadata=codec.adopt(picture.metadata, notices))
    elif name == "tiff":
        picture = _upright(picture, notices)
    return codec.tune(picture).with_notices(notices)


def _with_fitting_samples(picture: Picture, name: str, notices: set[Notice]) -> Picture:
    target, was_deep = FORMATS[name], picture.is_deep
    extra = picture.metadata.extra_channels
    inks_have_alpha = picture.layout == "CMYK" and extra is not None and any(extra.kinds)
    if extra:
        if len(extra.kinds) > inks_have_alpha:
            notices.add(Notice.CHANNELS_DROPPED)
        resources = photoshop.without(picture.metadata.photoshop, *photoshop.CHANNEL_RESOURCES)
        picture = picture.with_metadata(photoshop=resources)
    if picture.layout == "CMYK" and not target.holds_cmyk:
        picture = picture.to_screen_colours()
        notices.add(Notice.COLOURS_CONVERTED)
    if not target.holds_alpha:
        picture = _without_alpha(picture, name)
    picture = with_portable_colours(picture.with_metadata(extra_channels=None), name, notices)
    # Few programs read a 16-bit TIFF of grey and alpha, and Pillow is not one of them.
    is_rare = name == "tiff" and picture.is_deep and picture.has_alpha
    if picture.colours == 1 and (is_rare or not target.holds_grey):
        picture = grey_as_rgb(picture, notices)
    if not target.holds_16_bits:
        picture = picture.rounded_to_8_bits()
    if was_deep and not picture.is_deep:
        notices.add(Notice.DEPTH_REDUCED)
    return picture


def _without_alpha(picture: Picture, name: str) -> Picture:
    extra = picture.metadata.extra_channels
    alphas = [picture.samples[..., -1]] if picture.has_alpha else []
    if extra and picture.layout == "CMYK":
        alphas = [extra.samples[..., index] for index, kind in enumerate(extra.kinds) if kind]
    if alphas and alphas[0].min() < np.iinfo(picture.samples.dtype).max:
        raise InvalidValueError(
            f"The image has transparency, which {name} would lose. "
            "Use format png, webp or tiff, or flatten the image first.",
            "transparency_lost",
        )
    if picture.layout == "LA":
        return replace(picture, samples=np.ascontiguousarray(picture.samples[..., :1]), layout="L")
    return replace(picture, layout="RGBX") if picture.has_alpha else picture


def _upright(picture: Picture, notices: set[Notice]) -> Picture:
    """Viewers honour an orientation tag in some formats only, so it never moves between them."""
    if picture.orientation != 1:
        notices.add(Notice.ORIENTATION_APPLIED)
    metadata = picture.metadata.upright(picture.orientation, notices)
    return replace(picture, metadata=metadata).to_upright()

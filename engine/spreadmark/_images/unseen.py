"""Clear the samples that no viewer shows, where a picture would stay unmarked."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark._images.notices import Notice
from spreadmark._images.picture import Picture, Samples
from spreadmark._images.tags import photoshop

# Up to this alpha, in 8-bit levels, a pixel shows too little of its colour to carry a mark.
_FAINT_ALPHA, _FAINT_BOX = 8, 32
# An extra channel is judged at about this size, in cells of this many pixels a side.
_JUDGED_SIDE, _CELL = 1024, 8
# A channel is a picture if this share of its cells has tones whose detail correlates so well with
# the picture's. So is one with this share of textured cells, whatever it shows.
_SHARES_AND_CORRELATIONS = ((0.01, 0.8), (0.1, 0.3))
_TEXTURED_SHARE, _TEXTURE_LEVELS = 0.25, 2.0
# A softened copy has no fine detail left. It has tones in most cells, and correlates once shrunk.
_SOFT_SHARE, _SOFT_CORRELATION, _SOFT_TIMES_SMALLER = 0.5, 0.8, 16


def without_unseen_pictures(picture: Picture) -> Picture:
    """Return the picture with no other under its transparency, or in its extra channels."""
    alpha = picture.samples[..., -1] if picture.has_alpha else None
    if extra := picture.metadata.extra_channels:
        judged = list(range(len(extra.kinds)))
        if picture.layout == "CMYK" and any(extra.kinds):
            alpha = extra.samples[..., judged.pop(int(np.flatnonzero(extra.kinds)[0]))]
        if found := [n for n in judged if _is_picture(extra.samples[..., n], picture)]:
            picture = _without_channels(picture, found)
    return picture if alpha is None else _cleared_under(picture, alpha)


def _cleared_under(picture: Picture, alpha: Samples) -> Picture:
    """Hidden pixels take one colour, and faint ones their box's mean. So flat ones stay exact."""
    faintest = _FAINT_ALPHA * (np.iinfo(alpha.dtype).max // 255)
    if alpha.min() > faintest:
        return picture
    samples, is_hidden = picture.samples.copy(), alpha == 0
    planes = [samples[..., channel] for channel in range(picture.colours)]
    for plane in planes if is_hidden.any() else ():
        hidden = plane[is_hidden]
        plane[is_hidden] = np.median(hidden[:: 1 + len(hidden) // _JUDGED_SIDE**2])
    is_faint = (alpha <= faintest) & ~is_hidden
    for top in np.unique(np.flatnonzero(is_faint.any(axis=1)) // _FAINT_BOX) * _FAINT_BOX:
        rows, columns = np.nonzero(is_faint[top : top + _FAINT_BOX])
        boxes = columns // _FAINT_BOX
        for plane in planes:
            sums = np.bincount(boxes, plane[top + rows, columns])
            plane[top + rows, columns] = np.rint(sums[boxes] / np.bincount(boxes)[boxes])
    return picture.with_samples(samples)


def _is_picture(channel: Samples, picture: Picture) -> bool:
    """A mask is flat but for its edges, or shades smoothly and with no regard to the picture."""
    step = 1 + max(channel.shape) // _JUDGED_SIDE
    channel = channel[::step, ::step]
    if min(channel.shape) < _CELL + 2:
        return False
    commonest = np.argsort(np.bincount(channel.ravel()))[-2:]
    is_toned = _cells(~np.isin(channel, commonest)[1:-1, 1:-1]).mean(axis=1) > 3 / 4
    if not is_toned.any():
        return False
    detail = _detail(channel)[is_toned]
    level = 1 if channel.max() < 256 else channel.max() / 255
    textured = np.median(np.abs(detail), axis=1) > _TEXTURE_LEVELS * level
    planes = [picture.samples[::step, ::step, index] for index in range(picture.colours)]
    if is_toned.mean() > _SOFT_SHARE and min(channel.shape) >= (_CELL + 2) * _SOFT_TIMES_SMALLER:
        coarse = _coarse_detail(channel)
        if any(_correlation(coarse, _coarse_detail(p)) > _SOFT_CORRELATION for p in planes):
            return True
    correlation = max(_correlation(detail, _detail(plane)[is_toned]) for plane in planes)
    return textured.sum() > _TEXTURED_SHARE * len(is_toned) or any(
        is_toned.mean() > share and correlation > least for share, least in _SHARES_AND_CORRELATIONS
    )


def _correlation(first: NDArray[np.float32], second: NDArray[np.float32]) -> float:
    norms = float(np.linalg.norm(first) * np.linalg.norm(second))
    return abs(float(np.vdot(first, second))) / max(norms, 1)


def _coarse_detail(plane: Samples) -> NDArray[np.float32]:
    small = Image.fromarray(plane.astype(np.float32)).reduce(_SOFT_TIMES_SMALLER)
    return _detail(np.asarray(small))


def _detail(plane: Samples) -> NDArray[np.float32]:
    """Return the Laplacian, by cell."""
    values = plane.astype(np.float32)
    around = values[:-2, 1:-1] + values[2:, 1:-1] + values[1:-1, :-2] + values[1:-1, 2:]
    return _cells(4 * values[1:-1, 1:-1] - around)


def _cells(plane: Samples) -> Samples:
    rows, columns = (side // _CELL for side in plane.shape)
    cells = plane[: rows * _CELL, : columns * _CELL].reshape(rows, _CELL, columns, _CELL)
    return cells.swapaxes(1, 2).reshape(-1, _CELL**2)


def _without_channels(picture: Picture, indices: list[int]) -> Picture:
    """Photoshop names channels by their place, so beside others a channel is only left blank."""
    metadata, extra = picture.metadata, picture.metadata.extra_channels
    if extra and len(indices) < len(extra.kinds):
        samples = extra.samples.copy()
        samples[..., indices] = np.iinfo(samples.dtype).max
        metadata = replace(metadata, extra_channels=extra._replace(samples=samples))
    else:
        resources = photoshop.without(metadata.photoshop, *photoshop.CHANNEL_RESOURCES)
        metadata = replace(metadata, extra_channels=None, photoshop=resources)
    return replace(picture, metadata=metadata).with_notices({Notice.CHANNELS_DROPPED})

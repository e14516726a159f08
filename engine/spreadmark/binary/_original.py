"""The plane that an original stands for, checked against the signal that should hold it."""

import math

import numpy as np

from spreadmark._spreading.arrays import Source, size_mismatch
from spreadmark._spreading.lanes import Floats
from spreadmark._spreading.presence import DECISIVE
from spreadmark.binary._amp.priors import Denoiser
from spreadmark.binary._model.planes import Channel, Plane, PlaneMethod, as_plane, every_plane
from spreadmark.errors import InvalidValueError

_STANDARD_ERRORS, _DOUBTING_ERRORS = 5, 3.5
_HARMLESS_SHARE = 0.005  # of wrong pixels


def fitting_plane(
    original: Source, signal: Floats, method: PlaneMethod, channel: Channel, max_pixels: int
) -> Plane:
    """Binarize the original as told, unless the signal decisively holds it in another way."""
    plane = as_plane(original, method, channel, max_pixels)
    if plane.shape != signal.shape:
        raise size_mismatch(plane.shape, signal.shape)
    other = max(every_plane(original, max_pixels), key=lambda one: _overlap(signal, one))
    gain = (_overlap(signal, other) - _overlap(signal, plane)) * signal.size
    if gain > DECISIVE * float(np.square(signal - other).mean(dtype=np.float64)):
        plane = other
    if share := _wrong_share(signal, plane):
        raise InvalidValueError(
            f"The original is not the image in the signal: about {share:.0%} of their pixels "
            "differ. It is another picture, or was edited or binarized in another way. Send the "
            "image that was marked, or none.",
            "original_mismatch",
        )
    return plane


def doubting(plane: Plane, residual: Floats) -> Denoiser | None:
    """Return a prior that nearly trusts a plane, if a few of its pixels prove to be wrong.

    `residual` is the signal less the plane and the decoded mark. Times the plane it is symmetric
    noise, but for a -2 at each wrong pixel, which its third moment counts.
    """
    centred = residual * plane
    centred -= centred.mean()
    terms = centred * (centred * centred - 3 * centred.var())
    share = -float(terms.mean(dtype=np.float64)) / 8
    if share <= _DOUBTING_ERRORS * float(terms.std()) / 8 / math.sqrt(terms.size):
        return None
    # The decoder has taken a part of each wrong pixel for the mark, so there are more.
    share = min(2 * share, 0.25)
    field = plane * np.float32(math.log(1 / share - 1) / 2)
    return lambda noisy, variance: np.tanh(noisy / variance + field)


def _overlap(signal: Floats, plane: Plane) -> float:
    return float((signal * plane).mean(dtype=np.float64))


def _wrong_share(signal: Floats, plane: Plane) -> float:
    """Return the share of wrong pixels in a plane, or 0 if there is no sign of any.

    Signal times plane is noise around +1, and around -1 at a wrong pixel. That lowers the mean, as
    a weakened signal does too, but only wrong pixels also skew it downward. Clipping does
    both, and lowers the mean by no more than the share of pixels that it reached.
    """
    products = signal * plane
    clipped = float(np.mean((signal == signal.min()) | (signal == signal.max())))
    mean = float(products.mean(dtype=np.float64))
    centred, share = products - np.float32(mean), min((1 - clipped - mean) / 2, 1)
    squares = centred * centred
    variance = max(float(squares.mean(dtype=np.float64)), 1.0)  # the mark alone has that much
    if share < max(_STANDARD_ERRORS * math.sqrt(variance / products.size) / 2, _HARMLESS_SHARE):
        return 0.0
    third_moment = float((squares * centred).mean(dtype=np.float64))
    expected = -8 * share * (1 - share) * (1 - 2 * share)
    return share if share > 0.3 or third_moment < expected / 2 else 0.0

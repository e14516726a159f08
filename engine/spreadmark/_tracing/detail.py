"""Say whether a leak has detail of its original that a smaller version could not have given it."""

import numpy as np
from scipy import fft

from spreadmark._imaging.luma import Plane
from spreadmark._imaging.maps import Places, box_around, grid
from spreadmark._imaging.pyramid import Pyramid
from spreadmark._registration.instances import Registration
from spreadmark._registration.pictures import Leak

_WINDOWS, _SIDE, _MARGIN = 4, 128, np.array([[-8], [8]])
# Both must be this many times finer than the smaller version, to leave a band to compare.
_FINER = 1.12
# Enlarging and sharpening make up a little of the detail in that band, and a swap keeps most.
_CORRELATION, _GAIN = 0.3, 0.25


def has_finer_detail(leak: Leak, registration: Registration, pixel: float) -> bool:
    """`pixel` is how many of the leak's pixels a side make one of the smaller version's."""
    original, warp = registration.original, registration.fit.warp
    coarse = pixel * warp.scale  # this and `step` are in the original's pixels
    step = max(1, warp.scale, coarse / 2)
    if coarse < _FINER * step:
        return False
    whole = Pyramid(lambda _: (original.picture, 1), original.picture.size)
    cycles = np.maximum.outer(abs(fft.fftfreq(_SIDE)), fft.rfftfreq(_SIDE))
    # Resizing lets a little through just past half a cycle a pixel, so the band opens gradually.
    band = np.clip(cycles * coarse / step - 0.54, 0, 0.3)
    taper = np.outer(*2 * [np.hanning(_SIDE)])

    def spectrum(picture: Pyramid, shrink: float, places: Places) -> Plane:
        level = picture.level(shrink, box_around(places) + shrink * _MARGIN)
        plane = level.at(*places.T.astype(np.float32)).reshape(_SIDE, _SIDE)
        return np.asarray(fft.rfft2((plane - plane.mean()) * taper) * band)

    shared, most, whole_detail = 0.0, 0.0, 0.0
    shares = (grid(_WINDOWS, _WINDOWS).reshape(-1, 2) + 0.5) / _WINDOWS
    for middle in np.rint(warp(warp.box[0] + shares * np.ptp(warp.box, axis=0))):
        places = middle + step * (grid(_SIDE, _SIDE).reshape(-1, 2) + 0.5 - _SIDE // 2)
        seen = warp.undone(places)
        if all(((p > 0) & (p < one.size)).all() for p, one in ((places, original), (seen, leak))):
            ours, theirs = spectrum(whole, step, places), spectrum(leak, step / warp.scale, seen)
            # At its best shift and either sign, since detail that was moved still looks sharp.
            shared += abs(fft.irfft2(ours * theirs.conj())).max()
            own, other = (fft.irfft2(abs(one) ** 2)[0, 0] for one in (ours, theirs))
            most, whole_detail = most + np.sqrt(own * other), whole_detail + own
    return bool(shared > _CORRELATION * most and shared > _GAIN * whole_detail)

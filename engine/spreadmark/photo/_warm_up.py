"""Compile the photo kernels ahead of their first use."""

import numpy as np
from PIL import Image

from spreadmark import _images, photo
from spreadmark._images import MAX_PIXELS
from spreadmark._imaging.filters import blurred
from spreadmark._imaging.pyramid import Page
from spreadmark._imaging.resampling import gathered
from spreadmark._imaging.warp import Warp
from spreadmark._keys import Key
from spreadmark._marks.format.tile import pattern_for
from spreadmark._marks.reading.demodulate import evidence_at, frame_in
from spreadmark._marks.reading.host import mark_spectrum
from spreadmark._marks.reading.lattices import Families, guess_lattices
from spreadmark._marks.reading.lock import lock_onto
from spreadmark._marks.reading.outlines.quads import panel_outlines
from spreadmark.photo._edits.basic import saved

_RAMP = np.add.outer(np.arange(96), np.arange(96)).astype(np.uint8)


def warm_up() -> None:
    """Compile the kernels, the loops that run as machine code, so that no later call waits.

    That takes some seconds after an install. From then on they are loaded from a cache on disk.

    >>> warm_up()
    """
    for step in STEPS:
        step()


def warm_up_reading() -> None:
    """Compile all that reading needs."""
    page, pattern = Page(saved(Image.fromarray(_RAMP), "png"), MAX_PIXELS), pattern_for(Key("-"))
    patch = page.level(1.5)
    spectrum = mark_spectrum(patch, 1.0)
    frame_in(evidence_at(lock_onto(spectrum, pattern, np.eye(2))), pattern.key)
    panel_outlines(patch.plane, 8, 1)
    list(guess_lattices(spectrum, pattern.pilots, ~Families(0)))
    patch.through(Warp(np.eye(3)), patch.size).at(patch.plane, patch.plane)


def _warm_up_marking() -> None:
    from spreadmark._marks.marking.blend import Blend

    for levels in (_RAMP, np.dstack([_RAMP] * 3), _RAMP.astype(np.uint16) << 8):
        picture = _images.read_picture(photo.embed(levels, key="-", payload="-").data)
    # A large picture's mark is made small and enlarged.
    Blend(picture, _RAMP[::2, ::2].astype(np.float32), 2, None).marked(1.0)


def _warm_up_tracing() -> None:
    from spreadmark._framing.codebook import looked_up

    plane = blurred(_RAMP.astype(np.float32), 1)
    looked_up(_RAMP[:1, :1], plane)
    gathered(plane, plane, plane, plane.shape)


STEPS = (warm_up_reading, _warm_up_marking, _warm_up_tracing)

"""Compile the search's kernels ahead of their first use."""

import numpy as np

from spreadmark import _images
from spreadmark._images import MAX_PIXELS
from spreadmark._originals.shading import shading_errors
from spreadmark._originals.sketches import keypoints_in, read_to_sketch, sketch_of
from spreadmark._originals.voting import Ballot


def warm_up_search() -> None:
    file = _images.readable(np.random.default_rng(0).integers(0, 256, (48, 48), np.uint8))
    picture, sketches = read_to_sketch(file, MAX_PIXELS), [sketch_of(file, MAX_PIXELS)]
    Ballot([keypoints_in(picture)]).votes(sketches, lambda: None)
    shading_errors(picture, sketches, lambda: None)

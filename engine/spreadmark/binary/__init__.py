"""The research model of Kawamura, Hayashi, Uezu and Okada (2019). It is no mark for photographs.

A *plane* is a binary image, int8[height, width] of +1 for white and -1 for black. Adding a mark as
strong as the image itself makes it a real-valued *signal*, float32[height, width]. Every function
takes such an array, a file's bytes or path, an open file or a PIL image.

Equation and figure numbers are the paper's. docs/paper.md has its reference, and a table from its
symbols to the names here.
"""

from spreadmark._spreading.arrays import pixel_count
from spreadmark._spreading.codes import Codes
from spreadmark.binary._decode import Decoded, check_decode, decode
from spreadmark.binary._embed import Marked, embed
from spreadmark.binary._estimate import Estimator, Method
from spreadmark.binary._matrix import spreading_matrix
from spreadmark.binary._model.planes import Channel, PlaneMethod, binarize, write_plane
from spreadmark.binary._model.priors import Prior, PriorChoice
from spreadmark.binary._model.signals import (
    SignalFile,
    SignalFormat,
    attack,
    read_signal,
    write_signal,
)
from spreadmark.binary._predict import Prediction, check_predict, predict
from spreadmark.binary._restore import Restored, check_restore, restore
from spreadmark.binary._rounds import Round
from spreadmark.binary._sampling import check_sample, sample
from spreadmark.binary._shown import to_pil
from spreadmark.binary._warm_up import warm_up

__all__ = [
    "Channel",
    "Codes",
    "Decoded",
    "Estimator",
    "Marked",
    "Method",
    "PlaneMethod",
    "Prediction",
    "Prior",
    "PriorChoice",
    "Restored",
    "Round",
    "SignalFile",
    "SignalFormat",
    "attack",
    "binarize",
    "check_decode",
    "check_predict",
    "check_restore",
    "check_sample",
    "decode",
    "embed",
    "pixel_count",
    "predict",
    "read_signal",
    "restore",
    "sample",
    "spreading_matrix",
    "to_pil",
    "warm_up",
    "write_plane",
    "write_signal",
]

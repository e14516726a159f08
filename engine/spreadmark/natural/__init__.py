"""The paper's decoder on photographs: message and picture are estimated together.

A mark holds kilobytes, and can be taken off again. It survives added noise, but no resizing and no
crop: for a mark that must last, use `spreadmark.photo`. Every function takes a picture as a file's
bytes or path, an open file, a PIL image or an array. An array of floats holds 0 to 1, or else
8-bit levels. Noise is in 8-bit levels too.
"""

from spreadmark.natural._attack import attack
from spreadmark.natural._decode import Decoded, check_decode, decode
from spreadmark.natural._embed import Marked, embed
from spreadmark.natural._host import Png
from spreadmark.natural._predict import Prediction, predict
from spreadmark.natural._simulation import Point, Simulation, simulate
from spreadmark.natural._warm_up import warm_up

__all__ = [
    "Decoded",
    "Marked",
    "Png",
    "Point",
    "Prediction",
    "Simulation",
    "attack",
    "check_decode",
    "decode",
    "embed",
    "predict",
    "simulate",
    "warm_up",
]

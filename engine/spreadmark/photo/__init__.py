"""An invisible, keyed mark for photographs, which survives compression, resizing and crops.

Files go in and come out as bytes. docs/photos.md says what the mark survives and what it does not.
"""

from spreadmark.photo._decode import Reading, decode
from spreadmark.photo._edits.attack import EditedPhoto, attack
from spreadmark.photo._edits.report import EditResult, RobustnessReport, robustness_report
from spreadmark.photo._embed import MarkedPhoto, check_embed, embed
from spreadmark.photo._geometry import Geometry
from spreadmark.photo._warm_up import warm_up

__all__ = [
    "EditResult",
    "EditedPhoto",
    "Geometry",
    "MarkedPhoto",
    "Reading",
    "RobustnessReport",
    "attack",
    "check_embed",
    "decode",
    "embed",
    "robustness_report",
    "warm_up",
]

"""The theory of the research model: bit error rates of random codes, in the limit of large blocks.

The infinite-range prior has the paper's closed form. The Ising prior is measured on a sample.
"""

from spreadmark._evolution.equations import OrderParameters, Solution, Start
from spreadmark._evolution.images import Prior
from spreadmark._plot import Quantity
from spreadmark.theory._capacity import Capacity, capacity
from spreadmark.theory._curve import MAX_POINTS, Curve, check_curve, curve
from spreadmark.theory._model import Decoder
from spreadmark.theory._prediction import SCOPE, Prediction, ber

__all__ = [
    "MAX_POINTS",
    "SCOPE",
    "Capacity",
    "Curve",
    "Decoder",
    "OrderParameters",
    "Prediction",
    "Prior",
    "Quantity",
    "Solution",
    "Start",
    "ber",
    "capacity",
    "check_curve",
    "curve",
]

"""The replica theory of the research model: bit error rates in the limit of large blocks.

It covers random codes and the infinite-range prior only.
"""

from spreadmark._plot import Quantity
from spreadmark.theory._capacity import Capacity, capacity
from spreadmark.theory._curve import MAX_POINTS, Curve, curve
from spreadmark.theory._prediction import SCOPE, Decoder, Prediction, ber
from spreadmark.theory._saddle_point import OrderParameters, Solution, Start

__all__ = [
    "MAX_POINTS",
    "SCOPE",
    "Capacity",
    "Curve",
    "Decoder",
    "OrderParameters",
    "Prediction",
    "Quantity",
    "Solution",
    "Start",
    "ber",
    "capacity",
    "curve",
]

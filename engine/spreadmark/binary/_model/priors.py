"""The names of the paper's two image priors."""

from typing import Literal

from spreadmark._evolution.images import Prior

__all__ = ["Prior", "PriorChoice"]

PriorChoice = Literal["auto", "infinite_range", "ising"]

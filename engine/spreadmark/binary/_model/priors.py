"""The names of the paper's two image priors."""

from typing import Literal

Prior = Literal["infinite_range", "ising"]
PriorChoice = Literal["auto", "infinite_range", "ising"]

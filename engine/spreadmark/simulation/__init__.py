"""Monte Carlo runs of the paper's experiments: measured error rates beside theory."""

from spreadmark.simulation._experiment import Experiment
from spreadmark.simulation._result import Overlaps, Point, Result
from spreadmark.simulation._run import run

__all__ = ["Experiment", "Overlaps", "Point", "Result", "run"]

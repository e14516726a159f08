"""A benchmark's exit code follows its figures."""

import math

import pytest

from benchmarks import harness
from benchmarks.harness import Row

pytestmark = pytest.mark.slow

MET = Row("met", 1, at_most=1)


@pytest.mark.parametrize(
    "missed",
    [
        Row("slow", 2, at_most=1),
        Row("few", 2, at_least=3),
        Row("slower than its yardstick", 0.3, baseline=0.1, at_most=2),
        Row("not measured", math.nan, at_most=1),
        harness.share_row("named", 0, 26, at_least=90),
        harness.share_row("tried nothing", 0, 0, at_most=0),
    ],
    ids=lambda row: row.work,
)
def test_one_missed_target_fails_the_run_and_is_named(missed, capsys):
    assert harness.report([MET, missed]) == 1
    assert capsys.readouterr().err == f"Missed: {missed.work}\n"


def test_a_run_passes_with_its_targets_met_whatever_else_it_shows():
    assert harness.report([MET, harness.share_row("read", 26, 26, at_least=100), Row("x", 9)]) == 0


@pytest.mark.parametrize("rows", [[], [Row("only shown", 1)]])
def test_a_run_with_no_target_fails(rows):
    assert harness.report(rows) == 1

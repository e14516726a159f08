"""`benchmarks.figures` draws what is asked for, and only where it is asked to."""

import json
import subprocess
import sys

import pytest


@pytest.fixture
def figures(root):
    """Run the command, and fail if it writes to any of the project's own figures or points."""
    ours = [*root.glob("docs/figures/*"), root / "benchmarks/figures/points.json"]
    before = [file.stat().st_mtime_ns for file in ours]
    command = [sys.executable, "-m", "benchmarks.figures"]
    yield lambda *words: subprocess.run(
        [*command, *map(str, words)], cwd=root, capture_output=True, text=True
    )
    assert [file.stat().st_mtime_ns for file in ours] == before


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        (["--help"], 0, "figure-7a"),
        (["figure-2"], 2, "--output --docs is required"),
        (["--docs", "--tiny"], 2, "not for the docs"),
    ],
)
def test_nothing_is_drawn_unasked(figures, words, status, said):
    ended = figures(*words)
    assert ended.returncode == status
    assert said in ended.stdout + ended.stderr


def test_one_figure_is_measured_and_drawn_into_a_folder_of_ones_own(figures, tmp_path):
    folder = tmp_path / "mine"
    ended = figures("figure-7a", "--output", folder, "--tiny")
    assert ended.returncode == 0, ended.stderr
    assert {file.name for file in folder.iterdir()} == {"figure-7a.svg", "points.json"}
    assert len(json.loads((folder / "points.json").read_text())) == 3
    assert (folder / "figure-7a.svg").read_text(encoding="utf-8").count("(ours)") == 3

"""Every benchmark runs on a tiny input, and a full run's exit code follows its figures."""

import math
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks import harness
from benchmarks.harness import Row

pytestmark = pytest.mark.slow

MET = Row("met", 1, at_most=1)
FOLDER = Path(harness.__file__).parent
# Any other module or package in that folder is a benchmark.
HELPERS = {
    *("harness", "photos", "document_corpus", "speed_binary", "speed_photo"),
    *("peers", "peer_process", "autoencoder_process"),
}
BENCHMARKS = {
    **{path.stem: path for path in FOLDER.glob("*.py") if path.stem not in HELPERS},
    **{path.parent.name: path for path in FOLDER.glob("*/__main__.py")},
}
PROGRAMS = {"documents": ("chromium", "gs", "pdftoppm", "qpdf")}
# A table with a row of figures, or a drawing.
RESULT = r"\| --- \|\n\| .*\d|Drew .*\.svg"


def project_files(root):
    folders = ("benchmarks", "docs", "engine", "service")
    paths = (path for folder in folders for path in (root / folder).rglob("*.*"))
    return {path: path.stat().st_mtime_ns for path in paths if "__pycache__" not in path.parts}


@pytest.mark.parametrize("name", sorted(BENCHMARKS))
def test_a_tiny_run_reports_results_and_leaves_no_files(name, root, tmp_path):
    if missing := [program for program in PROGRAMS.get(name, ()) if not shutil.which(program)]:
        pytest.skip(f"needs {', '.join(missing)}")
    environment = {k: v for k, v in os.environ.items() if not k.startswith("SPREADMARK_")}
    before = project_files(root)
    run = subprocess.run(
        [sys.executable, "-m", f"benchmarks.{name}", "--tiny"],
        cwd=tmp_path,
        env=environment | {"PYTHONPATH": str(root)},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert run.returncode == 0, run.stderr
    assert re.search(RESULT, run.stdout), run.stdout
    assert project_files(root) == before
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", sorted(BENCHMARKS))
def test_help_is_answered_without_a_run(name, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name, "--help"])
    with pytest.raises(SystemExit, match="0"):
        runpy.run_path(str(BENCHMARKS[name]), run_name="__main__")
    shown = capsys.readouterr().out
    assert shown.startswith("usage:")
    assert "--tiny" in shown


def test_a_tiny_run_judges_no_target_but_must_have_one(monkeypatch):
    monkeypatch.setattr(harness, "TINY", True)
    assert harness.report([Row("slow", 2, at_most=1)]) == 0
    assert harness.report([]) == 1


@pytest.mark.parametrize(
    "missed",
    [
        Row("slow", 2, at_most=1),
        Row("few", 2, at_least=3),
        Row("slower than its yardstick", 0.3, baseline=0.1, at_most=2),
        Row("beside nothing", 1, baseline=0, at_least=1),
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

"""`curve`, `capacity` and `simulate` give the library's results."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from spreadmark import binary, simulation, theory

SMALL = "simulate --rate 0.5 --ebn0-db -2,0 --trials 2 --width 32 --height 32 --seed 1"


def simulated(**change):
    sizes = {"trials": 2, "width": 32, "height": 32, "seed": 1}
    return simulation.run(simulation.Experiment(rates=[0.5], ebn0_db=[-2, 0], **sizes, **change))


def test_a_curve_comes_as_a_table_and_in_each_format(run):
    line, curve = "curve --rate 1 --alpha 1 --ebn0-db -2,8", {"alphas": [1], "ebn0_db": [-2.0, 8.0]}
    expected = theory.curve(rates=[1], **curve)
    rows = [row.split() for row in run(line).stdout.splitlines()[1:3]]
    assert [row[4:6] for row in rows] == [["0.2598", "-"], ["0.1564", "0.0002127"]]
    assert run(f"{line} --format csv").stdout.splitlines() == expected.to_csv().splitlines()
    run(f"{line} -o plots/ber.svg --quantity image-ber")
    assert Path("plots/ber.svg").read_text("utf-8") == expected.to_svg("image_ber")
    assert "exists" in run(f"{line} -o plots/ber.svg", status=1).stderr


def test_capacity_is_the_theory_s(run):
    (record,) = run("capacity --target-ber 0.001 --ebn0-db 4 --json").records
    assert record["rate"] == theory.capacity(target_ber=0.001, ebn0_db=4).rate


def test_a_simulation_is_the_library_s(run):
    (record,) = run(f"{SMALL} --codes coupled --assumed-sigma 1 --json").records
    assert record == simulated(codes="coupled", assumed_sigma=1).to_dict()


@pytest.mark.parametrize(
    ("options", "label"),
    [
        ("", "Started from the truth"),
        ("--format svg", "Started from the truth"),
        ("--format csv", ",truth,"),
        ("--json", json.dumps({"start": "truth"})[1:-1]),
    ],
)
def test_a_start_from_the_truth_is_labelled_in_every_output(run, options, label):
    assert label in run(f"{SMALL} --start truth {options}").stdout
    assert label not in run(f"{SMALL} {options}").stdout


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("curve --rate 1 -o ber.png", 2, ".json, .csv or .svg"),
        ("curve --rate 1 -o ber.svg --format csv", 2, "not what --format says"),
        ("curve --rate 1 --format csv --json", 2, "both want standard output"),
        ("capacity --target-ber 0.001", 1, "noise is missing"),
        ("simulate --rates 1,x", 2, "--rates"),
        ("simulate --decoders informed --quantity image-ber -o ber.svg", 1, "no image errors"),
        ("binary decode signal.png --start truth", 2, "No such option"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(run, line, status, cause):
    assert cause in run(line, status=status).stderr
    assert not list(Path().iterdir())


def test_a_prediction_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "spreadmark_service", "ber"]
    report = subprocess.run([*command, "--rate=1", "--sigma=1"], capture_output=True, check=True)
    imported = {line.split()[-1] for line in report.stderr.decode().splitlines()}
    assert "numpy" in imported
    assert not imported & {"numba", "scipy", "PIL", "fastapi"}


def test_a_prediction_is_the_library_s(run):
    run("binary sample --prior ising --seed 1 -o plane.png")
    (record,) = run("binary predict plane.png --rate 0.5 --ebn0-db 0 --json").records
    assert record["message_ber"] == binary.predict("plane.png", rate=0.5, ebn0_db=0).message_ber
    assert "message_ber_error" in run("ber --rate 0.5 --ebn0-db 0 --prior ising").stdout

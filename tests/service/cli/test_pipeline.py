from pathlib import Path

import numpy as np
import pytest

from spreadmark import binary, theory
from tests.pictures import opened


def test_a_text_comes_back_through_the_whole_pipeline(run, put, jpeg):
    put("photo.jpg", jpeg)
    run("binary binarize photo.jpg -o plane.png --method Threshold")
    (embedded,) = run("binary embed plane.png -o marked.png --json --text", "héllo\x1b").records
    assert embedded["capacity"] == 256 * 256 // 8
    run("binary attack marked.png --sigma 1 --seed 1 -o noisy.tiff")
    assert opened(Path("noisy.tiff").read_bytes()).mode == "F"
    assert "héllo\\x1b\n" in run("binary decode noisy.tiff -o restored.png").stdout
    plane, restored = (
        binary.binarize(Path(f"{n}.png").read_bytes(), method="threshold")
        for n in ("plane", "restored")
    )
    assert np.mean(plane != restored) < 0.1
    result = run("binary decode noisy.tiff --json", env={"SPREADMARK_KEY": "other"}, status=3)
    assert result.records[0]["text"] is None


def test_raw_bits_come_from_files_and_the_original_helps(run, put):
    bits = "".join(map(str, np.random.default_rng(1).integers(0, 2, 8192)))
    put("bits.txt", f"\ufeff{bits[:8]} {bits[8:]}\r\n".encode())
    run("binary sample --width 128 --height 128 --alpha 0 --seed 1 -o plane.png")
    run("binary embed plane.png --bits-file bits.txt --rate 0.5 -o marked.npy")
    run("binary attack marked.npy --ebn0-db 0 --seed 1 -o noisy.npy")
    decode = "binary decode noisy.npy --rate 0.5 --expected-bits-file bits.txt --json"
    (blind,) = run(decode).records
    (informed,) = run(f"{decode} --original plane.png").records
    assert blind["ber"] == pytest.approx(np.mean(np.array(list(bits)) != list(blind["bits"])))
    assert informed["ber"] < blind["ber"] / 2


def test_steps_join_by_pipes(run):
    plane = run("binary sample --prior Ising --width 64 --height 48 --seed 2 -o -").stdout_bytes
    assert plane == binary.write_plane(binary.sample(prior="ising", width=64, height=48, seed=2))
    noisy = run("binary attack - --sigma 0.8 --seed 1 -o -", input=plane).stdout_bytes
    (record,) = run("binary restore - -o restored --json", input=noisy).records
    assert (record["output"], record["prior"]) == ("restored.png", "ising")
    assert record["sigma"] == pytest.approx(0.8, rel=0.1)


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("attack a.png --sigma 1 -o a.png --force", 1, "is an input"),
        ("decode - --original a.png -o a.png --force", 1, "is an input"),
        ("decode a.png --original missing.png", 2, "--original: It cannot be read"),
        ("binarize missing.png -o b.png", 1, "missing.png: It cannot be read"),
        ("binarize a.png -o .", 2, "is a folder"),
        ("attack a.png -o b.png", 1, "noise is missing"),
        ("embed a.png --bits 01 --bits-file a.png -o b.png", 2, "one of --bits and --bits-file"),
        ("embed a.png --text hi --rate 1/8 -o b.png", 2, "--rate: input should be a valid number"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(run, put, jpeg, line, status, cause):
    original = put("a.png", jpeg)
    assert cause in run(f"binary {line}", input=jpeg, status=status).stderr
    assert list(original.parent.iterdir()) == [original]
    assert original.read_bytes() == jpeg


def test_ber_is_the_theory_s(run):
    (record,) = run("ber --rate 0.5 --ebn0-db -2 --decoder Informed --json").records
    assert record["message_ber"] == theory.ber(rate=0.5, ebn0_db=-2, decoder="informed").message_ber


def test_ber_shows_both_solutions_and_the_theory_s_scope(run):
    shown = run("ber --rate 1 --alpha 1 --ebn0-db 8").stdout
    cold, truth = (float(line.split()[-1]) for line in shown.split("\n") if "message_ber" in line)
    assert (round(cold, 3), round(truth, 4)) == (0.156, 0.0002)
    assert theory.SCOPE in shown

from pathlib import Path

import numpy as np

from tests.pictures import opened, saved


def test_a_text_from_a_file_comes_off_again_and_outlasts_noise(run, put, picture):
    host = np.asarray(picture).clip(20, 235)
    put("photo.png", saved(picture.point(lambda level: min(max(level, 20), 235))))
    put("notes.txt", ("Grüße\x1b " * 30).encode())
    (embedded,) = run("natural embed photo.png --text-file notes.txt -o marked.png --json").records
    assert (embedded["capacity"], embedded["clipped"]) == (256 * 256 // 8, 0)
    shown = run("natural decode marked.png -o restored.png").stdout
    assert "Grüße\\x1b" in shown
    assert "payload_hex" not in shown
    np.testing.assert_array_equal(opened(Path("restored.png").read_bytes()), host)
    run("natural attack marked.png --sigma 3 --seed 1 -o noisy.png")
    (read,) = run("natural decode noisy.png --json").records
    assert (read["text"], read["exact"]) == ("Grüße\x1b " * 30, False)
    run("natural decode noisy.png", env={"SPREADMARK_KEY": "other"}, status=3)


def test_raw_bits_are_scored_and_a_long_message_is_refused(run, put, jpeg):
    put("photo.jpg", jpeg)
    run("natural embed photo.jpg --bits 0110 --psnr 44 --rate 0.25 -o marked.png")
    line = "natural decode marked.png --expected-bits 0111 --psnr 44 --rate 0.25 --json"
    (read,) = run(line, "--original", "photo.jpg").records
    assert (read["bits"], read["ber"]) == ("0110", 0.25)
    refusal = run("natural embed photo.jpg -o long.png --text", "x" * 600, status=1)
    assert "508 bytes would fit" in refusal.stderr
    assert not Path("long.png").exists()
    assert "--psnr" in run("natural embed photo.jpg --text a --psnr 70 -o a.png", status=2).stderr


def test_a_prediction_needs_no_key(run, put, jpeg):
    put("photo.jpg", jpeg)
    (told,) = run("natural predict photo.jpg --sigma 9 --json", env={"SPREADMARK_KEY": ""}).records
    assert told["readable_bytes"] < told["capacity_bytes"] == 508

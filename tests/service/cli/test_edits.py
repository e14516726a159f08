from pathlib import Path

from spreadmark import photo
from tests.pictures import opened


def test_attack_edits_as_the_library_does(run, put, marked):
    put("a.jpg", marked)
    run("attack a.jpg --perspective 0.2 --scale 0.5 --seed 1 -o b")
    edited = photo.attack(marked, perspective=0.2, scale=0.5, seed=1)
    assert Path("b.png").read_bytes() == edited.data
    run("attack a.jpg --rotate 90 -o b.jpg")
    assert opened(Path("b.jpg").read_bytes()).format == "JPEG"
    assert "is an input" in run("attack a.jpg --blur 1 -o a.jpg --force", status=1).stderr


def test_the_report_has_a_line_for_each_edit_and_a_count(run, put, jpeg, monkeypatch):
    put("a.jpg", jpeg)
    asked = {}

    def report(**arguments):
        asked.update(arguments)
        edits = photo.EditResult("JPEG 75", True, 9.5), photo.EditResult("blur 1", False, None)
        return photo.RobustnessReport(48.0, edits)

    monkeypatch.setattr(photo, "robustness_report", report)
    shown = run("robustness-report a.jpg --recipient A --strength Invisible").stdout
    assert asked.items() >= {"image": jpeg, "recipient": "A", "strength": "invisible"}.items()
    assert shown.startswith("JPEG 75  read, margin 9.5 dB\nblur 1   LOST\n")
    assert "1 of 2" in shown

"""examples/paper.ipynb runs from top to bottom, and is stored without outputs."""

import json

import pytest


def test_the_notebook_runs_and_its_prediction_holds(root, monkeypatch):
    monkeypatch.chdir(root / "examples")
    cells = json.loads((root / "examples/paper.ipynb").read_text(encoding="utf-8"))["cells"]
    names = {}
    for cell in cells:
        assert not cell.get("outputs")
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert names["decoded"].ber < names["papers"].message_ber
    assert names["predicted"].message_ber == pytest.approx(names["measured"].ber, rel=0.15)

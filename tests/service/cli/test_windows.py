"""Arguments as Windows hands them over, unexpanded. Windows itself is only imitated."""

import ntpath
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import click
import pytest

from spreadmark import photo
from spreadmark_service.cli import _paths, main


@pytest.fixture
def on_windows(monkeypatch):
    """Run a command from `sys.argv`, which is what click would expand."""
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(os.path, "expandvars", ntpath.expandvars)
    monkeypatch.setattr(_paths, "sys", SimpleNamespace(platform="win32"))

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["spreadmark", *arguments])
        with pytest.raises(SystemExit) as ended:
            main.main()
        assert ended.value.code == 0

    return run


@pytest.mark.parametrize("text", ["A$$P 100%%", "%PATH% $PATH", "*.jpg", "~"])
def test_a_message_is_embedded_as_it_was_typed(on_windows, put, jpeg, text):
    put("a$$.jpg", jpeg)
    on_windows("mark", "a$$.jpg", "--text", text, "-o", "100%%.jpg")
    assert photo.decode("100%%.jpg", key="sésame").text == text


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("*.jpg", ["a1.jpg", "a2.jpg", "a[1].jpg"]),
        ("a[1].jpg", ["a[1].jpg"]),
        ("a[2-9].jpg", ["a2.jpg"]),
        ("[2026]/*.jpg", ["b.jpg"]),
        ("**/b.jpg", ["b.jpg"]),
        ("~/a?.jpg", ["a1.jpg", "a2.jpg"]),
    ],
)
def test_patterns_of_photos_are_expanded(on_windows, put, jpeg, monkeypatch, pattern, names):
    monkeypatch.setenv("HOME", str(Path.cwd()))
    for name in "a1.jpg", "a2.jpg", "a[1].jpg", "[2026]/b.jpg":
        put(name, jpeg)
    on_windows("mark", pattern, "--text", "hello", "-o", "out/")
    assert sorted(path.name for path in Path("out").iterdir()) == names


def test_a_pattern_that_matches_nothing_is_named(run):
    assert "*.heic" in run("read *.heic", status=1).output

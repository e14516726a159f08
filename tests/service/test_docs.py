"""The docs' examples run and print what they say, and their links and settings are real."""

import re
import sys
from pathlib import Path

import pytest

from spreadmark_service.settings import Settings
from tests.commands import require, run
from tests.pictures import saved, scene

ROOT = Path(__file__).parents[2]
PAGES = {
    page: page.read_text(encoding="utf-8")
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
}
EXAMPLES = [
    pytest.param(language, code, id=f"{page.name}-{number}")
    for page, text in PAGES.items()
    for number, (language, code) in enumerate(re.findall(r"```(\w+)\n(.*?)```", text, re.S))
    if language == "python" or "curl" in code or "photo.jpg" in code
]


@pytest.mark.parametrize(("language", "code"), EXAMPLES)
def test_an_example_prints_what_it_says(service, tmp_path, language, code):
    require("curl")
    (tmp_path / "shoot").mkdir()
    for name in ("photo.jpg", "shoot/first.jpg"):
        (tmp_path / name).write_bytes(saved(scene(1201, 803), "JPEG", quality=90))
    script = code.replace("http://127.0.0.1:8000", service.url).replace("-sS", "-sS --fail")
    program = (sys.executable,) if language == "python" else ("sh", "-e")
    printed = run(*program, "-c", script, cwd=tmp_path, SPREADMARK_KEY="from the shell")
    pieces = "…".join(re.findall("^# (.*)", code, re.M)).split("…")
    expected = ".*".join(re.escape(piece.strip()) for piece in pieces if piece.strip())
    assert re.search(expected, printed, re.S), printed


def test_every_link_leads_to_a_file():
    for page, text in PAGES.items():
        for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
            assert (page.parent / target).exists(), (page.name, target)


def test_every_setting_is_documented():
    for name in Settings.model_fields:
        assert f"| `{name.upper()}` |" in PAGES[ROOT / "docs/running.md"]

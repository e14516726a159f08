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
    for page in (ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md")))
}
# Other shell blocks install, serve or take minutes, and have tests of their own.
RUNNABLE = r"curl|photo\.jpg|shoot/|^spreadmark (ber|simulate|new-key)"
EXAMPLES = [
    pytest.param(language, code, id=f"{page.name}-{number}")
    for page, text in PAGES.items()
    for number, (language, code) in enumerate(re.findall(r"```(\w+)\n(.*?)```", text, re.S))
    if language == "python" or (language == "sh" and re.search(RUNNABLE, code, re.M))
]


def links_in(page):
    """Yield the file and the anchor of each link that stays within the project."""
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", PAGES[page]):
        yield (page.parent / target).resolve() if target else page, anchor


def anchors_in(page):
    prose = re.sub(r"```.*?```", "", PAGES[page], flags=re.S)
    headings = re.findall(r"^#+ (.*)", prose, re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(("language", "code"), EXAMPLES)
def test_an_example_prints_what_it_says(service, tmp_path, language, code):
    require("curl")
    (tmp_path / "shoot").mkdir()
    for name in ("photo.jpg", "shoot/first.jpg"):
        (tmp_path / name).write_bytes(saved(scene(1201, 803), "JPEG", quality=90))
    script = code.replace("http://127.0.0.1:8000", service.url).replace("-sS", "-sS --fail")
    program = (sys.executable,) if language == "python" else ("sh", "-e")
    key = "" if "--register" in code else "from the shell"
    settings = {"SPREADMARK_KEY": key, "SPREADMARK_DATA_DIR": str(tmp_path / "data")}
    printed = run(*program, "-c", script, cwd=tmp_path, **settings)
    pieces = "…".join(re.findall("^# (.*)", code, re.M)).split("…")
    expected = ".*".join(re.escape(piece.strip()) for piece in pieces if piece.strip())
    assert re.search(expected, printed, re.S), printed


def test_every_link_leads_to_a_file_and_a_heading():
    for page in PAGES:
        for target, anchor in links_in(page):
            assert target.exists(), (page.name, target)
            assert not anchor or anchor in anchors_in(target), (page.name, target.name, anchor)


def test_the_readme_leads_to_every_page():
    readme = ROOT / "README.md"
    assert set(PAGES) - {target for target, _ in links_in(readme)} <= {readme}


def test_every_page_that_the_source_names_exists():
    folders = ("engine", "service", "benchmarks", "examples", "tests")
    sources = [file for folder in folders for file in (ROOT / folder).rglob("*.py")]
    for file in (*sources, *ROOT.glob("scripts/*")):
        for name in re.findall(r"\bdocs/[\w-]+\.md", file.read_text(encoding="utf-8")):
            assert ROOT / name in PAGES, (file, name)


def test_every_setting_is_documented():
    for name in Settings.model_fields:
        assert f"| `{name.upper()}` |" in PAGES[ROOT / "docs/settings.md"]

"""Spreadmark installs outside the checkout. Its dependencies are borrowed, to save time."""

import re
import shutil
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.commands import require, run
from tests.servers import Service
from tests.service.calls import ok

pytestmark = pytest.mark.slow


@pytest.fixture
def source(root, tmp_path):
    """What the Dockerfile copies."""
    folder = tmp_path / "source"
    for name in ("engine", "service"):
        shutil.copytree(root / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(root / name, folder)
    return folder


def wheel(source):
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", cwd=source)
    return next(source.glob("dist/*.whl"))


def git_url(source):
    require("git")
    author = ("-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false")
    for command in ("init", "add .", "commit --message=test"):
        run("git", *author, *command.split(), cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_an_installed_copy_serves(source, tmp_path, package):
    venv = tmp_path / "venv"
    run(sys.executable, "-m", "venv", "--without-pip", venv)
    (packages,) = venv.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = venv / "bin/python"
    offline = ("--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed")
    run(python, "-m", "pip", "install", *offline, package(source))
    shutil.rmtree(source)

    origin = run(python, "-c", "import spreadmark; print(spreadmark.__file__)", cwd=tmp_path)
    assert Path(origin.strip()).is_relative_to(packages)
    with Service("--no-worker", command=[venv / "bin/spreadmark"]) as service:
        client = service.listening().client
        assert ok(client.get("/v1/theory/ber?rate=0.5&ebn0_db=0")).json()["message_ber"] > 0.06
        files = re.findall('"(static/[^"]+)"', ok(client.get("/")).text)
        assert files
        for file in files:
            ok(client.get(file))

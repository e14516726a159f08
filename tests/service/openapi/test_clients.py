"""Generate each client as docs/api.md says, and run its example against a live service."""

import shutil
import sys

import pytest

from tests.commands import require, run
from tests.service.calls import photo

PRINTED = ["© Zoë", "© Zoë", "Agency B", "0.0613"]


@pytest.fixture
def folder(root, tmp_path):
    (tmp_path / "photo.jpg").write_bytes(photo())
    generated = shutil.ignore_patterns("node_modules", "client", "dist", "spreadmark_client")
    return shutil.copytree(root / "openapi", tmp_path / "openapi", ignore=generated)


def test_the_python_client(service, folder):
    options = "--path ../openapi.json --config config.yaml --meta none --fail-on-warning"
    run("openapi-python-client", "generate", *options.split(), cwd=folder / "python")
    printed = run(sys.executable, "python/example.py", service.url, "../photo.jpg", cwd=folder)
    assert printed.splitlines() == PRINTED


def test_the_typescript_client(service, folder):
    require("node", "npm")
    for command in ("ci", "run generate", "run build"):
        run("npm", *command.split(), cwd=folder / "typescript")
    printed = run("node", "typescript/dist/example.js", service.url, "../photo.jpg", cwd=folder)
    assert printed.splitlines() == PRINTED

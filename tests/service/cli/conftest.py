import json
import os

import pytest
from click.testing import CliRunner

from spreadmark import photo
from spreadmark_service.cli import main
from tests.pictures import saved, scene


@pytest.fixture(autouse=True)
def _empty_folder_and_a_key(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("SPREADMARK_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("SPREADMARK_KEY", "sésame")


@pytest.fixture
def run():
    """Run a command line and check its exit status. With --json, the result has `records`."""

    def run(line, *arguments, status=0, **options):
        result = CliRunner().invoke(main, [*line.split(), *arguments], **options)
        assert result.exit_code == status, result.output
        assert not isinstance(result.exception, Exception)
        if "--json" in line and "-o -" not in line:
            result.records = [json.loads(line) for line in result.stdout.splitlines()]
        return result

    return run


@pytest.fixture
def put(tmp_path):
    """Write a file, with the folders above it, and return its path."""

    def put(name, data):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
        return path

    return put


@pytest.fixture(scope="session")
def picture():
    return scene(256, 256)


@pytest.fixture(scope="session")
def jpeg(picture):
    return saved(picture, "JPEG", quality=92)


@pytest.fixture(scope="session")
def marked(jpeg):
    return photo.embed(jpeg, key="sésame", payload="© Zoë").data

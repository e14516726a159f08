"""Both files as compose secrets, as far as that can be tried without a Docker engine."""

import shutil

import yaml

from spreadmark_service.cli._process import read_settings
from tests.commands import require, run
from tests.service.access.team import HOLDERS, KEYS, keys_file, tokens_file


def test_each_service_finds_its_secrets_where_compose_mounts_them(root, tmp_path, monkeypatch):
    require("docker-compose")
    for name in ("docker-compose.yml", "docker-compose.secrets.yml"):
        shutil.copy(root / name, tmp_path)
    for path in (keys_file(tmp_path), tokens_file(tmp_path)):
        path.chmod(0o444)
    files = ("-f", "docker-compose.yml", "-f", "docker-compose.secrets.yml")
    config = yaml.safe_load(run("docker-compose", *files, "config", cwd=tmp_path))

    def settings_of(name):
        service = config["services"][name]
        mounts = {
            f"/run/secrets/{secret['source']}": config["secrets"][secret["source"]]["file"]
            for secret in service["secrets"]
        }
        for variable, value in service["environment"].items():
            monkeypatch.setenv(variable, mounts.get(value, value))
        return read_settings()

    api, worker = settings_of("api"), settings_of("worker")
    assert api.named_keys == worker.named_keys == KEYS
    assert {caller.name for caller in api.tokens_file.callers.values()} == HOLDERS.keys()
    assert worker.tokens_file is None

"""The Dockerfile and the compose file, as far as they can be tried without a Docker engine."""

import contextlib
import json
import re
import subprocess
import sys

import pytest
import yaml

from spreadmark_service.settings import Settings
from tests.commands import require, run
from tests.servers import Service, Worker, free_port
from tests.service.calls import KEY, TEXT, accepted, post, result, signal

pytestmark = pytest.mark.slow

TOKEN = "from-the-shell"


@pytest.fixture(scope="module")
def services(root):
    require("docker-compose")
    shell = {"SPREADMARK_API_TOKEN": TOKEN, "SPREADMARK_KEY": KEY}
    return yaml.safe_load(run("docker-compose", "config", cwd=root, **shell))["services"]


def test_the_files_pass_their_linters(root):
    run("hadolint", "Dockerfile", cwd=root)
    run("check-jsonschema", "--builtin-schema=vendor.compose-spec", "docker-compose.yml", cwd=root)


def test_compose_passes_on_every_setting_and_publishes_only_on_loopback(services):
    names = {f"SPREADMARK_{name.upper()}" for name in Settings.model_fields if name != "data_dir"}
    assert names <= services["worker"]["environment"].keys()
    (port,) = (port for service in services.values() for port in service.get("ports", ()))
    assert "127.0.0.1" in str(port)


@pytest.mark.parametrize(
    ("content", "stops"),
    [
        (None, False),
        (b"# SPREADMARK_OLD=caf\xe9\nSPREADMARK_KEY=s3cret\nPOSTGRES_PASSWORD=s3cret\n", False),
        (b"\xef\xbb\xbfSPREADMARK_API_TOKN=s3cret\r\n", True),
        (b"SPREADMARK_KEY=\nexport SPREADMARK_API_TOKN = 's3cret'", True),
    ],
)
def test_a_misspelt_name_in_the_env_file_stops_compose(services, tmp_path, content, stops):
    if content:
        (tmp_path / ".env").write_bytes(content)
    _, *words = (w.replace("/project", str(tmp_path)) for w in services["settings"]["entrypoint"])
    done = subprocess.run([sys.executable, *words], capture_output=True, text=True)
    assert done.returncode == stops
    assert ("Did you mean SPREADMARK_API_TOKEN?" in done.stderr) == stops
    assert "s3cret" not in done.stderr
    for name in ("api", "worker"):
        waits_for = services[name]["depends_on"]["settings"]
        assert waits_for["condition"] == "service_completed_successfully"


def test_compose_needs_no_token_and_trusts_a_proxy_on_its_host(services):
    variables = services["api"]["environment"]
    assert variables["SPREADMARK_ALLOW_ANONYMOUS"] == "true"
    assert variables["FORWARDED_ALLOW_IPS"] == "127.0.0.1,gateway"


def test_the_compose_commands_and_variables_make_a_working_service(root, services, postgres):
    """Only the addresses are changed, to free ports on loopback."""
    database, port = services["database"]["environment"], str(free_port())
    url = f"postgresql://{database['POSTGRES_USER']}@database:5432/{database['POSTGRES_DB']}"
    local = {"0.0.0.0": "127.0.0.1", "8000": port, url: postgres.new_database()}
    check = re.search(r"HEALTHCHECK.*?CMD (\[.*?\])\n", (root / "Dockerfile").read_text(), re.S)
    probe = [sys.executable, *json.loads(check[1].replace("8000", port))[1:]]
    assert subprocess.run(probe, capture_output=True).returncode == 1

    def start(kind, name):
        variables = {k: local.get(v, v) for k, v in services[name]["environment"].items()}
        command, *arguments = (local.get(word, word) for word in services[name]["command"])
        assert command == {Service: "serve", Worker: "worker"}[kind]
        return stack.enter_context(kind(*arguments, environment=variables))

    with contextlib.ExitStack() as stack:
        api, _ = start(Service, "api"), start(Worker, "worker")
        client = api.ready().client
        run(*probe)
        assert client.get("/metrics").status_code == 401
        client.headers["Authorization"] = f"Bearer {TOKEN}"
        job = accepted(post(client, "/v1/jobs/binary-decode", signal()))
        assert result(client, job).json()["text"] == TEXT
        assert not api.children()

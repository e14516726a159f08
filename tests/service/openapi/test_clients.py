"""Generate each client as docs/api.md says, and run its example against a live service."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest

from tests.commands import require, run
from tests.service.calls import ok, photo

pytestmark = pytest.mark.slow

PRINTED = ["© Zoë", "© Zoë", "Agency B", "0.0613"]
DEBIAN_JARS = [
    Path("/usr/share/java", f"{name}.jar")
    for name in ("geronimo-annotation-1.3-spec", "gson", "jsr305", "okhttp", "okio")
]
# A short run is over before Java's optimising compiler has paid for itself.
QUICK_JAVA = {"JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"}


@pytest.fixture
def folder(root, client, tmp_path):
    """A copy of openapi/, with the document that the service serves."""
    (tmp_path / "photo.jpg").write_bytes(photo())
    generated = shutil.ignore_patterns("node_modules", "client", "dist", "spreadmark_client")
    folder = shutil.copytree(root / "openapi", tmp_path / "openapi", ignore=generated)
    (folder / "openapi.json").write_text(json.dumps(ok(client.get("/openapi.json")).json()))
    return folder


@pytest.fixture
def printed_in_full(client):
    """Go and Java also print what is hard for them: q beside Q, a CSV, a long seed, a ZIP."""
    query = {"rate": 0.5, "ebn0_db": 0}
    order = ok(client.get("/v1/theory/ber", params=query)).json()["solutions"][0]
    heads = ok(client.get("/v1/theory/curve", params=query | {"format": "csv"})).text.splitlines()
    overlaps = "q {q:.3f}, Q {Q:.3f}".format(**order["order_parameters"])
    return [*PRINTED, overlaps, heads[0], "4000000000", "3 files"]


def generate(language, folder):
    command = f"openapi-generator-cli generate -i openapi.json -g {language} -o {language}/client"
    run(*command.split(), cwd=folder, **QUICK_JAVA)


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


def test_the_go_client(service, folder, printed_in_full):
    require("go", "java")
    generate("go", folder)
    variables = {"GOPROXY": "off", "TMPDIR": str(folder)}
    printed = run("go", "run", ".", service.url, "../../photo.jpg", cwd=folder / "go", **variables)
    assert printed.splitlines() == printed_in_full


def test_the_java_client(service, folder, printed_in_full):
    """On Debian's libraries, with stand-ins for what they lack of those that Maven would fetch."""
    require("java", "javac")
    if not all(jar.exists() for jar in DEBIAN_JARS):
        pytest.skip("Debian's Java libraries are not installed")
    generate("java", folder)
    sources = list((folder / "java/client/src/main").rglob("*.java"))
    (transport,) = (source for source in sources if source.name == "ApiClient.java")
    transport.write_bytes(transport.read_bytes().replace(b"RequestBody.create(", b"Bodies.create("))
    sources += Path(__file__).with_name("java").rglob("*.java")
    path = ("-cp", os.pathsep.join(map(str, ["classes", *DEBIAN_JARS])))
    options = "-encoding", "UTF-8", "-parameters", "-d", "classes"
    run("javac", *path, *options, *sources, cwd=folder, **QUICK_JAVA)
    options = "-Dfile.encoding=UTF-8", "-Dstdout.encoding=UTF-8", f"-Djava.io.tmpdir={folder}"
    command = "java", *path, *options, "Calls", service.url, "../photo.jpg"
    assert run(*command, cwd=folder, **QUICK_JAVA).splitlines() == printed_in_full

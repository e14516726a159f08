"""Named keys, in routes, jobs and commands."""

import json
from urllib.parse import unquote

import pytest
from click.testing import CliRunner

from spreadmark import photo as engine
from spreadmark_service.cli import main
from spreadmark_service.jobs import kinds
from spreadmark_service.operations.photos import PhotoEmbedRequest
from spreadmark_service.problems import ServiceError
from spreadmark_service.settings import Settings
from tests.service.access.team import KEYS, keys_file, marked_under
from tests.service.calls import KEY, KEY_TRACE, accepted, ok, photo, post, problem, result


def answer(client, path, image, **fields):
    reply = post(client, f"/v1/{path}", image, **fields)
    return result(client, accepted(reply)) if path.startswith("jobs/") else ok(reply)


def test_whatever_takes_a_key_takes_its_name(team):
    schemas = ok(team.client.get("/openapi.json")).json()["components"]["schemas"].values()
    keyed = [schema["properties"] for schema in schemas if "key" in schema.get("properties", ())]
    assert len(keyed) >= 6
    assert all("key_name" in fields for fields in keyed)


@pytest.mark.parametrize("path", ["photos/embed", "jobs/photo-embed"])
@pytest.mark.parametrize("name", [None, "été 100%"])
def test_marking_uses_the_named_key_or_the_current_one(team, path, name):
    reply = answer(team.client, path, photo(), text="a", key_name=name)
    assert unquote(reply.headers["watermark-key-name"]) == (name or "2027")
    assert engine.decode(reply.content, key=KEYS[name or "2027"]).text == "a"


@pytest.mark.parametrize("path", ["photos/decode", "jobs/photo-decode"])
def test_reading_tries_every_key_unless_one_is_chosen(team, path):
    def read(**fields):
        reading = answer(team.client, path, marked_under("2026"), **fields).json()
        return reading["text"], reading["key_name"]

    assert read() == read(key_name="2026") == ("order 7", "2026")
    assert read(key=KEYS["2026"]) == ("order 7", None)
    assert read(key_name="2027") == read(key=KEY) == (None, None)


@pytest.mark.parametrize("path", ["photos/trace", "jobs/photo-trace"])
def test_a_copy_under_an_old_key_is_traced(team, path):
    copy = answer(team.client, "photos/embed", photo(), recipient="b", key_name="2026").content
    trace = answer(team.client, path, copy, recipients="a\nb\nc").json()
    assert ([match["recipient"] for match in trace["matches"]], trace["key_name"]) == (
        ["b"],
        "2026",
    )


@pytest.mark.parametrize("model", ["binary", "natural"])
def test_the_research_models_try_every_key(team, model):
    marked = answer(team.client, f"{model}/embed", photo(), text="a", key_name="2026")
    assert marked.headers["watermark-key-name"] == "2026"
    decoded = answer(team.client, f"jobs/{model}-decode", marked.content).json()
    assert (decoded["text"], decoded["key_name"]) == ("a", "2026")


@pytest.mark.parametrize("path", ["/v1/photos/decode", "/v1/jobs/photo-decode"])
def test_an_unknown_name_is_refused_unquoted_and_so_are_both_fields(team, path):
    assert "2026" in problem(
        post(team.client, path, photo(), key_name=KEY), 422, "unknown_key_name"
    )
    assert "not both" in problem(post(team.client, path, photo(), key=KEY, key_name="2026"), 422)


def test_with_no_file_a_name_is_refused_and_a_key_has_none():
    fields = {"image": photo(), "text": "a"}
    with pytest.raises(ServiceError, match="SPREADMARK_KEYS_FILE is not set"):
        PhotoEmbedRequest(**fields, key_name="2026").completed(Settings(key=KEY))
    marked = (
        PhotoEmbedRequest(**fields).completed(Settings(key=KEY)).run(Settings(), lambda _: None)
    )
    assert "Watermark-Key-Name" not in marked.reply().headers


@pytest.mark.parametrize("name", [None, "2026"])
@pytest.mark.parametrize("kind", [k for k, m in kinds.KINDS.items() if "key" in m.model_fields])
def test_no_kind_of_job_stores_a_named_key(tmp_path, kind, name):
    settings = Settings(keys_file=keys_file(tmp_path), key=KEY)
    model = kinds.KINDS[kind]
    least = {field: "" for field, info in model.model_fields.items() if info.is_required()}
    least |= dict.fromkeys(model.file_fields() & least.keys(), None)
    if kind == "photo-trace":  # with no list it searches the register, and takes no key
        least["recipients"] = "Ada"
    operation = model.model_construct(**least, key_name=name).completed(settings)
    assert operation.secret == KEYS[name or "2027"]
    assert KEY_TRACE not in repr(kinds.pack(operation)) + repr(operation)


def test_a_queued_job_keeps_its_key_when_the_current_one_changes(tmp_path):
    before = Settings(keys_file=keys_file(tmp_path, "2026"))
    stored = kinds.pack(PhotoEmbedRequest(image=photo(), text="a").completed(before))
    queued = kinds.unpack("photo-embed", stored)
    assert queued.completed(Settings(keys_file=keys_file(tmp_path, "2027"))).secret == KEYS["2026"]
    with pytest.raises(ServiceError, match="no key has that name"):
        queued.completed(Settings(keys_file=keys_file(tmp_path, "2027", ["2027"])))


def test_the_commands_mark_and_read_across_a_rotation(tmp_path, monkeypatch):
    def run(line, status=0):
        done = CliRunner().invoke(main, line.split())
        assert done.exit_code == status, done.output
        assert KEY_TRACE not in done.output
        return done.output

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SPREADMARK_KEYS_FILE", str(keys_file(tmp_path, "2026")))
    (tmp_path / "a.jpg").write_bytes(photo())
    assert json.loads(run("mark a.jpg --text hi -o old.jpg --json"))["key_name"] == "2026"
    keys_file(tmp_path, "2027")
    assert json.loads(run("read old.jpg --json"))["key_name"] == "2026"
    assert "key 2026" in run("read old.jpg")
    assert "no mark under the key 2027" in run("read old.jpg --key-name 2027", 3)
    assert "no mark under any of the 3 keys" in run("read a.jpg", 3)
    assert "--key-name: no key has that name" in run(f"read old.jpg --key-name {KEY}", 2)
    assert "not both" in run("read old.jpg --key-name 2026 --key-file keys.toml", 2)

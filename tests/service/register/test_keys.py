"""The register's own key, and the operator's keys as they change."""

import pytest

from spreadmark import photo
from spreadmark_service.problems import ServiceError
from spreadmark_service.register.ledger import Order
from spreadmark_service.register.register import Register
from spreadmark_service.settings import Settings
from tests.servers import Service
from tests.service import calls
from tests.service.access.team import keys_file
from tests.service.calls import KEY, ok, post


def traced(register, sent):
    trace = photo.trace_sent(sent.file.data, register)
    return [one.recipient for one in trace.matches], trace.complete


def test_its_own_key_is_random_and_outlasts_a_restart_and_a_key_that_is_set_later(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
    first, other = (Register(Settings(data_dir=tmp_path / name)) for name in "ab")
    asset = first.keep(calls.photo(), "a.jpg").id
    early = first.send(Order(asset, "early"))
    other.send(Order(other.keep(calls.photo(), "a.jpg").id, "early"))
    assert first.secrets() != other.secrets()
    assert traced(Register(Settings(data_dir=tmp_path / "a")), early) == (["early"], True)

    keyed = Register(Settings(data_dir=tmp_path / "a", key=KEY))
    late = keyed.send(Order(asset, "late"))
    assert photo.decode(late.file.data, key=KEY).found
    assert keyed.send(Order(asset, "early")).file.data == early.file.data
    assert [traced(keyed, one) for one in (early, late)] == [(["early"], True), (["late"], True)]
    with pytest.raises(ServiceError, match="earlier key"):
        keyed.keep(early.file.data, "a copy.jpg")


def test_its_own_key_is_in_no_log_and_no_reply():
    with Service("--no-worker", log_level="debug") as service:
        client = service.listening().client
        replies = [ok(post(client, "/v1/assets", calls.photo()))]
        path = f"/v1/assets/{replies[0].json()['id']}/copies"
        replies.append(copy := ok(post(client, path, recipient="Ada")))
        replies.append(ok(post(client, "/v1/photos/trace", copy.content, include_report=True)))
        assert replies[-1].json()["found"]
        replies += [ok(client.get(path)) for path in ("/v1/copies?format=csv", "/metrics")]
        (key,) = Register(Settings(data_dir=service.data_dir)).secrets()
        shown = [service.log(), repr(key), *(f"{one.headers}{one.content}" for one in replies)]
        assert not any(key.secret in text for text in shown)


def test_named_keys_rotate_and_a_person_keeps_their_mark(tmp_path):
    def register(current, *others):
        keys = keys_file(tmp_path, current, (current, *others))
        return Register(Settings(data_dir=tmp_path, keys_file=keys))

    before, after, without = register("2026"), register("2027", "2026"), register("2027")
    asset = before.keep(calls.photo(), "a.jpg").id
    old = before.send(Order(asset, "Ada"))
    again, new = after.send(Order(asset, "Ada")), after.send(Order(asset, "Bob"))
    assert (again.key_name, new.key_name) == ("2026", "2027")
    assert again.file.data == old.file.data
    assert [traced(after, one) for one in (old, new)] == [(["Ada"], True), (["Bob"], True)]
    assert photo.trace_sent(old.file.data, after).key_name == "2026"

    assert traced(without, old) == ([], False)
    assert traced(without, new) == (["Bob"], False)
    with pytest.raises(ServiceError, match="key"):
        without.send(Order(asset, "Cy", key_name="2026"))


def test_a_key_that_a_request_names_is_that_person_s_from_then_on(tmp_path):
    register = Register(Settings(data_dir=tmp_path, keys_file=keys_file(tmp_path)))
    asset = register.keep(calls.photo(), "a.jpg").id
    sent = [register.send(Order(asset, "Ada", key_name=name)) for name in (None, "2026", None)]
    assert [one.key_name for one in sent] == ["2027", "2026", "2026"]
    assert [traced(register, one) for one in sent[:2]] == [(["Ada"], True)] * 2


def test_the_single_key_still_traces_once_there_are_named_keys(tmp_path):
    before = Register(Settings(data_dir=tmp_path, key=KEY))
    asset = before.keep(calls.photo(), "a.jpg").id
    old = before.send(Order(asset, "Ada"))
    after = Register(Settings(data_dir=tmp_path, key=KEY, keys_file=keys_file(tmp_path)))
    assert traced(after, old) == (["Ada"], True)
    assert after.send(Order(asset, "Ada")).file.data == old.file.data
    assert after.send(Order(asset, "Bob")).key_name == "2027"

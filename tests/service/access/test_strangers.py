"""A service with no token keeps out other sites and other machines."""

import socket
import sys

import pytest

from spreadmark_service import network
from tests.servers import Process, Service
from tests.service.calls import KEY, ok, post, problem


def after(code):
    """Return the `spreadmark` command, with some code run first."""
    return (sys.executable, "-c", f"{code}; from spreadmark_service.cli import main; main()")


NEVER_LISTENING = after(
    "from spreadmark_service import server; server.run = lambda *_, **__: print('ran', flush=True)"
)


@pytest.fixture(scope="module")
def named():
    with Service("--no-worker", allowed_hosts="Marks.example:443, *.team.example") as service:
        yield service.listening().client


@pytest.mark.parametrize(
    "host",
    [
        *("localhost:8000", "LOCALHOST.", "127.0.0.1", "192.0.2.1:80", "[::1]:8000", "api:8000"),
        *("[::ffff:127.0.0.1]", "marks.example", "MARKS.example.:8000", "a.team.example"),
    ],
)
def test_our_own_names_are_answered(named, host):
    ok(named.get("/healthz", headers={"Host": host}))


@pytest.mark.parametrize(
    "host",
    [
        *("other.example", "other.example:8000", "example.", "localhost.other.example"),
        *("127.0.0.1.other.example", "a.marks.example", "steam.example", "[other.example]"),
    ],
)
def test_any_other_name_is_refused(named, host):
    headers = {"Host": host, "Sec-Fetch-Site": "same-origin", "X-Forwarded-Host": "localhost"}
    for method, path in [("GET", "/"), ("GET", "/v1/jobs/a"), ("POST", "/v1/photos/embed")]:
        reply = named.request(method, path, headers=headers)
        assert "ALLOWED_HOSTS" in problem(reply, 403, "host_not_allowed")


def test_with_a_token_any_name_is_answered():
    with Service("--no-worker", api_token="t") as service:
        ok(service.listening().client.get("/healthz", headers={"Host": "other.example"}))


@pytest.mark.parametrize(
    ("host", "settings", "starts"),
    [
        ("0.0.0.0", {}, False),
        ("::", {"key": KEY, "allowed_hosts": "*"}, False),
        ("", {"allow_anonymous": "false"}, False),
        ("localhost", {}, True),
        ("0.0.0.0", {"api_token": "t"}, True),
        ("0.0.0.0", {"allow_anonymous": "true"}, True),
    ],
)
def test_listening_beyond_loopback_needs_a_token_or_leave(host, settings, starts):
    arguments = ("serve", "--no-worker", "--host", host)
    with Process(*arguments, command=NEVER_LISTENING, **settings) as process:
        assert process.popen.wait(100) == (0 if starts else 1)
        assert (process.log() == "ran\n") == starts
        assert ("SPREADMARK_ALLOW_ANONYMOUS" in process.log()) != starts


@pytest.mark.parametrize("arguments", [("serve", "--port", "0"), ("worker",)])
def test_a_misspelt_setting_stops_the_start(arguments):
    with Process(*arguments, api_tokn="s3cret") as process:
        assert process.popen.wait(60) == 1
        assert "Did you mean SPREADMARK_API_TOKEN?" in process.log()
        assert "s3cret" not in process.log()
        assert not process.data_dir.exists()


def routes_by_way_of(gateway, folder):
    number = int.from_bytes(socket.inet_aton(gateway), sys.byteorder)
    (folder / "route").write_text(
        "Iface\tDestination\tGateway \tFlags\n"
        f"eth0\t00000000\t{number:08X}\t0003\neth0\t000012AC\t00000000\t0001\n"
    )
    return folder / "route"


def test_only_the_default_gateway_is_trusted(tmp_path, monkeypatch):
    monkeypatch.setattr(network, "_ROUTES", routes_by_way_of("172.18.0.1", tmp_path))
    monkeypatch.setenv("FORWARDED_ALLOW_IPS", "127.0.0.1, gateway")
    assert network.trusted_proxies() == ["127.0.0.1", "172.18.0.1"]
    monkeypatch.delenv("FORWARDED_ALLOW_IPS")
    assert network.trusted_proxies() == ["127.0.0.1", "::1"]


@pytest.mark.parametrize(("gateway", "told_apart"), [("127.0.0.1", True), ("172.18.0.1", False)])
def test_only_a_proxy_at_the_gateway_may_name_its_callers(tmp_path, gateway, told_apart):
    routes = str(routes_by_way_of(gateway, tmp_path))
    with Service(
        "--no-worker",
        command=after(f"import spreadmark_service.network as n; n._ROUTES = n.Path({routes!r})"),
        environment={"FORWARDED_ALLOW_IPS": "gateway"},
        key=KEY,
        public_check=True,
        max_checks_per_minute=1,
    ) as service:

        def is_refused(forwarded):
            client, headers = service.listening().client, {"X-Forwarded-For": forwarded}
            return post(client, "/v1/photos/check", b"a", headers=headers).status_code == 429

        assert not is_refused("192.0.2.1")
        assert is_refused("192.0.2.9, 192.0.2.1")  # the proxy adds to what its caller claims
        assert is_refused("192.0.2.2") != told_apart

"""Settings are read as people write them, and no slip passes in silence."""

import sys

import pytest
import sqlalchemy as sa
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from pydantic import ValidationError

from spreadmark_service import variables
from spreadmark_service.settings import Settings
from tests.commands import run


def test_the_light_list_of_names_is_that_of_the_settings():
    assert list(variables.NAMES) == [name.upper() for name in Settings.model_fields]


@pytest.mark.parametrize(
    ("variable", "meant"),
    [
        ("SPREADMARK_API_TOKN", "SPREADMARK_API_TOKEN"),
        ("SPREADMARK_TOKEN", "SPREADMARK_API_TOKEN"),
        ("SPREADMARK_THREAD", "SPREADMARK_THREADS"),
        ("SPREADMARK_ALLOWED_HOST", "SPREADMARK_ALLOWED_HOSTS"),
        ("SPREDMARK_KEY", "SPREADMARK_KEY"),
        ("spreadmark_allowed_origin", "SPREADMARK_ALLOWED_ORIGINS"),
    ],
)
def test_a_misspelt_variable_is_named_but_not_its_value(variable, meant):
    (sentence,) = variables.slips({variable: "s3cret"})
    assert sentence.startswith(variable)
    assert sentence.endswith(f"Did you mean {meant}?")
    assert "s3cret" not in sentence


def test_variables_that_are_right_or_not_ours_pass():
    environment = {
        "SPREADMARK_THREADS": " 2",
        "spreadmark_key": "a",
        "SPREADMARK_UNSET": "",
        "SPREADMARK_SERVICE_HOST": "a",
        "SPREADMARK_PORT": "tcp://a:8000",
        "SPREADMARK_SERVICE_PORT_HTTP": "8000",
        "SPREADMARK_PORT_8000_TCP_ADDR": "a",
        "SPREADMARK_API_SERVICE_PORT": "8000",
        "SPREADMARK_STATS_D_PORT": "udp://a:8125",
        "SPREADMARK_STATS_D_PORT_8125_UDP_PROTO": "udp",
        "SPREADMARK_TEST_DATA": "a",
        "SPREADMARK_URL": "http://a",
        "BENCHMARK_THREADS": "2",
    }
    assert variables.slips(environment) == []


@pytest.mark.parametrize("value", ["two", "0", "-1", "1.5"])
def test_a_bad_thread_count_is_named_and_stops_nothing(value):
    (sentence,) = variables.slips({"SPREADMARK_THREADS": value})
    assert "SPREADMARK_THREADS must be" in sentence
    assert Settings(threads=value).threads is None


def test_the_setting_limits_the_engines_threads():
    code = (
        "from spreadmark_service.cli._process import read_settings; read_settings();"
        "from spreadmark._compute import thread_count; print(thread_count())"
    )
    # In lower case, only the settings see it.
    assert run(sys.executable, "-c", code, spreadmark_threads="7") == "7\n"


@hypothesis_settings(max_examples=100)
@given(st.text("x1@:/?#=&%[", min_size=1, max_size=6))
def test_no_part_of_a_password_is_taken_for_the_host(password):
    url = f"postgresql://me:{password}@database:5432/jobs"
    try:
        Settings(database_url=url)
    except ValidationError:
        return
    assert (sa.make_url(url).host, sa.make_url(url).database) == ("database", "jobs")


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:p%40ss@database/jobs",
        "postgresql://me@server:pass@database/jobs",
        "postgresql://me:pass@database/jobs?application_name=a%40b",
        "postgresql:///jobs?host=/run/postgresql",
        "sqlite:////data/a:b@c@d.sqlite",
    ],
)
def test_an_at_sign_elsewhere_is_fine(url):
    assert Settings(database_url=url).database_url.get_secret_value() == url


@pytest.mark.parametrize(("typed", "read"), [("/", ""), ("a/b/", "/a/b"), (" /a ", "/a")])
def test_a_prefix_is_tidied(typed, read):
    assert Settings(root_path=typed).root_path == read


@pytest.mark.parametrize(
    "setting",
    [
        {"root_path": "https://a.example/b"},
        {"root_path": "/a/../b"},
        {"root_path": "/v1"},
        {"allowed_origins": "a.example"},
        {"allowed_origins": "https://a.example/app"},
        {"allowed_origins": "https://*.example"},
        {"allowed_origins": "null"},
        {"allowed_hosts": "https://a.example"},
        {"allowed_hosts": "*example.org"},
    ],
)
def test_a_value_that_could_never_work_is_refused(setting):
    with pytest.raises(ValidationError):
        Settings(**setting)

"""The files of keys and tokens, and the commands that make their lines."""

import hashlib

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from spreadmark_service.cli import main
from spreadmark_service.credentials.document import is_name
from spreadmark_service.credentials.keys import KeysFile
from spreadmark_service.credentials.tokens import TokensFile
from spreadmark_service.settings import Settings

SECRET = "s3cret"
SHA256 = hashlib.sha256(SECRET.encode()).hexdigest()
EMPTY = hashlib.sha256(b"").hexdigest()
TOP = 'current = "a"\n[keys]\n'
WEB = f'[web]\nsha256 = "{SHA256}"\n'

BAD_KEYS = [
    ("", 1, "no keys"),
    (f"{SECRET}\n", 1, "not valid TOML"),
    (f"{TOP}a = {SECRET}\n", 3, "not valid TOML"),
    (f'{TOP}a = "{SECRET}', 3, "not valid TOML"),
    (f'{TOP}a = """{SECRET}\nb = "c"\n', 3, "not valid TOML"),
    (f'{TOP}a = "b"\n{SECRET} = "c"\n{SECRET} = "d"\n', 5, "each name once"),
    (f'{TOP}a = "b"\nc = "{SECRET}\xff"', 4, "UTF-8"),
    (f'{TOP}a = "{SECRET}"\n\n# b\nb = ""\n', 6, "text in quotes"),
    (f'{TOP}a = """\nb = 1\n"""\nb = 1\n', 6, "text in quotes"),
    (f'{TOP}a = "{SECRET}"\nb = "{SECRET}"\n', 4, "the same key"),
    (f'{TOP}a = "b"\n2026.1 = "{SECRET}"\n', 4, "dot"),
    (f'{TOP}a = "b"\n"{SECRET}\\n" = "c"\n', 4, "printable"),
    (f'# keys\r\ncurrent = "{SECRET}"\r\n[keys]\r\na = "{SECRET}"\r\n', 2, "not the name"),
    (f'[keys]\na = "{SECRET}"\ncurrent = "a"\n', 3, "above [keys]"),
    (f'\n[keys]\na = "{SECRET}"\n', 2, "which key marks"),
    (f'current = "a"\n{SECRET} = "b"\n[keys]\na = "c"', 2, "expected"),
    (f'current = "a"\nkeys = ["{SECRET}"]', 2, "no keys"),
]
BAD_TOKENS = [
    ("# none yet\n", 1, "no tokens"),
    (f'\nweb = "{SECRET}"', 2, "in brackets"),
    (f'[web]\nsha256 = "{SECRET}"\nrights = []', 2, "not the token itself"),
    (f'[web]\nsha256 = "{EMPTY}"\nrights = []', 2, "empty token"),
    (f'{WEB}rights = [\n  "mark",\n  "{SECRET}",\n]\n', 3, "out of mark, read"),
    (f'{WEB}rights = "mark"', 3, "a list"),
    (f'{WEB}rights = [["mark"]]', 3, "a list"),
    (f'{WEB}rights = []\ntoken = "{SECRET}"', 4, "only `sha256` and `rights`"),
    (f"{WEB}rights = []\n[{SECRET}]\nrights = []", 4, "no `sha256`"),
    (f"\n{WEB}", 2, "no `rights`"),
    (f"{WEB}rights = []\n[web.eu]\nrights = []", 4, "dot"),
    (f'{WEB}rights = []\n[b]\nrights = []\nsha256 = "{SHA256.upper()}"', 6, "same digest"),
]


def command(*words, status=0, **variables):
    result = CliRunner().invoke(main, words, env=variables)
    assert result.exit_code == status, result.output
    return result


@pytest.mark.parametrize(
    ("variable", "text", "line", "cause"),
    [("SPREADMARK_KEYS_FILE", *bad) for bad in BAD_KEYS]
    + [("SPREADMARK_TOKENS_FILE", *bad) for bad in BAD_TOKENS],
)
def test_a_bad_file_is_refused_by_its_line_and_no_secret(tmp_path, variable, text, line, cause):
    path = tmp_path.parent / "bad.toml"  # `tmp_path` is named after the parameters
    path.write_bytes(text.encode("latin-1"))
    said = command("read", "a.jpg", status=1, **{variable: str(path)}).output
    assert f"{variable}: {path}, line {line}: " in said
    assert cause in said
    assert SECRET not in said
    assert SHA256 not in said.lower()


@pytest.mark.parametrize("variable", ["SPREADMARK_KEYS_FILE", "SPREADMARK_TOKENS_FILE"])
@pytest.mark.parametrize("name", ["serve", "worker"])
def test_a_missing_file_stops_the_start_and_is_not_quoted(name, variable):
    said = command(name, status=1, **{variable: SECRET}).output
    assert variable in said
    assert "cannot be read" in said
    assert SECRET not in said


def test_the_public_check_does_not_start_without_a_key():
    assert "needs a key" in command("serve", status=1, SPREADMARK_PUBLIC_CHECK="true").output


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_keys_are_tried_from_the_current_one_then_newest_first(tmp_path, encoding):
    path = tmp_path / "keys.toml"
    path.write_text('current = 2\n[keys]\n1 = "é"\n2 = " b "\n3 = "c"', encoding, newline="\r\n")
    named = Settings(keys_file=path).named_keys
    assert list(named.items()) == [("2", " b "), ("3", "c"), ("1", "é")]
    assert Settings(keys_file=path, key="c").named_keys == named
    both = Settings(keys_file=path, key=SECRET)
    assert list(both.named_keys.items()) == [*named.items(), ("SPREADMARK_KEY", SECRET)]
    assert "é" not in repr(both)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.text(min_size=1).filter(is_name), min_size=2, max_size=2, unique=True))
def test_what_the_commands_print_makes_good_files(tmp_path_factory, names):
    path = tmp_path_factory.getbasetemp() / "made.toml"
    first = command("new-key", "--first", "--", names[0]).stdout
    path.write_text(first.rstrip() + command("new-key", "--", names[1]).stdout, "ascii")
    keys = KeysFile(path).secrets
    assert list(keys) == names
    assert all(len(secret) == 64 for secret in keys.values())

    made = [command("new-token", "--rights", "Trace, read", "--", name) for name in names]
    path.write_text("".join(result.stdout.rstrip() for result in made), "ascii")
    for name, result in zip(names, made, strict=True):
        token = result.stderr.splitlines()[-1]
        caller = TokensFile(path).callers[hashlib.sha256(token.encode()).hexdigest()]
        assert (caller.name, caller.rights) == (name, {"read", "trace"})
        assert token not in result.stdout


@pytest.mark.parametrize(
    "line", ["new-key current", "new-token web", "new-token web --rights marks", "new-key \a"]
)
def test_the_commands_print_nothing_that_a_file_would_refuse(line):
    assert not command(*line.split(), status=2).stdout

"""`spreadmark new-key` and `new-token`: each makes a secret, and prints the lines for its file."""

import json
import re
import secrets

import click

from spreadmark_service.credentials.document import NAME_RULE, is_name
from spreadmark_service.credentials.tokens import RIGHTS, digest

_SECRET_BYTES = 32


def _name(context: click.Context, option: click.Parameter, name: str) -> str:
    if not is_name(name):
        raise click.BadParameter(NAME_RULE)
    return name


def _rights(context: click.Context, option: click.Parameter, typed: tuple[str, ...]) -> list[str]:
    rights = set(" ".join(typed).lower().replace(",", " ").split())
    if not rights or not rights.issubset(RIGHTS):
        raise click.BadParameter(f"choose from {', '.join(RIGHTS)}, with commas between")
    return [right for right in RIGHTS if right in rights]


@click.command("new-key", no_args_is_help=True)
@click.argument("name", callback=_name)
@click.option("--first", is_flag=True, help="Print a whole file, with this as its current key.")
def new_key(name: str, first: bool) -> None:
    """Make a named key, and print the line to add.

    The line goes in the file that SPREADMARK_KEYS_FILE names. Marking uses the key that the file
    calls `current`, and reading and tracing try them all. Keep the file secret, and keep a copy:
    what a lost key marked can never be read.

    \b
      spreadmark new-key 2026 --first > keys.toml
      spreadmark new-key 2027 >> keys.toml
    """
    if name == "current":
        raise click.UsageError("`current` is the file's own word. Choose another name.")
    current = f"current = {_quoted(name)}"
    entry = f'{_bare_or_quoted(name)} = "{secrets.token_hex(_SECRET_BYTES)}"'
    if first:
        _print_toml(current, "", "[keys]", entry)
        advice = "That is a whole keys file. Name it in SPREADMARK_KEYS_FILE, and keep a copy safe."
    else:
        _print_toml("", entry)
        advice = (
            "Add that line under [keys], or start a new file with --first.\n"
            f"To mark with this key, set {current} at the top, and restart the service."
        )
    click.echo(advice, err=True)


@click.command("new-token", no_args_is_help=True)
@click.argument("name", callback=_name)
@click.option(
    "--rights",
    metavar="A,B,...",
    multiple=True,
    required=True,
    callback=_rights,
    help=f"What it may do: {', '.join(RIGHTS)}.",
)
def new_token(name: str, rights: list[str]) -> None:
    """Make a token, and print the lines to add.

    The lines go in the file that SPREADMARK_TOKENS_FILE names, and hold only the token's digest.
    The token itself is shown once, as the last line of standard error.

    \b
      spreadmark new-token web --rights mark >> tokens.toml
      spreadmark new-token legal --rights read,trace >> tokens.toml
    """
    # The prefix lets a scanner for secrets know one, and keeps it from passing for a digest.
    token = f"spreadmark_{secrets.token_urlsafe(_SECRET_BYTES)}"
    _print_toml(
        "",
        f"[{_bare_or_quoted(name)}]",
        f'sha256 = "{digest(token.encode())}"',
        f"rights = {json.dumps(rights)}",
    )
    click.echo(
        "Add those lines to the tokens file, and restart the service.\n"
        f"Give this token to {name}. It is kept nowhere, and cannot be shown again:\n{token}",
        err=True,
    )


def _print_toml(*lines: str) -> None:
    """An addition opens with an empty line, since the file's last may have no ending."""
    click.echo("\n".join(lines))


def _bare_or_quoted(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _quoted(name)


def _quoted(name: str) -> str:
    """Return a TOML string in ASCII, which no shell's code page can spoil."""
    escaped = json.dumps(name, ensure_ascii=False)
    return "".join(c if c.isascii() else f"\\U{ord(c):08X}" for c in escaped)

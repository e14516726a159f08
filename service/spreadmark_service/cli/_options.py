"""Options that commands share.

Values stay text here. The service's request models read them, so they are as forgiving as a form.
"""

from collections.abc import Callable
from typing import Any

import click

from spreadmark_service.cli._paths import PathType, expand_patterns

_Function = Callable[..., None]
_Decorator = Callable[[_Function], _Function]

# The commands open files themselves, so that one which cannot be read does not stop the rest.
PATH = PathType(readable=False, allow_dash=True)


def field(
    name: str, metavar: str, help: str, default: object = None, *, required: bool = False
) -> _Decorator:
    """Return an option that fills the request field of the same name."""
    shown: dict[str, Any] = {} if default is None else {"default": default, "show_default": True}
    return click.option(name, metavar=metavar, help=help, type=str, required=required, **shown)


def file(name: str, help: str) -> _Decorator:
    """Return an option that names a file to read."""
    return click.option(name, metavar="FILE", help=help, type=PATH)


def output(help: str, *, metavar: str = "FILE", required: bool = True) -> _Decorator:
    """Return --output, and the --force that goes with it."""
    return together(
        click.option("-o", "--output", metavar=metavar, help=help, type=PATH, required=required),
        click.option("-f", "--force", is_flag=True, help="Replace existing files, but no input."),
    )


def together(*options: _Decorator) -> _Decorator:
    """Return one decorator that adds several options, in this order."""

    def add(function: _Function) -> _Function:
        for option in reversed(options):
            function = option(function)
        return function

    return add


def recipients(help: str) -> _Decorator:
    """Return --recipients, and the options that say how to read its file."""
    return together(
        click.option("--recipients", metavar="FILE", help=help, type=PATH),
        field("--column", "NAME", "The list's column with the names: its heading or number."),
        click.option(
            "--header",
            metavar="LINE",
            type=click.IntRange(0),
            help="The number of the list's header line, or 0 for none, if that is in doubt.",
        ),
        field("--encoding", "NAME", "The list's code page, such as cp1251, if it is not Unicode."),
    )


photos = click.argument("photos", nargs=-1, required=True, type=PATH, callback=expand_patterns)
message = together(
    field("--text", "TEXT", "The message: 1 to 64 bytes in UTF-8."),
    field("--payload-hex", "HEX", "The message as bytes, in place of --text."),
    field("--recipient", "NAME", "Who gets the copy, in place of --text."),
)
strength = together(
    field("--strength", "NAME", "robust, the default, or invisible, for close inspection."),
    field("--psnr", "DB", "In place of --strength: exactly how faint the mark is, 25 to 70."),
)
original = together(
    click.option(
        "--original",
        metavar="PATH",
        type=PATH,
        multiple=True,
        help="The unmarked photo, or a folder to find it in. It may be repeated.",
    ),
    click.option("--archive", is_flag=True, help="Seek the original in SPREADMARK_ORIGINALS."),
)
noise = together(
    field("--sigma", "NUMBER", "The noise's standard deviation."),
    field("--ebn0-db", "DB", "The noise as Eb/N0, in place of --sigma."),
)
key_file = together(
    file("--key-file", "Take the key from a file, in place of SPREADMARK_KEY."),
    field("--key-name", "NAME", "Use this one of the keys in SPREADMARK_KEYS_FILE."),
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print each result as a JSON line.")
jobs = click.option(
    "-j",
    "--jobs",
    metavar="COUNT",
    type=click.IntRange(min=1),
    help="Photos at once. By default one a core, up to 4.",
)

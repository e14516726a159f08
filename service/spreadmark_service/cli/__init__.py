"""The `spreadmark` command. Each subcommand has a file, and a line in the table here.

Commands import the engine and the service inside their functions, so that `--help` is instant.
"""

import click

from spreadmark_service.cli._groups import Program

# Each command's module, which holds a function of the command's name. They are in the order of use.
_COMMANDS = {
    "mark": "mark",
    "read": "read",
    "trace": "trace",
    "register": "register",
    "index": "index",
    "attack": "edits",
    "robustness-report": "edits",
    "binary": "binary",
    "natural": "natural",
    "ber": "theory",
    "curve": "theory",
    "capacity": "theory",
    "simulate": "simulate",
    "serve": "serve",
    "worker": "worker",
    "new-key": "credentials",
    "new-token": "credentials",
}


@click.group(cls=Program, modules=_COMMANDS)
@click.version_option(package_name="spreadmark")
def main() -> None:
    """Hide a keyed message in an image, and read it back without the original."""

"""`spreadmark register`."""

from typing import Any

import click

from spreadmark_service.cli import _options
from spreadmark_service.cli._groups import OrderedGroup
from spreadmark_service.cli._options import field

_selection = _options.together(
    field("--asset", "ID", "The copies of this asset."),
    field("--recipient", "NAME", "This person's copies."),
)


@click.group(cls=OrderedGroup)
def register() -> None:
    """List, export, erase and back up what was sent to whom.

    The register is in the service's database: SPREADMARK_DATA_DIR or SPREADMARK_DATABASE_URL. The
    service need not run, and need not stop. `spreadmark mark --register` adds to it.
    """


@register.command("list")
@_selection
@_options.as_json
def list_(**options: Any) -> None:
    """List the assets, or the copies of one asset or person."""
    from spreadmark_service.cli._managing import list_rows

    list_rows(options)


@register.command()
@_selection
@_options.output("Where the table goes. By default, standard output.", required=False)
def export(**options: Any) -> None:
    """Write a CSV table with a row for each copy.

    \b
      spreadmark register export -o sent.csv
    """
    from spreadmark_service.cli._managing import export_rows

    export_rows(options)


@register.command(no_args_is_help=True)
@field("--asset", "ID", "Erase this master, and the rows of its copies.")
@field("--recipient", "NAME", "Erase this person, from the register and from jobs.")
@click.option("-y", "--yes", is_flag=True, help="Do not ask first.")
@_options.as_json
def erase(yes: bool, **options: Any) -> None:
    """Erase an asset or a person. Their copies can then never be traced."""
    from spreadmark_service.cli._managing import erase_rows

    erase_rows(options, asks=not yes)


@register.command(no_args_is_help=True)
@click.argument("path", type=_options.PATH)
@click.option("-f", "--force", is_flag=True, help="Replace an existing file.")
@_options.as_json
def backup(path: str, **options: Any) -> None:
    """Back up the embedded register, even while the service runs.

    The file holds the masters and the register's own key, so only you may read it. To restore it,
    copy it into an empty data folder as jobs.sqlite.

    \b
      spreadmark register backup /backups/register.sqlite
    """
    from spreadmark_service.cli._managing import back_up_to

    back_up_to(path, options)

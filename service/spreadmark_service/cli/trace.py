"""`spreadmark trace`."""

from typing import Any

import click

from spreadmark_service.cli import _options


@click.command(no_args_is_help=True)
@_options.photos
@_options.recipients("Who got a copy: a text file, a CSV or a workbook.")
@_options.original
@click.option(
    "--report", metavar="FILE", type=_options.PATH, help="Save a report to print, as HTML."
)
@click.option("-f", "--force", is_flag=True, help="Replace an existing report.")
@_options.key_file
@_options.jobs
@_options.as_json
@click.option("--csv", "as_csv", is_flag=True, help="Print a table, with a row for each name.")
def trace(photos: tuple[str, ...], jobs: int | None, **options: Any) -> None:
    """Name the recipients whose copies were leaked, as photos or in documents.

    With only the leak, the register is searched. For copies that it does not know, give the key and
    the list that `spreadmark mark --recipients` had, and the original if you have it: far poorer
    copies are then traced. A match says whose copy it was, not who leaked it. A lead is a name that
    the picture does not confirm, and is no evidence against anyone.

    \b
      spreadmark trace leak.jpg
      spreadmark trace leak.jpg --recipients people.csv --original photo.jpg
      spreadmark trace leak.jpg --recipients people.xlsx --report leak.html
      spreadmark trace found/ --recipients people.csv --original shoot/ --csv

    Exits with 0 if every photo gave a match, 3 if one gave none or only a lead, 1 if any could not
    be read, and 2 for a wrong command line.
    """
    from spreadmark_service.cli._tracing import trace_photos

    trace_photos(photos, jobs, options)

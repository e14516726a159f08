"""`spreadmark index`."""

from typing import Any

import click

from spreadmark_service.cli import _options


@click.command(no_args_is_help=True)
@click.argument("folder", type=_options.PATH)
@_options.as_json
def index(folder: str, **options: Any) -> None:
    """Save or refresh the index of a folder of originals.

    A search in the folder, by --original or as SPREADMARK_ORIGINALS, then starts at once. Run it
    again when photos were added: only what has changed is read. The index is the hidden file
    .spreadmark-index. It is only a cache, so one that is out of date costs time and no answer.

    \b
      spreadmark index shoots/
      spreadmark trace leak.jpg --recipients people.csv --original shoots/

    Exits with 0 if the index was saved, 1 if it could not be or there are no images, and 2 for a
    wrong command line.
    """
    from spreadmark_service.cli._indexing import index_folder

    index_folder(folder, options)

"""`spreadmark read`."""

from typing import Any

import click

from spreadmark_service.cli import _options


@click.command(no_args_is_help=True)
@_options.photos
@_options.original
@click.option("--all-marks", is_flag=True, help="Keep searching after the first, as in a collage.")
@_options.key_file
@_options.jobs
@_options.as_json
def read(photos: tuple[str, ...], jobs: int | None, **options: Any) -> None:
    """Read the message in photos and documents, or in folders of them.

    The key comes from SPREADMARK_KEY or --key-file, or else every key in SPREADMARK_KEYS_FILE is
    tried. The original is not needed, and the copy may have been compressed, resized, cropped,
    turned or photographed from a screen.

    \b
      spreadmark read found.jpg
      spreadmark read downloads/ --key-file studio.key --json

    Exits with 0 if every photo has a mark, 3 if one has none under this key, 1 if any could not be
    read, and 2 for a wrong command line.
    """
    from spreadmark_service.cli._reading import read_photos

    read_photos(photos, jobs, options)

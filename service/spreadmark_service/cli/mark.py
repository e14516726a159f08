"""`spreadmark mark`."""

from typing import Any

import click

from spreadmark_service.cli import _options
from spreadmark_service.cli._options import field


@click.command(no_args_is_help=True)
@click.argument("photos", nargs=-1, required=True, type=_options.PATH)
@field("--text", "TEXT", "The message: 1 to 64 bytes in UTF-8.")
@field("--payload-hex", "HEX", "The message as bytes, in place of --text.")
@_options.output("A file for one photo, or a folder.", metavar="PATH")
@_options.key_file
@field("--psnr", "DB", "How faint the mark is, 25 to 70. By default 45.")
@field(
    "--format",
    "NAME",
    "png, jpeg, webp or tiff. By default what the output's name says, or else as the photo came.",
)
@field("--quality", "NUMBER", "For JPEG and WebP, 1 to 100. By default as it came.")
@_options.jobs
@_options.as_json
def mark(photos: tuple[str, ...], jobs: int | None, **options: Any) -> None:
    """Hide a message in photos, or in whole folders of them.

    The key comes from SPREADMARK_KEY or --key-file. Each copy is read back before it is saved, and
    the originals are never changed.

    \b
      spreadmark mark photo.jpg --text "© 2026 Acme" -o marked.jpg
      spreadmark mark shoot/ --text "order 1042" -o delivery/

    Exits with 0 if every photo was marked, 1 if any failed, and 2 for a wrong command line.
    """
    from spreadmark_service.cli._photos import mark_photos

    mark_photos(photos, jobs, options)

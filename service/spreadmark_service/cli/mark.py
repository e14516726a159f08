"""`spreadmark mark`."""

from typing import Any

import click

from spreadmark_service.cli import _options
from spreadmark_service.cli._options import field


@click.command(no_args_is_help=True)
@_options.photos
@_options.message
@_options.recipients("Make a copy for each name in this CSV or text file.")
@click.option("--register", is_flag=True, help="Keep the photos, and record each copy.")
@_options.output("A file for one photo, or a folder.", metavar="PATH")
@_options.key_file
@_options.strength
@field(
    "--format",
    "NAME",
    "png, jpeg, webp or tiff. By default what the output's name says, or else as the photo came. "
    "A document keeps its own.",
)
@field("--quality", "NUMBER", "For JPEG and WebP, 1 to 100. By default as it came.")
@field("--max-side", "PIXELS", "Shrink the long side to this first. It never enlarges.")
@_options.jobs
@_options.as_json
def mark(photos: tuple[str, ...], jobs: int | None, register: bool, **options: Any) -> None:
    """Hide a message in photos, in the pictures of documents, or in whole folders of them.

    The key comes from --key-file or --key-name, or else SPREADMARK_KEYS_FILE or SPREADMARK_KEY.
    Each copy is read back before it is saved, and the originals are never changed.

    \b
      spreadmark mark photo.jpg --text "© 2026 Acme" -o marked.jpg
      spreadmark mark kit.pdf --recipient ada@example.com -o kit-ada.pdf
      spreadmark mark shoot/ --text "order 1042" -o delivery/
      spreadmark mark shoot/ --recipients people.csv -o copies/
      spreadmark mark shoot/ --recipients people.csv --register -o copies/

    With --recipients each person gets a folder, and manifest.csv lists every copy. Run it again to
    finish what is missing. `spreadmark trace` leads from a leaked copy back to the name.

    With --register, the service's register keeps each photo and who got it. Marking then needs no
    key and is invisible by default, and tracing needs only the leak.

    Exits with 0 if every file was marked, 1 if any failed or was skipped, and 2 for a wrong command
    line. A document's text is never marked, which is no failure.
    """
    if options["recipients"] is None:
        from spreadmark_service.cli._marking import mark_photos

        mark_photos(photos, jobs, options, register=register)
    else:
        from spreadmark_service.cli._copies import mark_copies

        mark_copies(photos, jobs, options, register=register)

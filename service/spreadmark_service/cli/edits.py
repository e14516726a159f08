"""`spreadmark attack` and `spreadmark robustness-report`."""

from typing import Any

import click

from spreadmark_service.cli import _options
from spreadmark_service.cli._options import field

_photo = click.argument("photo", type=_options.PATH)


@click.command(no_args_is_help=True)
@_photo
@_options.output("Where the edited photo goes: a PNG or a JPEG.")
@field("--bend", "SHARE", "Displace it smoothly at random, by 0 to 0.05 of its long side.")
@field("--perspective", "SHARE", "Move each corner inwards at random, 0 to 0.8.")
@field("--rotate", "DEGREES", "Turn it anticlockwise.")
@field("--crop", "SHARE", "Keep this share of the area, from the centre.")
@field("--scale", "FACTOR", "Resize it.")
@field("--camera", "DEGREES", "Simulate a camera's shot of a screen, at this tilt.")
@field("--blur", "PIXELS", "The radius of a Gaussian blur.")
@field("--sigma", "LEVELS", "Add Gaussian noise.")
@field("--jpeg-quality", "NUMBER", "Save as a JPEG of this quality, 1 to 100.")
@field("--seed", "NUMBER", "Makes the result reproducible.")
@_options.as_json
def attack(photo: str, **options: Any) -> None:
    """Edit a marked photo, to try what its mark survives.

    The edits are made in the order in which they are listed here.

    \b
      spreadmark attack marked.jpg --crop 0.5 --jpeg-quality 60 -o copy.jpg
      spreadmark attack marked.jpg --camera 20 -o shot.jpg
    """
    from spreadmark_service.cli._editing import attack_photo

    attack_photo(photo, options)


@click.command("robustness-report", no_args_is_help=True)
@_photo
@_options.message
@_options.key_file
@_options.strength
@field("--seed", "NUMBER", "For the edits that are random.", 0)
@_options.as_json
def robustness_report(photo: str, **options: Any) -> None:
    """Show which edits a mark survives on one of your photos.

    The photo is marked in memory, edited in each way, and read. Nothing is saved. A margin says how
    much weaker the mark could be and still be read.

    \b
      spreadmark robustness-report photo.jpg --text "© 2026 Acme"
      spreadmark robustness-report photo.jpg --recipient "Recipient 17" --strength invisible
    """
    from spreadmark_service.cli._editing import report_on_photo

    report_on_photo(photo, options)

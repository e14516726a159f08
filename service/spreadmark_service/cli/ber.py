"""`spreadmark ber`."""

import json
from typing import Any

import click

from spreadmark_service.cli import _options
from spreadmark_service.cli._options import field

_SHOWN = ("message_ber", "image_ber", "image_psnr", "decoder", "rate", "alpha", "sigma", "ebn0_db")


@click.command(no_args_is_help=True)
@field("--rate", "NUMBER", "Bits carried per pixel.", required=True)
@_options.noise
@field("--alpha", "NUMBER", "The image's smoothness.", 1.5)
@field("--decoder", "NAME", "blind or informed.", "blind")
@field("--assumed-alpha", "NUMBER", "What a mismatched decoder takes alpha to be.")
@field("--assumed-sigma", "NUMBER", "What it takes sigma to be.")
@_options.as_json
def ber(**options: Any) -> None:
    """Predict the research model's bit error rate from theory.

    The replica theory covers random codes and the infinite-range prior. Its figures are those of a
    real decoder, which starts knowing nothing. Where one that is started at the truth ends
    elsewhere, that solution is shown too.

    \b
      spreadmark ber --rate 0.5 --ebn0-db 4
      spreadmark ber --rate 1 --sigma 0.5 --decoder informed --json
    """
    from spreadmark_service.cli._console import table
    from spreadmark_service.cli._session import running
    from spreadmark_service.operations.theory import BerQuery

    with running(options) as session, session.attempt(None):
        reply = session.operation(BerQuery).run(session.settings, lambda _: None)
        prediction = json.loads(reply.body)
        shown = {name: prediction[name] for name in _SHOWN}
        for other in prediction["solutions"][1:]:
            shown[f"message_ber from {other['start']}"] = other["message_ber"]
        session.console.result(prediction, *table(shown), "", prediction["scope"])

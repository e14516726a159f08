"""`spreadmark ber`, `curve` and `capacity`: what the theory predicts."""

from collections.abc import Callable
from typing import Any

import click

from spreadmark_service.cli import _options
from spreadmark_service.cli._options import field, together

_SHOWN = (
    "message_ber", "message_ber_error", "image_ber", "image_ber_error", "image_psnr", "decoder",
    "rate", "alpha", "sigma", "ebn0_db", "sweeps", "seed",
)  # fmt: skip
_CURVE_COLUMNS = (
    "decoder", "rate", "alpha", "ebn0_db", "message_ber", "message_ber_error", "from truth",
    "image_ber", "image_ber_error",
)  # fmt: skip

_prior = together(
    field("--prior", "NAME", "infinite-range or ising.", "infinite-range"),
    field("--sweeps", "COUNT", "Of the Ising sample. More are smoother.", 20),
    field("--seed", "NUMBER", "Of the Ising sample. By default 0."),
    click.option("--learn", is_flag=True, help="For a decoder that learns alpha."),
)
mismatch = together(
    field("--assumed-alpha", "NUMBER", "What a mismatched decoder takes alpha to be."),
    field("--assumed-sigma", "NUMBER", "What it takes sigma to be."),
)
table_output = together(
    _options.output("Write a .json, .csv or .svg file, in place of a table.", required=False),
    field("--format", "NAME", "json, csv or svg. By default what the output's name says."),
    field("--quantity", "NAME", "What a plot shows: message-ber or image-ber.", "message-ber"),
)


def several(
    *names: str, help: str, default: str | None = None, required: bool = False
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Return an option that takes one value, or more with commas between."""
    shown: dict[str, Any] = {"default": default, "show_default": True} if default else {}
    return click.option(*names, metavar="A,B,...", help=help, type=str, required=required, **shown)


@click.command(no_args_is_help=True)
@field("--rate", "NUMBER", "Bits carried per pixel.", required=True)
@_options.noise
@field("--alpha", "NUMBER", "The image's smoothness.", 1.5)
@field("--decoder", "NAME", "blind or informed.", "blind")
@_prior
@mismatch
@_options.as_json
def ber(**options: Any) -> None:
    """Predict the research model's bit error rate.

    The figures are for random codes and a real decoder, which starts knowing nothing. Where one
    that is started at the truth ends elsewhere, that solution is shown too. Under the Ising prior
    they are sampled, and have standard errors.

    \b
      spreadmark ber --rate 0.5 --ebn0-db 4
      spreadmark ber --rate 1 --sigma 0.5 --decoder informed --json
      spreadmark ber --rate 0.5 --ebn0-db 0 --prior ising
    """
    from spreadmark_service.cli._console import table
    from spreadmark_service.cli._session import running
    from spreadmark_service.operations.theory import BerQuery

    with running(options) as session, session.attempt(None):
        prediction = session.operation(BerQuery).run(session.settings, lambda _: None).record()
        shown = {name: prediction[name] for name in _SHOWN}
        for other in prediction["solutions"][1:]:
            shown[f"message_ber from {other['start']}"] = other["message_ber"]
        session.console.result(prediction, *table(shown), "", prediction["scope"])


@click.command(no_args_is_help=True)
@several("--rate", "--rates", help="Bits carried per pixel.", required=True)
@several("--alpha", "--alphas", help="The image's smoothness.", default="1.5")
@several("--decoder", "--decoders", help="blind, informed or both.", default="blind")
@field("--ebn0-db-min", "DB", "Where the range of Eb/N0 starts.", -4)
@field("--ebn0-db-max", "DB", "Where it ends.", 10)
@field("--ebn0-db-step", "DB", "The distance between its points.", 0.5)
@several("--ebn0-db", help="Single values of Eb/N0, in place of the range.")
@_prior
@mismatch
@table_output
@_options.as_json
def curve(**options: Any) -> None:
    """Predict error rates over a range of noise.

    The table or plot has a line for each decoder, rate and alpha.

    \b
      spreadmark curve --rate 0.5 --ebn0-db 0,2,4
      spreadmark curve --rate 0.125,0.5,1 --decoder blind,informed -o ber.svg
    """
    from spreadmark_service.cli._session import running
    from spreadmark_service.cli._tables import columns, deliver, settle_format
    from spreadmark_service.operations.theory import CurveQuery

    with running(options) as session, session.attempt(None):
        as_file = settle_format(session, as_json=options["as_json"])
        made = session.run(session.operation(CurveQuery))
        if as_file:
            deliver(session, made)
            return
        result = made.record()
        rows = [
            {**point, "from truth": point["solutions"][1]["message_ber"]}
            if point["solutions"][1:]
            else point
            for point in result["points"]
        ]
        session.console.result(result, *columns(rows, _CURVE_COLUMNS), "", result["scope"])


@click.command(no_args_is_help=True)
@field("--target-ber", "NUMBER", "The highest error rate of the message to accept.", required=True)
@_options.noise
@field("--alpha", "NUMBER", "The image's smoothness.", 1.5)
@field("--decoder", "NAME", "blind or informed.", "blind")
@_prior
@_options.as_json
def capacity(**options: Any) -> None:
    """Predict the highest rate that meets an error rate.

    The rate is in bits a pixel.

    \b
      spreadmark capacity --target-ber 0.001 --ebn0-db 4
    """
    from spreadmark_service.cli._console import table
    from spreadmark_service.cli._session import running
    from spreadmark_service.operations.theory import CapacityQuery

    with running(options) as session, session.attempt(None):
        result = session.run(session.operation(CapacityQuery)).record()
        shown = {
            name: result[name] for name in ("rate", "rate_error", "message_ber", "sweeps", "seed")
        }
        session.console.result(result, *table(shown), "", result["scope"])

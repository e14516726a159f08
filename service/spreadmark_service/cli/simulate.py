"""`spreadmark simulate`."""

from typing import Any

import click

from spreadmark_service.cli import _options
from spreadmark_service.cli._options import field
from spreadmark_service.cli.theory import mismatch, several, table_output

_SHOWN = (
    "start", "decoder", "rate", "alpha", "ebn0_db", "message_ber", "+-", "theory", "image_ber",
    "image theory", "transition",
)  # fmt: skip


@click.command()
@several("--rates", "--rate", help="Bits carried per pixel.", default="0.125,0.5,1")
@several("--alphas", "--alpha", help="The smoothness of the images.", default="1.5")
@several("--ebn0-db", help="The noise as Eb/N0. By default -4,-2,...,8.")
@several("--sigmas", "--sigma", help="The noise as deviations, in place of --ebn0-db.")
@several("--decoders", "--decoder", help="blind, informed or both.", default="blind")
@field("--prior", "NAME", "infinite-range or ising.", "infinite-range")
@field("--codes", "NAME", "random, orthogonal or coupled.", "random")
@field("--method", "NAME", "amp, gibbs or correlation.", "amp")
@field("--estimator", "NAME", "mpm or map.", "mpm")
@field("--start", "NAME", "cold, or truth, as the paper does and no real decoder can.", "cold")
@click.option("--learn", is_flag=True, help="Make the decoder learn sigma and alpha.")
@mismatch
@field("--trials", "COUNT", "Fresh images, keys, messages and noise at each point.", 20)
@field("--width", "PIXELS", "Of a trial's image.", 128)
@field("--height", "PIXELS", "Of a trial's image.", 128)
@field("--block", "PIXELS", "The side of a block.", 32)
@field("--sweeps", "COUNT", "Ising sweeps. More make a smoother image.", 20)
@field("--seed", "NUMBER", "Makes the result reproducible.")
@table_output
@_options.as_json
def simulate(**options: Any) -> None:
    """Measure error rates, beside the theory's.

    A point is measured for each decoder, rate, alpha and noise. JSON and CSV also hold the order
    parameters.

    \b
      spreadmark simulate --rates 0.5,1 --ebn0-db 0,2,4
      spreadmark simulate --rates 1 --alphas 1 --ebn0-db 8 --start truth
      spreadmark simulate --prior ising --block 16 -o ber.svg
    """
    from spreadmark_service.cli._compiling import compiling_announced
    from spreadmark_service.cli._session import running
    from spreadmark_service.cli._tables import columns, deliver, settle_format
    from spreadmark_service.operations.simulation import PresentedSimulation

    with running(options) as session, session.attempt(None):
        as_file = settle_format(session, as_json=options["as_json"])
        with compiling_announced(session.console):
            made = session.run(session.operation(PresentedSimulation))
        if as_file:
            deliver(session, made)
            return
        result = made.record()
        session.console.result(result, *columns(_rows(result), _SHOWN), "", *_remarks(result))


def _rows(result: dict[str, Any]) -> list[dict[str, Any]]:
    headings = {"message_ber_error": "+-", "theory_message_ber": "theory"}
    headings["theory_image_ber"] = "image theory"
    return [
        {headings.get(name, name): value for name, value in point.items()}
        | {"transition": "near" if point["near_transition"] else None}
        for point in result["points"]
    ]


def _remarks(result: dict[str, Any]) -> list[str]:
    experiment = result["experiment"]
    remarks = [f"{experiment['trials']} trials a point, with seed {experiment['seed']}."]
    for name in "sigma", "alpha":
        if (assumed := experiment[f"assumed_{name}"]) is not None:
            remarks.append(f"The decoder took {name} to be {assumed:g}.")
    if any(point["theory_sampled"] for point in result["points"]):
        remarks.append("The blind theory is ours, not the paper's, and is sampled.")
    if any(point["near_transition"] for point in result["points"]):
        remarks.append("Near a transition, some blocks of this size stick where others decode.")
    if experiment["start"] == "truth":
        remarks.append("Started from the truth, which no real decoder can be.")
    return remarks

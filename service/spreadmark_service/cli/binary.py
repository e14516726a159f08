"""`spreadmark binary`: the paper's pipeline."""

from typing import Any

import click

from spreadmark_service.cli import _options
from spreadmark_service.cli._groups import OrderedGroup
from spreadmark_service.cli._options import field, file, together

_image = click.argument("image", type=_options.PATH)
_signal = click.argument("image", metavar="SIGNAL", type=_options.PATH)
seed = field("--seed", "NUMBER", "Makes the result reproducible.")
raw_bits = together(
    field("--bits", "BITS", "The message as raw 0s and 1s, in place of --text."),
    file("--bits-file", "Take --bits from a file."),
)
raw_bits_expected = together(
    field("--bit-count", "COUNT", "Read this many raw bits, in place of a text."),
    field("--expected-bits", "BITS", "The embedded bits, used only to count errors."),
    file("--expected-bits-file", "Take --expected-bits from a file."),
)
_plane_output = _options.output("Where the 1-bit PNG goes.")
_signal_output = together(
    _options.output("Where the signal goes."),
    field("--format", "NAME", "png, tiff or npy. By default what the output's name says."),
)
_binarizing = together(
    field("--method", "NAME", "parity, lsb or threshold.", "parity"),
    field("--channel", "NAME", "luma, red, green or blue.", "luma"),
)
_coding = together(
    _options.key_file,
    field("--rate", "NUMBER", "Bits carried per pixel.", 0.125),
    field("--block", "PIXELS", "The side of a block.", 32),
    field("--codes", "NAME", "random, orthogonal or coupled.", "random"),
)
_belief = together(
    field("--prior", "NAME", "auto, infinite-range or ising.", "auto"),
    field("--alpha", "NUMBER", "The prior's smoothness."),
    _options.noise,
)
_inference = together(_belief, field("--estimator", "NAME", "mpm or map.", "mpm"))


@click.group(cls=OrderedGroup)
def binary() -> None:
    """Run the paper's research model, one step at a time.

    It marks two-level images, and the result is a real-valued signal that looks like noise. For
    photographs use `spreadmark mark`. The key comes from SPREADMARK_KEY or --key-file, and the
    path - is standard input or output.

    \b
      spreadmark binary binarize photo.jpg -o plane.png
      spreadmark binary embed plane.png --text Hello -o marked.png
      spreadmark binary attack marked.png --sigma 1 -o noisy.png
      spreadmark binary decode noisy.png
    """


@binary.command(no_args_is_help=True)
@_image
@_plane_output
@_binarizing
@_options.as_json
def binarize(**options: Any) -> None:
    """Reduce an image to a black and white plane."""
    run_step("binary", "binarize", options)


@binary.command(no_args_is_help=True)
@_plane_output
@field("--prior", "NAME", "infinite-range or ising.", "infinite-range")
@field("--alpha", "NUMBER", "The prior's smoothness.", 1.5)
@field("--width", "PIXELS", "The plane's width.", 256)
@field("--height", "PIXELS", "The plane's height.", 256)
@field("--sweeps", "COUNT", "Ising sweeps. More are smoother.", 20)
@seed
@_options.as_json
def sample(**options: Any) -> None:
    """Draw a plane from one of the paper's priors."""
    run_step("binary", "sample", options)


@binary.command(no_args_is_help=True)
@_image
@field("--text", "TEXT", "The message, to be framed with error correction.")
@raw_bits
@_signal_output
@_coding
@_binarizing
@_options.as_json
def embed(**options: Any) -> None:
    """Spread a message over a plane, making a signal.

    An image of more than two levels is binarized first, by --method and --channel.
    """
    run_step("binary", "embed", options)


@binary.command(no_args_is_help=True)
@_signal
@_options.noise
@seed
@_signal_output
@_options.as_json
def attack(**options: Any) -> None:
    """Add Gaussian noise to a signal."""
    run_step("binary", "attack", options)


@binary.command(no_args_is_help=True)
@_signal
@_coding
@raw_bits_expected
@_inference
@field("--method", "NAME", "amp, gibbs or correlation.", "amp")
@file("--original", "The unmarked image, for informed decoding.")
@field("--original-method", "NAME", "parity, lsb or threshold.", "parity")
@field("--original-channel", "NAME", "luma, red, green or blue.", "luma")
@_options.output("Also save the restored plane.", required=False)
@_options.as_json
def decode(**options: Any) -> None:
    """Read the message in a signal, without the original.

    Give the --rate, --block and --codes that it was embedded with. Noise and smoothness that are
    not given are estimated.

    Exits with 0 if there is a mark, 3 if there is none under this key, 1 if the signal could not be
    decoded, and 2 for a wrong command line.
    """
    run_step("binary", "decode", options)


@binary.command(no_args_is_help=True)
@_signal
@_plane_output
@_inference
@_options.as_json
def restore(**options: Any) -> None:
    """Recover the plane from a noisy signal that has no mark.

    Noise and smoothness that are not given are estimated.
    """
    run_step("binary", "restore", options)


@binary.command(no_args_is_help=True)
@_image
@field("--rate", "NUMBER", "Bits carried per pixel.", 0.125)
@field("--block", "PIXELS", "The side of a block.", 32)
@_belief
@_binarizing
@_options.as_json
def predict(**options: Any) -> None:
    """Predict an image's error rates, without marking it.

    They are those of blind decoding, with raw bits under random codes. Give the channel's noise as
    --sigma or --ebn0-db.
    """
    run_step("binary", "predict", options)


def run_step(group: str, step: str, options: dict[str, Any]) -> None:
    from spreadmark_service.cli import _pipeline

    _pipeline.run_step(group, step, options)

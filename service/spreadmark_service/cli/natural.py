"""`spreadmark natural`: the paper's decoder on photographs."""

from typing import Any

import click

from spreadmark_service.cli import _options
from spreadmark_service.cli._groups import OrderedGroup
from spreadmark_service.cli._options import field, file, together
from spreadmark_service.cli.binary import raw_bits, raw_bits_expected, run_step, seed

_image = click.argument("image", type=_options.PATH)
_output = _options.output("Where the PNG goes.")
_scheme = together(
    field("--rate", "NUMBER", "Bits carried per pixel.", 0.125),
    field("--psnr", "DB", "How faint the mark is, 20 to 52.", 40),
)
_coding = together(_options.key_file, _scheme)


@click.group(cls=OrderedGroup)
def natural() -> None:
    """Hide kilobytes in a picture, and take them off again.

    This is the paper's decoder on grey and colour pictures. Its mark survives noise, but no
    resizing and no crop: for one that must last, use `spreadmark mark`. The key comes from
    SPREADMARK_KEY or --key-file, and the path - is standard input or output.

    \b
      spreadmark natural embed photo.jpg --text Hello -o marked.png
      spreadmark natural decode marked.png -o restored.png
      spreadmark natural attack marked.png --sigma 4 -o noisy.png
      spreadmark natural decode noisy.png
    """


@natural.command(no_args_is_help=True)
@_image
@field("--text", "TEXT", "The message, to be framed with error correction.")
@file("--text-file", "Take --text from a file, without the line breaks at its end.")
@field("--payload-hex", "HEX", "The message as bytes, in place of --text.")
@file("--payload-hex-file", "Take --payload-hex from a file.")
@raw_bits
@_output
@_coding
@_options.as_json
def embed(**options: Any) -> None:
    """Spread a message over a grey or colour picture.

    A framed message is read back from the result. If that fails, the error says how many bytes
    would fit.
    """
    run_step("natural", "embed", options)


@natural.command(no_args_is_help=True)
@_image
@field("--sigma", "LEVELS", "The noise's standard deviation.", required=True)
@seed
@_output
@_options.as_json
def attack(**options: Any) -> None:
    """Add Gaussian noise to a picture."""
    run_step("natural", "attack", options)


@natural.command(no_args_is_help=True)
@_image
@_coding
@raw_bits_expected
@field("--sigma", "LEVELS", "The noise that was added. By default it is estimated.")
@file("--original", "The unmarked picture, for informed decoding.")
@_options.output("Also save the restored picture.", required=False)
@_options.as_json
def decode(**options: Any) -> None:
    """Read the message in a picture, and take the mark off.

    Give the --rate and --psnr that it was embedded with. If the result is `exact`, the restored
    picture is the original, but for the `clipped` pixels.

    Exits with 0 if there is a mark, 3 if there is none under this key, 1 if the picture could not
    be decoded, and 2 for a wrong command line.
    """
    run_step("natural", "decode", options)


@natural.command(no_args_is_help=True)
@_image
@_scheme
@field("--sigma", "LEVELS", "The standard deviation of the noise that it would meet.", 0)
@_options.as_json
def predict(**options: Any) -> None:
    """Predict what a picture would carry, without marking it.

    `message_ber` is the error rate of raw bits. `capacity_bytes` is a length that `embed`
    accepts under any key, and `readable_bytes` one that is also read after the noise.
    """
    run_step("natural", "predict", options)

"""The `spreadmark` command. Each subcommand has a file, and a line at the end of this one.

Commands import the engine and the service inside their functions, so that `--help` is instant.
"""

import click

from spreadmark_service.cli._options import OrderedGroup
from spreadmark_service.cli.ber import ber
from spreadmark_service.cli.binary import binary
from spreadmark_service.cli.mark import mark
from spreadmark_service.cli.read import read
from spreadmark_service.cli.serve import serve
from spreadmark_service.cli.worker import worker


@click.group(cls=OrderedGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="spreadmark")
def main() -> None:
    """Hide a keyed message in an image, and read it back without the original."""


main.add_command(mark)
main.add_command(read)
main.add_command(binary)
main.add_command(ber)
main.add_command(serve)
main.add_command(worker)

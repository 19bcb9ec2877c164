"""``adaridge plugins``."""

import click

from adaridge._cli import settings
from adaridge._cli.terminal import printable
from adaridge._plugins.registry import list_plugins


@click.command(epilog="Set a contrast's parameters as in: --contrast student_t:df=3,sigma=0.2")
def plugins() -> None:
    """List the contrasts and penalty matrices, with their sources and parameters."""
    rows = [("KIND", "NAME", "SOURCE", "PARAMETERS", "HELP")]
    rows += [
        (one.kind, one.name, one.source, settings.describe(one.provider), settings.first_line(one.provider))
        for one in list_plugins()
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo(printable("  ".join(map(str.ljust, row, widths))))

"""``adaridge plugins``."""

import click

from adaridge._cli.terminal import printable
from adaridge._plugins.registry import list_plugins


@click.command()
def plugins() -> None:
    """List the contrasts and penalty matrices, and their sources."""
    rows = [
        ("KIND", "NAME", "SOURCE"),
        *((one.kind, one.name, one.source) for one in list_plugins()),
    ]
    kinds, names = (max(len(row[place]) for row in rows) for place in (0, 1))
    for kind, name, source in rows:
        click.echo(printable(f"{kind:{kinds}}  {name:{names}}  {source}"))

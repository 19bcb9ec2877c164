"""Options that the commands share."""

import click


def _number_or_name(_: click.Context, __: click.Parameter, text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


penalty = click.option(
    "--penalty",
    default="auto",
    show_default=True,
    callback=_number_or_name,
    metavar="NUMBER|NAME",
    help="The price of a breakpoint or a variable, or auto, aic, bic, mbic, mbic2 or ebic.",
)
sigma = click.option("--sigma", type=float, help="The noise of a point of weight 1.  [default: estimated]")
weights = click.option("--weights", metavar="COLUMN", help="The column of weights.")
decimal = click.option(
    "--decimal",
    type=click.Choice([".", ","]),
    help="The decimal mark, for numbers such as 1.385.  [default: as the file shows]",
)
threads = click.option("--threads", type=click.IntRange(min=1), metavar="N", help="[default: all cores]")
contrast = click.option(
    "--contrast", metavar="NAME", default="gaussian", show_default=True, help="See: adaridge plugins."
)

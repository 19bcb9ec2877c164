"""Options that the commands share."""

from functools import partial

import click

from adaridge._cli.settings import read_contrast
from adaridge._plugins.interfaces import Contrast


def _number_or_name(_: click.Context, __: click.Parameter, text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _contrast(_: click.Context, __: click.Parameter, text: str | None) -> str | Contrast | None:
    try:
        return None if text is None else read_contrast(text)
    except (ValueError, TypeError) as error:
        raise click.BadParameter(str(error)) from error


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
credible_level = partial(
    click.option,
    "--credible-level",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    show_default=True,
    metavar="SHARE",
    help="Give each selected column the set that holds the true one with this probability.",
)
threads = click.option("--threads", type=click.IntRange(min=1), metavar="N", help="[default: all cores]")
_contrast_option = partial(click.option, "--contrast", metavar="NAME[:KEY=VALUE,...]", callback=_contrast)
_LOSS = "The loss, such as poisson or quantile:level=0.9. See: adaridge plugins."
contrast = _contrast_option(default="gaussian", show_default=True, help=_LOSS)
contrast_by_input = _contrast_option(help=f"{_LOSS}  [default: gaussian; binomial for methylation]")

"""``adaridge select``."""

import json
import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from adaridge._cli import bounds, options, settings
from adaridge._cli.terminal import Progress, printable, say
from adaridge._plugins.registry import resolve_contrast
from adaridge._selection import summary
from adaridge._selection.entry import select as select_columns
from adaridge._selection.problem import METHODS
from adaridge._selection.result import Selection
from adaridge._selection.weights import KINDS

if TYPE_CHECKING:
    import polars as pl

    from adaridge._files.regression import RegressionTable


def _finite(value: float | None) -> float | None:
    """JSON has neither infinity nor NaN."""
    return float(value) if value is not None and math.isfinite(value) else None


def _as_json(fit: Selection, data: "RegressionTable") -> str:
    def values(own: Any) -> Any:
        """A number, or one for each predictor by its name."""
        if fit.predictors is None or np.ndim(own) == 0:
            return _finite(own)
        return {str(name): _finite(one) for name, one in zip(fit.predictors, own, strict=True)}

    names = data.names
    report = {
        "response": data.y.columns,
        "selected": list(dict.fromkeys(data.sources[j] for j in fit.support)),
        "intercept": values(fit.intercept),
        "coefficients": {names[j]: values(fit.coef[j]) for j in fit.support},
        "standard_errors": {names[j]: values(fit.standard_errors[j]) for j in fit.support},
        "objective": _finite(fit.objective),
        "sigma": values(fit.sigma),
        "penalty": fit.penalty,
        "contrast": fit.contrast.name,
        "parameters": {name: _finite(value) for name, value in summary.parameters(fit.contrast).items()},
        "method": fit.method,
        "n": fit.n,
        "converged": fit.converged,
    }
    if fit.credible_sets is not None and fit.inclusion is not None:
        sets = zip(fit.support, fit.credible_sets, strict=True)
        report["credible_sets"] = {names[j]: [names[k] for k in members] for j, members in sets}
        report["inclusion"] = dict(zip(names, fit.inclusion.tolist(), strict=True))
    return json.dumps(report, indent=2)


def _require_zeros_and_ones(status: "pl.Series") -> None:
    others = status.filter((status != 0) & (status != 1))
    if len(others):
        raise ValueError(
            f"the response {status.name!r} must be 0 or 1, but it holds {others[0]:g}; "
            "name the value that counts as 1 with --event"
        )


def _response(data: "RegressionTable") -> Any:
    if data.strata is not None:
        numbered = data.y.rename({name: str(place) for place, name in enumerate(data.y.columns)})
        return numbered.with_columns(strata=data.strata)
    return data.y.to_series().to_numpy() if data.y.width == 1 else data.y.to_numpy()


@click.command(
    short_help="Select the columns of a table that explain a response.",
    epilog="""\b
Examples:
  adaridge select patients.csv --response pressure --exclude id
  adaridge select trial.tsv --response time --response status --contrast cox --json
  adaridge select --bfile cohort --pheno traits.txt --covar pcs.txt --plot manhattan.png

PLINK files have options of their own; see: adaridge select --bfile PREFIX --help""",
)
@click.argument("table")
@click.option(
    "--response",
    metavar="COLUMN",
    multiple=True,
    required=True,
    help="Repeatable: several gaussian responses; successes and failures for binomial; for cox, the time, "
    "or the start and the stop, and then the event.",
)
@click.option("--event", metavar="VALUE", help="The value of the (last) response that counts as 1.")
@click.option(
    "--strata", metavar="COLUMN", multiple=True, help="For cox: a baseline for each level. Repeatable."
)
@options.contrast
@options.penalty
@options.sigma
@click.option(
    "--method", type=click.Choice(METHODS), default="refined", show_default=True, help="The search."
)
@options.weights
@click.option(
    "--weight-kind",
    type=click.Choice(KINDS),
    help="Counts of rows, inverse variances, or a survey's weights.  [default: frequency]",
)
@click.option("--offset", metavar="COLUMN", help="A column added to the linear predictor.")
@click.option("--force", metavar="COLUMN", multiple=True, help="Keep a column in the model. Repeatable.")
@click.option("--exclude", metavar="COLUMN", multiple=True, help="Leave a column out. Repeatable.")
@click.option("--factor", metavar="COLUMN", multiple=True, help="Treat numbers as levels. Repeatable.")
@click.option("--intercept/--no-intercept", default=True, show_default=True, help="Fit an intercept.")
@click.option(
    "--bounds",
    metavar="[COLUMN=]LOW:HIGH",
    multiple=True,
    callback=lambda _, __, texts: [bounds.parsed(text) for text in texts],
    help="Limits on a column's coefficients, or on all others; 0: allows no negative one. Repeatable.",
)
@click.option("--max-size", type=click.IntRange(min=0), metavar="N", help="The most columns to select.")
@options.credible_level(default=None)
@click.option("--drop-missing", is_flag=True, help="Leave out rows with a missing value.")
@options.decimal
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of the summary.")
@options.threads
def select(
    table: str, event: str | None, drop_missing: bool, as_json: bool, threads: int | None, **given: Any
) -> None:
    """Select the columns of TABLE that explain a response, and print the refitted model.

    TABLE is a CSV, TSV or Parquet file with a header, compressed or not; - is standard input. A column of
    text is a factor, whose levels enter or leave together. A response of two texts is 1 for the later in
    sorted order, unless --event says otherwise, or it is the status for cox, in usual words such as dead and
    alive. With more classes, use --contrast multinomial.
    """
    from adaridge._files.regression import Roles, read_regression

    single = {role: [] if (name := given.pop(role)) is None else [name] for role in ("weights", "offset")}
    repeated = {role: given.pop(role) for role in ("response", "force", "exclude", "factor", "strata")}
    roles, survival = Roles(**single, **repeated), settings.name_of(given["contrast"]) == "cox"
    if roles.strata and not survival:
        raise click.UsageError("--strata goes with --contrast cox; otherwise, name the column in --force")
    labelled = resolve_contrast(given["contrast"])._takes_labels
    with Progress(quiet=False) as progress:
        progress.begin(f"reading {table}")
        data = read_regression(table, roles, drop_missing, event, given.pop("decimal"), labelled)
        if data.n_dropped:
            say(f"Rows left out for missing values: {data.n_dropped:,}")
        if data.coding:
            say(data.coding)
        if (given["contrast"] == "binomial" and data.y.width == 1) or (survival and data.y.width > 1):
            _require_zeros_and_ones(data.y[:, -1])
        progress.begin(task := f"selecting among {len(data.names):,} columns")
        fit = select_columns(
            data.X,
            _response(data),
            weights=data.weights,
            offset=data.offset,
            force=data.forced,
            groups=data.sources if len(set(data.sources)) < len(data.sources) else None,
            bounds=bounds.for_columns(given.pop("bounds"), data.sources, data.forced),
            progress=lambda size, _: progress.begin(f"{task}: {size:,} so far"),
            n_threads=threads,
            **given,
        )
    fit = replace(fit, names=tuple(data.names))
    if len(fit.predictors or ()) == data.y.width:
        fit = replace(fit, predictors=tuple(data.y.columns))
    if as_json:
        click.echo(_as_json(fit, data))
    else:
        lines = [f"response {', '.join(data.y.columns)}", *fit.summary().split("\n")]
        click.echo("\n".join(map(printable, lines)))

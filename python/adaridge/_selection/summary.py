"""A selected model in words and in rows."""

import numbers
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from adaridge._checks import Indices
from adaridge._plugins.interfaces import Contrast

if TYPE_CHECKING:
    import polars as pl

_SAMPLE_SIZES = {
    "precision": "The weights are precisions, so n counts the rows.",
    "sampling": "With sampling weights, n is the effective sample size, and any standard errors are robust.",
}


class Summary(str):
    """A table as text, which shows without quotes at a prompt."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


class Term(NamedTuple):
    predictor: str | None
    name: str
    coefficient: float
    standard_error: float


def terms(rows: Sequence[tuple[str, Any, Any]], predictors: Sequence[Any] | None) -> list[Term]:
    """Each of ``rows`` has a name, and a coefficient and a standard error for each predictor."""
    if predictors is None:
        return [Term(None, name, float(coef), float(error)) for name, coef, error in rows]
    return [
        Term(str(predictor), name, float(coef[k]), float(error[k]))
        for k, predictor in enumerate(predictors)
        for name, coef, error in rows
    ]


def parameters(contrast: Contrast) -> dict[str, float]:
    """The contrast's numbers, such as a dispersion, but for the one that results call sigma."""
    return {
        name: float(value)
        for name, value in vars(contrast).items()
        if isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not name.startswith("_") and name != contrast.noise_parameter
    }


def scales(contrast: Contrast, sigma: Any) -> str:
    """Sigma and the contrast's other numbers, each after a comma."""
    known: dict[str, Any] = parameters(contrast)
    if sigma is not None:
        known = {str(contrast.noise_parameter): sigma} | known
    return "".join(
        f", {name} {' '.join(f'{one:.4g}' for one in np.ravel(np.asarray(value, float)))}"
        for name, value in known.items()
    )


def notes(why_no_errors: str | None, weight_kind: str | None, dropped: Indices | None) -> list[str]:
    lines = ["The standard errors are those of the refit. They ignore the selection, so they are too small."]
    if why_no_errors is not None:
        lines = [f"There are no standard errors, because {why_no_errors}."]
    if weight_kind in _SAMPLE_SIZES:
        lines.append(_SAMPLE_SIZES[weight_kind])
    if dropped is not None and len(dropped):
        lines.append(f"Rows left out for missing values: {len(dropped):,}")
    return lines


def as_text(headline: str, rows: Sequence[Term], remarks: Sequence[str], exact: bool) -> Summary:
    """In an ``exact`` fit, a coefficient and its error may both be 0 in earnest."""
    width = max((len(text or "") for row in rows for text in row[:2]), default=0)
    lines = [headline]
    for place, (predictor, name, coef, error) in enumerate(rows):
        if place == 0 or predictor != rows[place - 1].predictor:
            lines += ["", f"{predictor or '':{width}}  {'coefficient':>13}  {'std. error':>11}"]
        spanned = "" if coef or error or exact else "  (not estimated: the others span it)"
        lines.append(f"{name:{width}}  {coef:13.6g}  {error:11.4g}{spanned}")
    return Summary("\n".join([*lines, "", *remarks]))


def as_frame(rows: Sequence[Term], several: bool) -> "pl.DataFrame":
    import polars as pl

    schema = dict(zip(Term._fields, [pl.String, pl.String, pl.Float64, pl.Float64], strict=True))
    frame = pl.DataFrame([tuple(row) for row in rows], schema=schema, orient="row")
    return frame if several else frame.drop("predictor")

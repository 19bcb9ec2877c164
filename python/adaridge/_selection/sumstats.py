"""Selection from z-scores and correlations. A small table with the same sums of products takes X's place."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaridge import _checks
from adaridge._checks import Floats, is_sparse
from adaridge._designs.naming import Naming
from adaridge._models.criteria import Penalty
from adaridge._selection.agreement import ROUNDING, Spectrum, Verdict, judge
from adaridge._selection.entry import select
from adaridge._selection.result import Selection
from adaridge._warnings import MismatchWarning, warn

# Correlations that were printed with two decimals are right to within this.
_PRINTED = 0.011
# The share of the largest eigenvalue below which another is rounding error.
_NEGLIGIBLE = 1e-13
# An eigenvalue below minus this is more than rounded correlations cause.
_INDEFINITE = 0.01
# A squared score this many times its eigenvalue does not come from sampling.
_IMPLAUSIBLE = 30.0
# The eigenvectors take time in the cube of the columns: at this many, half an hour on one core.
_MOST_COLUMNS = 20_000
_NAMED_SUSPECTS = 20


def _labels(z: Any, R: Any) -> tuple[Any, ...] | None:
    """The names that either brings. A pandas object's default labels are none."""
    found = [getattr(R, "columns", None), z.index if hasattr(z, "iloc") else None]
    named = [tuple(own) for own in found if own is not None and tuple(own) != tuple(range(len(own)))]
    if len(named) == 2 and named[0] != named[1] and set(named[0]) & set(named[1]):
        raise ValueError(
            "z and R have different labels, or have them in different orders; pass z.loc[R.columns]"
        )
    return named[-1] if named else None


def _correlations(R: Any, p: int) -> Floats:
    if p > _MOST_COLUMNS:
        raise ValueError(
            f"z has {p:,} scores, and at most {_MOST_COLUMNS:,} are taken; select region by region"
        )
    matrix = _checks.finite("R", _checks.matrix("R", R.toarray() if is_sparse(R) else R))
    if matrix.shape != (p, p):
        raise ValueError(f"R has shape {matrix.shape}, but z has {p} scores")
    holds = np.abs(matrix) <= 1 + _PRINTED
    np.fill_diagonal(holds, np.abs(matrix.diagonal() - 1) <= _PRINTED)
    _checks.require("R", matrix, holds, "hold correlations, with 1 on its diagonal")
    _checks.require("R", matrix, np.abs(matrix - matrix.T) <= _PRINTED, "be symmetric")
    roots = np.sqrt(matrix.diagonal())
    return np.asarray((matrix + matrix.T) / (2 * np.outer(roots, roots)))


def _own_table(spectrum: Spectrum, n: float) -> Floats | None:
    """Columns, and y behind them, with the given products, unless no data can have those."""
    d, scores = spectrum.values, spectrum.scores
    kept = d > max(_NEGLIGIBLE * d[-1], -2 * spectrum.lowest)
    kept &= (d > ROUNDING) | (scores**2 < _IMPLAUSIBLE * d)
    roots = np.sqrt(d[kept])
    unexplained = n - np.sum((scores[kept] / roots) ** 2)
    if spectrum.lowest < -_INDEFINITE or unexplained < -_PRINTED * n:
        return None
    table = np.zeros((len(roots) + 1, len(d) + 1))
    table[:-1, :-1] = math.sqrt(n) * roots[:, None] * spectrum.vectors[kept]
    table[:, -1] = np.append(scores[kept] / roots, math.sqrt(max(unexplained, 0)))
    return table


def _cautious_table(spectrum: Spectrum, verdict: Verdict, n: float) -> Floats:
    """Generalised least squares under the noise that was found, without the suspects' own scores."""
    deviations = verdict.noise.deviations(spectrum)[:, None]
    effects = math.sqrt(n) * spectrum.values[:, None] * spectrum.vectors
    table = np.column_stack([effects, spectrum.scores]) / deviations
    spikes = np.linalg.qr(spectrum.vectors[:, verdict.suspects] / deviations)[0]
    return np.asarray(table - spikes @ (spikes.T @ table))


def _centred(table: Floats) -> Floats:
    """One more row, and a reflection that makes each column's sum 0 and keeps all products."""
    root, sums = math.sqrt(len(table) + 1), table.sum(axis=0)
    return np.vstack([table - sums / (root * (root - 1)), sums / root])


def _complaint(verdict: Verdict, spectrum: Spectrum, cautious: bool, names: tuple[Any, ...] | None) -> str:
    shown = [f"x{j}" if names is None else str(names[j]) for j in verdict.suspects[:_NAMED_SUSPECTS]]
    suspects = ", ".join(shown + ["..."] * (len(verdict.suspects) > len(shown)))
    if not cautious:
        return (
            f"the z-scores{f' of {suspects}' * bool(shown)} may disagree with R, and were taken as they are; "
            "check that both count the same alleles, in the same people"
        )
    indefinite = spectrum.lowest < -_INDEFINITE
    return (
        (
            f"R has the eigenvalue {spectrum.lowest:.2g}, so no data has it"
            if indefinite
            else "z disagrees with R and n"
        )
        + ", and the search was regularised: z was given the covariance "
        + f"{max(verdict.noise.inflation, 1):.3g} R"
        + f" + {verdict.noise.constant + ROUNDING:.2g} I. "
        + (
            f"Suspects, whose scores were set aside: {suspects}. "
            if shown
            else "No single score is a suspect. "
        )
        + "Check that z and R count the same alleles, in the same people"
    )


def select_sumstats(
    z: ArrayLike,
    R: Any,
    n: float,
    *,
    penalty: Penalty = "auto",
    method: str = "refined",
    force: Any = None,
    groups: Any = None,
    max_size: int | None = None,
    credible_level: float | None = None,
    n_threads: int | None = None,
) -> Selection:
    """Select columns for a Gaussian response from summary statistics.

    With the correlations of the very rows that gave ``z``, this is `select` on columns and a response of
    variance 1, and coefficients are in those units. R may then be singular.

    Parameters
    ----------
    z : array_like of shape (p,)
        Each column's t statistic in a regression on it alone, with an intercept.
    R : array_like or data frame of shape (p, p)
        The correlations of the columns, with their signs. At most 20,000 columns are taken.
    n : float
        The number of rows behind ``z``.
    penalty, method, force, groups, max_size, credible_level, n_threads
        As in `select`. A criterion counts only these columns, unless it is given a larger ``p``.

    Returns
    -------
    Selection
        Its ``suspects`` are the columns whose scores disagree with their neighbours'.

    Warns
    -----
    MismatchWarning
        If z disagrees with R, as it does with a reference panel or a swapped allele. The search then
        allows for the extra noise and sets the suspects' scores aside, and the contrast is the
        chi-squared misfit of z.

    Examples
    --------
    >>> import adaridge as ar
    >>> ar.select_sumstats([8.0, 6.3, 0.4], [[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]], 1000).support
    array([0])
    """
    scores, n = _checks.finite_vector("z", z), _checks.number("n", n, most=1e15)
    if n <= 2:
        raise ValueError(f"n must be above 2, but it is {n:g}")
    matrix, names, threads = _correlations(R, len(scores)), _labels(z, R), _checks.threads(n_threads)
    # Each is the root of n times a correlation with y.
    spectrum = Spectrum.of(matrix, math.sqrt(n) * scores / np.hypot(scores, math.sqrt(n - 2)))
    verdict = judge(spectrum, n, threads)
    own = None if verdict.disagrees else _own_table(spectrum, n)
    table = _centred(_cautious_table(spectrum, verdict, n) if own is None else own)
    weight = n / len(table)
    X, y = table[:, :-1] / math.sqrt(weight), table[:, -1] / math.sqrt(weight)
    columns = Naming(len(scores), names, names)
    fit = select(
        X,
        y,
        penalty=penalty,
        sigma=1.0 if own is None else None,
        method=method,
        weights=np.full(len(y), weight),
        weight_kind="frequency",
        force=None if force is None else columns.locate("force", force),
        groups=columns.group_labels(groups),
        max_size=max_size,
        credible_level=credible_level,
        n_threads=threads,
    )
    suspected = own is None or verdict.doubtful
    if suspected:
        warn(_complaint(verdict, spectrum, own is None, names), MismatchWarning)
    suspects = verdict.suspects if suspected else verdict.suspects[:0]
    return replace(
        fit,
        intercept=0.0,
        intercept_standard_error=0.0,
        n=n,
        names=names,
        weight_kind=None,
        suspects=suspects,
    )

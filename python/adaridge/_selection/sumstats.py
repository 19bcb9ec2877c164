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
from adaridge._selection.squares import sign_of_squares
from adaridge._selection.stand_ins import INDEFINITE, PRINTED, cautious_table, centred, own_table
from adaridge._warnings import MismatchWarning, warn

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
    holds = np.abs(matrix) <= 1 + PRINTED
    np.fill_diagonal(holds, np.abs(matrix.diagonal() - 1) <= PRINTED)
    _checks.require("R", matrix, holds, "hold correlations, with 1 on its diagonal")
    _checks.require("R", matrix, np.abs(matrix - matrix.T) <= PRINTED, "be symmetric")
    roots = np.sqrt(matrix.diagonal())
    return np.asarray((matrix + matrix.T) / (2 * np.outer(roots, roots)))


def _complaint(
    verdict: Verdict, lowest: float, inflation: float | None, names: tuple[Any, ...] | None
) -> str:
    """Without an ``inflation``, the scores were not regularised."""
    shown = [f"x{j}" if names is None else str(names[j]) for j in verdict.suspects[:_NAMED_SUSPECTS]]
    suspects = ", ".join(shown + ["..."] * (len(verdict.suspects) > len(shown)))
    if inflation is None:
        return (
            f"the z-scores{f' of {suspects}' * bool(shown)} may disagree with R, and were taken as they are; "
            "check that both count the same alleles, in the same people"
        )
    cause = "z disagrees with R and n"
    if lowest < -INDEFINITE:
        cause = f"R has the eigenvalue {lowest:.2g}, so no data has it"
    blame = f"Suspects, whose scores were set aside: {suspects}" if shown else "No single score is a suspect"
    return (
        f"{cause}, and the search was regularised: {verdict.noise.ridge + ROUNDING:.2g} was added to R's "
        f"diagonal, and the variance of z was taken as {inflation:.3g}. {blame}. "
        "Check that z and R count the same alleles, in the same people"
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
        chi-squared misfit of z. Also if R looks like squares, which are taken as they are.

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
    if reason := sign_of_squares(matrix, scores):
        warn(
            f"R looks like squared or absolute correlations: no entry is negative, although {reason}. "
            "Pass r with its sign, as from PLINK's --r and not --r2",
            MismatchWarning,
        )
    # Each is the root of n times a correlation with y.
    spectrum = Spectrum.of(matrix, math.sqrt(n) * scores / np.hypot(scores, math.sqrt(n - 2)))
    verdict = judge(spectrum, n, threads)
    own = None if verdict.disagrees else own_table(spectrum, n)
    table, inflation = cautious_table(spectrum, verdict, n) if own is None else (own, None)
    table = centred(table)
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
        warn(_complaint(verdict, spectrum.lowest, inflation, names), MismatchWarning)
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

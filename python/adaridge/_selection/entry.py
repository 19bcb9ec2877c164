"""Variable selection."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaridge import _checks
from adaridge._designs.beside import Covariates, beside
from adaridge._designs.design import Design
from adaridge._models import contrasts, criteria
from adaridge._models.criteria import Criterion, Penalty
from adaridge._plugins import binding, building
from adaridge._plugins.interfaces import Contrast
from adaridge._selection import missing as gaps
from adaridge._selection.bases import Bases
from adaridge._selection.bounds import checked_bounds
from adaridge._selection.calibration import Calibration
from adaridge._selection.covariates import set_apart, widened
from adaridge._selection.credible import checked_level
from adaridge._selection.dispersion import warn_of_overdispersion
from adaridge._selection.pairing import warn_of_shuffled_rows
from adaridge._selection.problem import METHODS, Outcome, SelectionPlan, SelectionProblem
from adaridge._selection.progress import Watch
from adaridge._selection.result import Selection
from adaridge._selection.search import ModelSearch
from adaridge._selection.size_bound import Charges, default_sizes
from adaridge._selection.weights import Weights
from adaridge._warnings import ConvergenceWarning, SeparationWarning, warn


def _described(criterion: Criterion, penalty: Penalty) -> Penalty:
    """The penalty in a form that pickles."""
    if isinstance(criterion, criteria.Price):
        return criterion.each
    if isinstance(penalty, str):
        return next(name for name, named in criteria.NAMED.items() if named == criterion)
    own = type(criterion) not in map(type, criteria.NAMED.values())
    return getattr(criterion, "__name__", type(criterion).__name__) if own else criterion


def select(
    X: Any,
    y: ArrayLike,
    *,
    penalty: Penalty = "auto",
    sigma: float | None = None,
    method: str = "refined",
    contrast: str | Contrast = "gaussian",
    D: Any = None,
    weights: ArrayLike | None = None,
    weight_kind: str | None = None,
    offset: ArrayLike | None = None,
    intercept: bool = True,
    force: Any = None,
    groups: Any = None,
    covariates: Any = None,
    bounds: Any = None,
    max_size: int | None = None,
    credible_level: float | None = None,
    missing: str = "raise",
    progress: bool | Callable[[int, float], object] = False,
    n_threads: int | None = None,
) -> Selection:
    """Select the columns that minimise a contrast plus an information criterion.

    Parameters
    ----------
    X : array_like, sparse matrix, data frame, Genotypes or Dask array of shape (n, p)
        Columns are standardised internally. float32, int8, uint8, boolean, memory-mapped and sparse
        designs are read without a float64 copy. A Dask array stays where it is. In a frame, a column of
        text or categories is a factor, whose levels enter or leave together.
    y : array_like
        The response, paired with the rows of X by position. The binomial contrast takes 0 and 1, or
        two columns: successes and failures. The multinomial one takes labels, and the Gaussian one
        may have several columns. `Cox` takes times and events.
    penalty : float, str, criterion or callable
        The price of a column; ``"aic"``, ``"bic"``, ``"mbic"``, ``"mbic2"`` or ``"ebic"``; or a
        function of ``(k, n, p)``. ``"auto"`` is BIC while ``p**2 <= n`` and mBIC2 beyond.
    sigma : float, optional
        The standard deviation of Gaussian or Huber noise. Without it, the Gaussian contrast is
        ``n log(RSS / n)``.
    method : {"refined", "ar", "stepwise", "exact"}
        An adaptive ridge path improved by local search; the paper's procedure; backward and then
        forward steps; or all subsets, for up to 40 candidates in least squares and 25 otherwise.
    contrast : str or Contrast
        The loss; see `list_plugins`.
    D : str, PenaltyMatrix or matrix, optional
        Charge for the dimensions that the non-zero entries of ``D @ coef`` add, in the units of X,
        and not for columns. It takes the place of ``force`` and ``groups``.
    weights : array_like, optional
        A weight for each row; 0 leaves it out.
    weight_kind : {"frequency", "precision", "sampling"}, optional
        Whether the weights count repeats of rows, are inverse variances, or are those of a survey. By
        default they count, with a warning if they do not look like counts.
    offset : array_like, optional
        Added to the linear predictor, with a column for each if there are several.
    intercept : bool
        Fit an intercept, which is free of charge.
    force : sequence, optional
        Columns that are always in the model, free of charge, as indices, names or a mask.
    groups : sequence, dict or series, optional
        A label for each column, in order or by its name, or lists of columns. A group enters or leaves
        as a whole, and is charged for its independent columns.
    covariates : array_like or data frame, optional
        Dense columns beside X that are always in the model, free of charge. The result keeps their
        coefficients apart from those of X.
    bounds : (lower, upper), optional
        Limits on the coefficients, which the search honours; ``(0, None)`` keeps them from being negative.
        Each is a number, None, one for each column, or a dict by name. Only forced columns may exclude 0.
    max_size : int, optional
        The most columns to charge for. By default it keeps wide data from a saturated model, and a
        `SizeWarning` says when that matters.
    credible_level : float, optional
        For each selected column, find the smallest set that holds the true one with this probability,
        such as 0.95, and give every column its inclusion probability.
    missing : {"raise", "drop"}
        Refuse missing values, or leave out the rows that have one in X, y, the weights or the offset.
    progress : bool or callable
        Show the best model so far on standard error. A function gets its size and objective instead.
    n_threads : int, optional
        By default the available cores, capped by ``OMP_NUM_THREADS``. The result does not depend on it.

    Returns
    -------
    Selection

    Warns
    -----
    SeparationWarning
        If the selected columns predict some rows perfectly.
    DispersionWarning
        If counts vary more than the Poisson or binomial contrast allows.
    SizeWarning
        If the default size bound may have decided the answer.
    ConvergenceWarning
        If an iteration stops at its limit.

    Examples
    --------
    >>> import adaridge as ar
    >>> data = ar.simulate.regression(200, 1000, 3, seed=0)
    >>> ar.select(data.X, data.y).support
    array([166, 500, 833])
    """
    method = _checks.choice("method", method, METHODS)
    threads, level = _checks.threads(n_threads), checked_level(credible_level)
    loss = contrasts.resolve(contrast, sigma)
    warn_of_shuffled_rows(X, y=y, weights=weights, offset=offset, covariates=covariates)
    dropped = None
    if _checks.choice("missing", missing, ("raise", "drop")) == "drop":
        kept = gaps.complete_rows(X=X, y=y, weights=weights, offset=offset, covariates=covariates)
        if len(dropped := np.flatnonzero(~kept)):
            X, y, weights, offset, covariates = (
                gaps.take(own, kept) for own in (X, y, weights, offset, covariates)
            )
            loss = gaps.on_rows(loss, kept)
    design = Design(X)
    loss, y = loss._encoded(_checks.computed(y))
    forced = design.naming.locate("force", () if force is None else force)
    matrix = None if D is None else building.build_matrix(D, design.columns)
    if (extra := None if covariates is None else Covariates.of(covariates, design.rows)) is not None:
        first, design = design.columns, beside(design, extra)
        forced = np.append(forced, np.arange(first, design.columns))
        matrix = None if matrix is None else widened(matrix, design.columns)
    bases = None
    if matrix is not None and (np.diff(matrix.indptr) <= 1).all():
        # Such a matrix only says which columns are free.
        free = np.setdiff1d(np.arange(design.columns), matrix.indices)
        forced = np.union1d(free, forced)
    elif matrix is not None:
        if force is not None or groups is not None:
            raise ValueError("force and groups do not go with this D; to free a column, leave it out of D")
        if level is not None:
            raise ValueError("credible_level does not go with this D, which selects no single columns")
        bases = Bases(matrix)
        bases.check_method(method)
    weighting = Weights.of(weights, weight_kind, design.rows)
    problem = SelectionProblem(design, y, loss, weighting, offset, intercept, forced, groups)
    if bases is not None:
        binding.require_one_predictor(problem.contrast, problem.y, "this D")
    n, p = problem.n, problem.p if bases is None else bases.rank
    candidates = max(p if bases is None else np.count_nonzero(bases.lengths), 1)
    criterion = criteria.resolve(penalty) or criteria.NAMED["bic" if p * p <= n else "mbic2"]
    calibration = Calibration(problem)
    if max_size is None:
        fixed = (
            problem.intercept + design.columns - p + problem.contrast._spent_rows(problem.y, problem.weights)
        )
        unknown = calibration.scale_unknown or loss._predicts_its_scale
        trusted, most = default_sizes(n, p, fixed, unknown, loss.can_separate)
    else:
        trusted = most = min(_checks.integer("max_size", max_size, least=0), p)
    charge = Charges(
        criteria.for_predictors(criterion, problem.predictors), n, int(candidates), trusted, most
    )
    limits = checked_bounds(bounds, design, problem.forced)
    if limits is not None and (bases is not None or method == "ar"):
        raise ValueError("bounds go neither with a D that ties columns together, nor with method='ar'")
    if limits is not None and level is not None:
        raise ValueError("credible_level does not go with bounds, which the credible sets would ignore")
    named = _described(criterion, penalty)
    plan = SelectionPlan(method, named, charge, threads, problem.predictors, Watch(progress), level, limits)
    search = ModelSearch(problem, plan, calibration, bases)
    with plan.watch:
        outcome = search.run()
    final = outcome.fit.contrast._fitted(
        problem.y, lambda: problem.with_offset(design.times(outcome.coef)), problem.weights
    )
    fit = replace(outcome.fit, contrast=final, dropped_rows=dropped)
    _warn_of(outcome)
    if max_size is None and 0 < trusted < p:
        search.warn_of_bound(outcome)
    if loss._rows_that_show_dispersion(problem.y) is not None:
        fitted = outcome.size + design.columns - p + problem.intercept
        eta = problem.fitted_eta(fit.coef, fit.intercept)
        warn_of_overdispersion(loss, problem.y, eta, problem.weighting, fitted)
    fit = fit if extra is None else set_apart(fit, extra)
    if matrix is None:
        return fit
    sizes = matrix @ outcome.coef if bases is None else bases.sizes(outcome.coef)
    return replace(
        fit, selected_rows=np.flatnonzero(sizes.reshape(len(sizes), problem.predictors).any(axis=1))
    )


def _warn_of(outcome: Outcome) -> None:
    if outcome.separated:
        warn(
            "separation: the selected columns predict some rows perfectly, so the best coefficients "
            "are infinite; those reported are large enough to reach the limit of the loss",
            SeparationWarning,
        )
    if not outcome.fit.converged:
        warn("the fit did not converge; its coefficients may be inaccurate", ConvergenceWarning)

"""Variable selection."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from adaridge import _checks, _core
from adaridge._api import criteria
from adaridge._api.criteria import Criterion, Penalty
from adaridge._api.designs import Design
from adaridge._api.selection import Selection, SelectionPath
from adaridge._api.size_bound import default_max_size
from adaridge._checks import Floats, Indices
from adaridge._plugins import binding
from adaridge._plugins.contrasts import Binomial, Cox, Gaussian, Huber, Scaled
from adaridge._plugins.interfaces import Contrast
from adaridge._warnings import ConvergenceWarning, SeparationWarning, SizeWarning, warn

METHODS = ("refined", "ar", "stepwise", "exact")
_MOST_SCALE_ROUNDS = 12


@dataclass(frozen=True)
class Search:
    """What the core needs to know besides the design and the contrast."""

    weights: Floats
    offset: Floats | None
    intercept: float | None
    centre: bool
    forced: list[int]
    groups: Indices | None
    charge: Callable[[int], float]
    max_size: int
    sigma: float
    exact_fit: float | None
    method: str
    ar_scale: float


class Estimate(NamedTuple):
    """One refit, as the core reports it. The intercept is the column behind the last."""

    selected: Indices
    columns: Indices
    coefficients: Floats
    size: int
    loss: float
    objective: float


class _Problem:
    """The checked arguments of `select`."""

    def __init__(
        self,
        design: Design,
        y: ArrayLike,
        contrast: Contrast,
        weights: ArrayLike | None,
        offset: ArrayLike | None,
        intercept: bool,
        force: Any,
        groups: Any,
    ) -> None:
        self.design, self.contrast = design, contrast
        self.y = binding.response(contrast, y, design.rows)
        self.weighted = weights is not None
        self.weights = np.ones(design.rows) if weights is None else _frequencies(weights, design.rows)
        self.n = float(self.weights.sum())
        self.offset = (
            None if offset is None else _checks.finite_vector("offset", offset, design.rows, "X has {} rows")
        )
        self.intercept = _checks.flag("intercept", intercept) and not isinstance(contrast, Cox)
        self.forced = design.locate("force", () if force is None else force)
        self.groups = None if groups is None else design.group_labels(groups)
        if self.groups is not None:
            self.forced = np.flatnonzero(np.isin(self.groups, self.groups[self.forced]))
        self.p = design.columns - len(self.forced)
        self._check_response()

    def _check_response(self) -> None:
        observed = self.weights > 0
        if isinstance(self.contrast, Binomial):
            y, trials = self.y[observed], self.contrast._trials_of(self.y)[observed]
            if not y.any() or (y == trials).all():
                raise ValueError(f"y has only one class, {y[0]:g}; the binomial contrast needs both")
        elif isinstance(self.contrast, Gaussian | Huber):
            largest = np.abs(self.y).max()
            if largest > 1e100 or 0 < largest < 1e-100:
                raise ValueError(f"y reaches {largest:g}, which is too extreme to square; rescale it")

    def start(self, contrast: Contrast) -> float:
        if self.offset is None:
            return binding.starting_value(contrast, self.y, self.weights)
        if isinstance(contrast, Gaussian | Huber):
            return binding.starting_value(contrast, self.y - self.offset, self.weights)
        shift = float(np.average(self.offset, weights=self.weights))
        return binding.starting_value(contrast, self.y, self.weights) - shift

    def exact_fit(self) -> float:
        """A residual sum of squares that the rounding of y and of the fit could explain."""
        squares = float(np.sum(self.weights * self.y**2))
        spread = float(np.sum(self.weights * (self.y - self.start(self.contrast)) ** 2))
        return max(1e-29 * squares + 1e-22 * min(spread, squares), 1e-280)

    def search(
        self, contrast: Contrast, method: str, charge: Callable[[int], float], max_size: int
    ) -> Search:
        sigma = contrast.sigma if isinstance(contrast, Gaussian | Huber) else 1.0
        return Search(
            weights=self.weights,
            offset=self.offset,
            intercept=self.start(contrast) if self.intercept else None,
            centre=self.intercept or isinstance(contrast, Cox),
            forced=self.forced.tolist(),
            groups=self.groups,
            charge=charge,
            max_size=max_size,
            sigma=sigma or 1.0,
            exact_fit=self.exact_fit() if sigma is None and binding.is_least_squares(contrast) else None,
            method=method,
            ar_scale=5.0 if isinstance(contrast, Binomial) else 4.0,
        )

    def spread(self, estimate: Estimate, values: Floats) -> tuple[Floats, float]:
        """Values of the estimate's columns as one for each column of X, and the intercept's."""
        full = np.zeros(self.design.columns + 1)
        full[estimate.columns] = values
        return full[:-1], float(full[-1])

    def path(self, points: list[tuple[float, Estimate]]) -> SelectionPath:
        ones = self.design.columns
        columns = np.unique(np.concatenate([[ones], *(estimate.columns for _, estimate in points)]))
        values = np.zeros((len(points), len(columns)))
        for row, (_, estimate) in zip(values, points, strict=True):
            row[np.searchsorted(columns, estimate.columns)] = estimate.coefficients
        return SelectionPath(
            lam=np.array([lam for lam, _ in points]),
            supports=tuple(self.support(estimate) for _, estimate in points),
            intercepts=values[:, -1],
            criterion=np.array([estimate.objective for _, estimate in points]),
            _columns=columns[:-1],
            _values=values[:, :-1],
            _width=ones,
        )

    def support(self, estimate: Estimate) -> Indices:
        return np.union1d(estimate.selected, self.forced) if len(self.forced) else estimate.selected


def _frequencies(weights: ArrayLike, rows: int) -> Floats:
    checked = _checks.non_negative_vector("weights", weights, rows, "X has {} rows")
    total = checked.sum()
    if total == 0:
        raise ValueError("weights are all zero")
    if not math.isfinite(total) or (total <= 1 + 1e-9 and checked.max() < 1):
        raise ValueError(
            f"weights count repeats of rows, so their sum is the sample size, but it is {total:g}"
        )
    return checked


def _described(criterion: Criterion, penalty: Penalty) -> Penalty:
    """The penalty in a form that pickles."""
    if isinstance(criterion, criteria.Price):
        return criterion.each
    if isinstance(penalty, str):
        return next(name for name, named in criteria.NAMED.items() if named == criterion)
    own = type(criterion).__module__ != criteria.__name__
    return getattr(criterion, "__name__", type(criterion).__name__) if own else criterion


def select(
    X: Any,
    y: ArrayLike,
    *,
    penalty: Penalty = "auto",
    sigma: float | None = None,
    method: str = "refined",
    contrast: str | Contrast = "gaussian",
    weights: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    intercept: bool = True,
    force: Any = None,
    groups: Any = None,
    max_size: int | None = None,
    n_threads: int | None = None,
) -> Selection:
    """Select the columns that minimise a contrast plus an information criterion.

    Parameters
    ----------
    X : array_like, sparse matrix or data frame of shape (n, p)
        Columns are standardised internally. float32, int8, uint8, boolean, memory-mapped and sparse
        designs are read without a float64 copy.
    y : array_like
        The response.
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
    weights : array_like, optional
        How many times each row counts. Their sum is the criterion's ``n``.
    offset : array_like, optional
        Added to the linear predictor.
    intercept : bool
        Fit an intercept, which is free of charge.
    force : sequence, optional
        Columns that are always in the model, free of charge, as indices, names or a mask.
    groups : sequence, optional
        A label for each column, or lists of columns. A group enters or leaves as a whole, and is
        charged for its independent columns.
    max_size : int, optional
        The most columns to charge for. By default it keeps wide data from a saturated model, and a
        `SizeWarning` says when that binds.
    n_threads : int, optional
        By default the available cores, capped by ``OMP_NUM_THREADS``. The result does not depend on it.

    Returns
    -------
    Selection

    Examples
    --------
    >>> import adaridge as ar
    >>> data = ar.simulate.regression(200, 1000, 3, seed=0)
    >>> ar.select(data.X, data.y).support
    array([166, 500, 833])
    """
    method = _checks.choice("method", method, METHODS)
    threads = _checks.threads(n_threads)
    loss = binding.contrast_with_sigma(contrast, sigma)
    problem = _Problem(Design(X), y, loss, weights, offset, intercept, force, groups)
    n, p = problem.n, problem.p
    criterion = criteria.resolve(penalty) or criteria.NAMED["bic" if p * p <= n else "mbic2"]

    def charge(k: int) -> float:
        return criteria.charge(criterion, k, n, max(p, 1))

    if max_size is None:
        bound = default_max_size(loss, n, p, problem.intercept + len(problem.forced), charge)
    else:
        bound = min(_checks.integer("max_size", max_size, least=0), p)

    def run(loss: Contrast) -> tuple[Selection, Estimate, bool]:
        search = problem.search(loss, method, charge, bound)
        data = binding.BoundContrast(loss, problem.y, problem.weights if problem.weighted else None)
        best, variances, converged, separated, path = _core.select(
            problem.design.for_core(), data, search, threads
        )
        estimate = Estimate(*best)
        noise = loss.sigma if isinstance(loss, Gaussian | Huber) else None
        if search.exact_fit is not None:
            noise = math.sqrt(estimate.loss / max(n - len(estimate.columns), 1))
            variances = variances * noise**2
        coef, constant = problem.spread(estimate, estimate.coefficients)
        errors, constant_error = problem.spread(estimate, np.sqrt(variances))
        fit = Selection(
            support=problem.support(estimate),
            coef=coef,
            intercept=constant,
            objective=estimate.objective,
            converged=converged,
            path=problem.path([(lam, Estimate(*point)) for lam, point in path]),
            standard_errors=errors,
            intercept_standard_error=constant_error,
            penalty=_described(criterion, penalty),
            contrast=loss,
            sigma=noise,
            method=method,
            n=n,
            names=problem.design.names,
        )
        return fit, estimate, separated

    if isinstance(loss, Scaled) and loss._scale_value() is None:
        # The scale and the model are found in turns, starting from the model without columns.
        shift = 0.0 if problem.offset is None else problem.offset
        eta, scale = np.full(problem.design.rows, problem.start(loss)) + shift, math.inf
        for _ in range(_MOST_SCALE_ROUNDS):
            previous, scale = scale, loss._estimate_scale(problem.y, eta, problem.weights)
            if math.isclose(scale, previous, rel_tol=1e-5):
                break
            fit, estimate, separated = run(loss._with_scale(scale))
            eta = problem.design.times(fit.coef) + fit.intercept + shift
    else:
        fit, estimate, separated = run(loss)

    if separated:
        warn(
            "separation: the selected columns predict some rows perfectly, so the best coefficients "
            "are infinite; those reported are large enough to reach the limit of the loss",
            SeparationWarning,
        )
    if not fit.converged:
        warn("the fit did not converge; its coefficients may be inaccurate", ConvergenceWarning)
    if max_size is None and 0 < bound == estimate.size < p:
        warn(
            f"the model has reached the default size bound of {bound} columns, and the criterion may "
            "fall further; raise max_size, or use a stricter penalty",
            SizeWarning,
        )
    return fit

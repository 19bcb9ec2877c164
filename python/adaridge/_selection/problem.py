"""One selection problem: its checked data, and the core's search on it."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaridge import _checks, _core
from adaridge._checks import Floats, Indices
from adaridge._core import Estimate
from adaridge._designs.design import Design
from adaridge._models.criteria import Penalty
from adaridge._plugins import binding
from adaridge._plugins.interfaces import Contrast
from adaridge._plugins.scales import sigma_of
from adaridge._selection.bases import Basis
from adaridge._selection.result import Selection, SelectionPath
from adaridge._selection.size_bound import Charges
from adaridge._selection.strata import centred_within

METHODS = ("refined", "ar", "stepwise", "exact")
# As a share of the mean curvature. A row where the loss is straight must not get an endless target.
_LEAST_CURVATURE = 0.01
# With sigma unknown, much of y's spread is signal; a small guess keeps the most rows of D apart.
_NOISE_SHARE = 0.3


@dataclass(frozen=True)
class SelectionRequest:
    """What the core needs to know besides the design and the contrast."""

    weights: Floats
    offset: Floats | None
    intercept: float | None
    start: Floats | None
    centre: bool
    forced: list[int]
    groups: Indices | None
    charge: Callable[[int], float]
    max_size: int
    sigma: float
    exact_fit: float | None
    method: str
    ar_scale: float


@dataclass(frozen=True)
class SelectionPlan:
    """How to search."""

    method: str
    penalty: Penalty
    charge: Charges
    threads: int

    def objective(self, estimate: Estimate) -> float:
        """The criterion's own objective, and not the search's."""
        return estimate.objective - self.charge.surcharge(estimate.size)


@dataclass(frozen=True)
class Outcome:
    """A fit with what its warnings depend on."""

    fit: Selection
    size: int
    separated: bool

    @property
    def coef(self) -> Floats:
        return self.fit.coef

    @property
    def objective(self) -> float:
        return self.fit.objective


class SelectionProblem:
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
        binding.require_one_predictor(contrast, self.y, "select")
        self.weighted = weights is not None
        self.weights = np.ones(design.rows) if weights is None else _frequencies(weights, design.rows)
        self.n = float(self.weights.sum())
        self.offset = (
            None if offset is None else _checks.finite_vector("offset", offset, design.rows, "X has {} rows")
        )
        self.intercept = _checks.flag("intercept", intercept) and contrast.has_intercept
        self.forced = design.locate("force", () if force is None else force)
        self.groups = None if groups is None else design.group_labels(groups)
        if self.groups is not None:
            self.forced = np.flatnonzero(np.isin(self.groups, self.groups[self.forced]))
        self.p = design.columns - len(self.forced)
        self.basis: Basis | None = None
        contrast._check_regression(self.y, self.weights)
        self.design = centred_within(design, contrast._strata())

    def check_gradient(self, contrast: Contrast) -> None:
        if contrast._compiled_kernel(self.y, None) is None:
            binding.check_gradient(contrast, self.y, self.null_eta())

    def start(self, contrast: Contrast) -> float:
        return binding.starting_value(contrast, self.y, self.weights, self.offset)

    def exact_fit(self) -> float:
        """A residual sum of squares that the rounding of y and of the fit could explain."""
        squares = float(np.sum(self.weights * self.y**2))
        spread = float(np.sum(self.weights * (self.y - self.start(self.contrast)) ** 2))
        return max(1e-29 * squares + 1e-22 * min(spread, squares), 1e-280)

    def in_basis(self, basis: Basis) -> "SelectionProblem":
        """The same problem in the basis's coefficients. Its results are in the original ones."""
        changed = copy.copy(self)
        changed.design, changed.forced, changed.basis = (
            Design(self.design.dense() @ basis.inverse),
            basis.free,
            basis,
        )
        changed.design.names = self.design.names
        return changed

    def approximation(self, contrast: Contrast) -> tuple[Floats, Floats]:
        """X and y whose residual sum of squares is roughly the contrast, near the empty model."""
        X = self.design.dense()
        gradient, curvature = (
            contrast._rough_derivatives(self.y)
            or binding.checked_terms(contrast, self.y, self.null_eta())[1:]
        )
        curvature = np.where(
            self.weights > 0, np.maximum(curvature, _LEAST_CURVATURE * curvature.mean() or 1.0), 1.0
        )
        roots = np.sqrt(self.weights * curvature / 2)
        y = -roots * np.where(self.weights > 0, gradient / curvature, 0.0)
        X = roots[:, None] * (X - self.intercept * np.average(X, axis=0, weights=roots**2))
        noise = _NOISE_SHARE * np.std(y) if contrast.noise_parameter and sigma_of(contrast) is None else 1.0
        return X / (noise or 1.0), y / (noise or 1.0)

    def null_eta(self) -> Floats:
        return self.with_offset(np.full(self.design.rows, self.start(self.contrast)))

    def with_offset(self, eta: Floats) -> Floats:
        return eta if self.offset is None else eta + self.offset

    def solve(self, contrast: Contrast, plan: SelectionPlan) -> Outcome:
        request = self._request(contrast, plan)
        data = binding.BoundContrast(contrast, self.y, self.weights if self.weighted else None)
        found = _core.select(self.design.for_core(), data, request, plan.threads)
        estimate, noise, dispersion = found.estimate, sigma_of(contrast), 1.0
        if request.exact_fit is not None:
            dispersion = estimate.loss / max(self.n - len(estimate.columns), 1)
            noise = math.sqrt(dispersion)
        coef, intercept = self._spread(estimate, estimate.coefficients)
        covariance = found.covariance.reshape(len(estimate.columns), len(estimate.columns)) * dispersion
        variances, intercept_variance = self._spread(estimate, covariance.diagonal())
        if self.basis is not None:
            coef, own = self.basis.coefficients(coef), estimate.columns < self.design.columns
            loadings = self.basis.inverse[:, estimate.columns[own]]
            variances = np.abs(np.sum(loadings @ covariance[np.ix_(own, own)] * loadings, axis=1))
        fit = Selection(
            support=self._support(estimate) if self.basis is None else np.flatnonzero(coef),
            coef=coef,
            intercept=intercept,
            objective=plan.objective(estimate),
            converged=found.converged,
            path=self._path(found, plan),
            standard_errors=np.sqrt(variances),
            intercept_standard_error=math.sqrt(intercept_variance),
            penalty=plan.penalty,
            contrast=contrast,
            sigma=noise,
            method=plan.method,
            n=self.n,
            names=self.design.names,
        )
        return Outcome(fit, estimate.size, found.separated)

    def _request(self, contrast: Contrast, plan: SelectionPlan) -> SelectionRequest:
        sigma = sigma_of(contrast)
        return SelectionRequest(
            weights=self.weights,
            offset=self.offset,
            intercept=self.start(contrast) if self.intercept else None,
            start=None,
            centre=self.intercept or not contrast.has_intercept,
            forced=self.forced.tolist(),
            groups=self.groups,
            charge=plan.charge,
            max_size=plan.charge.most,
            sigma=sigma or 1.0,
            exact_fit=self.exact_fit() if sigma is None and contrast._is_least_squares else None,
            method=plan.method,
            ar_scale=contrast._ar_scale,
        )

    def _spread(self, estimate: Estimate, values: Floats) -> tuple[Floats, float]:
        """Values of the estimate's columns as one for each column of X, and the intercept's."""
        full = np.zeros(self.design.columns + 1)
        full[estimate.columns] = values
        return full[:-1], float(full[-1])

    def _path(self, found: _core.Selected, plan: SelectionPlan) -> SelectionPath:
        points, ones = found.path, self.design.columns
        columns = np.unique(np.concatenate([[ones], *(estimate.columns for estimate in points)]))
        values = np.zeros((len(points), len(columns)))
        for row, estimate in zip(values, points, strict=True):
            row[np.searchsorted(columns, estimate.columns)] = estimate.coefficients
        path = SelectionPath(
            lam=found.lams,
            supports=tuple(self._support(estimate) for estimate in points),
            intercepts=values[:, -1],
            criterion=np.array([plan.objective(estimate) for estimate in points]),
            _columns=columns[:-1],
            _values=values[:, :-1],
            _width=ones,
        )
        if self.basis is None:
            return path
        values = self.basis.coefficients(path.coefficients)
        return replace(
            path, supports=tuple(map(np.flatnonzero, values)), _columns=np.arange(ones), _values=values
        )

    def _support(self, estimate: Estimate) -> Indices:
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

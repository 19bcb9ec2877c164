"""One selection problem: its checked data, and the core's search on it."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaridge import _checks, _core
from adaridge._checks import Floats, Indices
from adaridge._designs.design import Design
from adaridge._models.criteria import Penalty
from adaridge._models.responses import Responses
from adaridge._plugins import binding, scales
from adaridge._plugins.interfaces import Contrast
from adaridge._plugins.scales import sigma_of
from adaridge._selection import credible, losses
from adaridge._selection.bases import Basis
from adaridge._selection.covariance import Refit
from adaridge._selection.estimates import Estimates
from adaridge._selection.progress import Watch
from adaridge._selection.result import Selection, checked_offset
from adaridge._selection.size_bound import Charges
from adaridge._selection.strata import centred_within
from adaridge._selection.weights import Weights

METHODS = ("refined", "ar", "stepwise", "exact")
# The search holds a second derivative for each row and each pair of predictors.
_MOST_PREDICTORS = 100
# As a share of the mean curvature. A row where the loss is straight must not get an endless target.
_LEAST_CURVATURE = 0.01
# With sigma unknown, much of y's spread is signal; a small guess keeps the most rows of D apart.
_NOISE_SHARE = 0.3


@dataclass(frozen=True)
class SelectionRequest:
    """What the core needs to know besides the design and the contrast."""

    weights: Floats
    offset: Floats | None
    intercept: list[float] | None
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
    watch: Callable[[int, float], None] | None = None
    credible_level: float | None = None
    bounds: Floats | None = None
    earlier: _core.Earlier | None = None


@dataclass(frozen=True)
class SelectionPlan:
    """How to search. ``charge`` counts columns, and the core counts their ``predictors`` coefficients."""

    method: str
    penalty: Penalty
    charge: Charges
    threads: int
    predictors: int
    watch: Watch
    credible_level: float | None
    bounds: Floats | None = None

    def columns(self, coefficients: int) -> int:
        return -(-coefficients // self.predictors)

    def charge_for(self, coefficients: int) -> float:
        """Between whole columns, each coefficient bears its share of the next one's price."""
        whole, rest = divmod(coefficients, self.predictors)
        charge = self.charge(whole)
        return charge + (self.charge(whole + 1) - charge) * rest / self.predictors if rest else charge

    def objective(self, coefficients: int, searched: float) -> float:
        """The criterion's own objective, and not the search's."""
        return searched - self.charge.surcharge(self.columns(coefficients))

    def tell(self, coefficients: int, searched: float) -> None:
        if math.isfinite(searched):
            self.watch(self.columns(coefficients), self.objective(coefficients, searched))


@dataclass(frozen=True)
class Outcome:
    """A fit with what its warnings depend on, and what a further search can start from."""

    fit: Selection
    size: int
    separated: bool
    contrast: Contrast
    earlier: _core.Earlier
    leftover: "_core.Unexplained | None"

    @property
    def coef(self) -> Floats:
        return self.fit.coef

    @property
    def objective(self) -> float:
        return self.fit.objective


class SelectionProblem:
    """The checked arguments of `select`. Results name the contrast as it was ``given``."""

    def __init__(
        self,
        design: Design,
        y: ArrayLike,
        contrast: Contrast,
        weights: Weights,
        offset: ArrayLike | None,
        intercept: bool,
        forced: Indices,
        groups: Any,
    ) -> None:
        self.given, headings = contrast, getattr(y, "columns", None)
        y = _checks.numeric("y", y) if contrast._is_least_squares else y
        several = contrast._is_least_squares and np.ndim(y) == 2 and np.shape(y)[1] > 1
        self.contrast = contrast = Responses(sigma_of(contrast)) if several else self.given
        self.y = binding.response(contrast, y, design.rows)
        self.predictors = binding.predictors_of(contrast, self.y)
        if self.predictors > _MOST_PREDICTORS:
            raise ValueError(f"select takes at most {_MOST_PREDICTORS} predictors, not {self.predictors}")
        self.predictor_names = self._predictor_names(headings if several else None)
        self.weighting, self.n = weights, weights.n
        self.offset = None if offset is None else checked_offset(offset, design.rows, self.predictors)
        self.intercept = _checks.flag("intercept", intercept) and contrast.has_intercept
        self.forced, self.groups = forced, design.naming.group_labels(groups)
        if self.groups is not None:
            # Covariates are in no group.
            self.groups = np.append(self.groups, np.arange(len(self.groups), design.columns))
            self.forced = np.flatnonzero(np.isin(self.groups, self.groups[self.forced]))
        self.p = design.columns - len(self.forced)
        self.basis: Basis | None = None
        contrast._check_regression(self.y, self.weights)
        self.design = centred_within(design, contrast._strata())
        if weights.kind == "precision" and self._estimates_scale():
            self.weighting = weights.relative()
        elif (
            weights.kind == "sampling"
            and contrast.can_separate
            and contrast._sums_over_rows
            and not self._estimates_scale()
        ):
            levels = binding.starting_levels(contrast, self.y, self.weights, self.offset)
            eta = binding.linear_predictor(np.tile(levels, (design.rows, 1)), self.offset)
            weights.warn_if_they_follow(binding.checked_terms(contrast, self.y, eta)[1])

    @property
    def weights(self) -> Floats:
        return self.weighting.values

    @property
    def is_profiled(self) -> bool:
        """Whether the core itself profiles the noise out of least squares."""
        return self.given._is_least_squares and sigma_of(self.given) is None

    def _estimates_scale(self) -> bool:
        loss = self.contrast
        if self.is_profiled or loss._predicts_its_scale:
            return True
        return scales.calibrated(loss, self.y, self.null_eta(), self.weights, most_steps=1) is not loss

    def _predictor_names(self, headings: Any) -> tuple[Any, ...] | None:
        if self.predictors == 1:
            return None
        names = self.contrast._predictor_names() if headings is None else headings
        return tuple(range(self.predictors) if names is None else names)

    def check_gradient(self, contrast: Contrast) -> None:
        if contrast._compiled_kernel(self.y, None) is None:
            binding.check_gradient(contrast, self.y, self.null_eta())

    def start(self, contrast: Contrast) -> Floats:
        """A constant for each predictor."""
        if self.offset is None or self.predictors == 1:
            return binding.starting_levels(contrast, self.y, self.weights, self.offset)
        levels = binding.starting_levels(contrast, self.y, self.weights, None)
        return np.asarray(levels - np.average(self.offset, axis=0, weights=self.weights))

    def exact_fit(self) -> float:
        """A residual sum of squares that the rounding of y and of the fit could explain."""
        squares = float(np.sum(self.weights * self.y**2))
        spread = float(np.sum(self.weights * (self.y - self.start(self.contrast)) ** 2))
        return max(1e-29 * squares + 1e-22 * min(spread, squares), 1e-280)

    def in_basis(self, basis: Basis) -> "SelectionProblem":
        """The same problem in the basis's coefficients. Its results are in the original ones."""
        changed = copy.copy(self)
        changed.design = self.design.with_values(basis.transform(self.design.dense()))
        # D alone says how the levels of a factor go together.
        changed.forced, changed.basis, changed.groups = basis.free, basis, None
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
        return self.with_offset(
            binding.linear_predictor(np.tile(self.start(self.contrast), (self.design.rows, 1)), None)
        )

    def fitted_eta(self, coef: Floats, intercept: float | Floats) -> Floats:
        return self.with_offset(self.design.times(coef) + intercept)

    def with_offset(self, eta: Floats) -> Floats:
        return eta if self.offset is None else eta + self.offset

    def solve(self, contrast: Contrast, plan: SelectionPlan, earlier: _core.Earlier | None = None) -> Outcome:
        weights = None if self.weighting.kind is None else self.weights
        if contrast._is_least_squares:
            data = binding.BoundContrast(contrast, self.y, weights)
        else:
            data = losses.bind(contrast, self.y, weights, self.null_eta())
        plan.watch.restart()
        found = _core.select(
            self.design.for_core(plan.threads), data, self._request(contrast, plan, earlier), plan.threads
        )
        estimates = Estimates(found, self.design, self.forced, self.predictors, self.basis)
        best, fitted = found.estimate, len(found.estimate.columns) / self.predictors
        refit = Refit(self.design, best.columns, contrast, self.y, self.weighting)
        needs_eta = refit.needs_eta() or (self.is_profiled and self.predictors > 1)
        eta = self.fitted_eta(*estimates.spread(best, best.coefficients)) if needs_eta else None
        reported, noise, factor = self._noise(contrast, best.loss, eta, fitted)
        errors = estimates.standard_errors(
            lambda inverse: refit.covariance(inverse, eta, found.separated, factor)
        )
        coef, intercept = estimates.coefficients()
        fit = Selection(
            support=estimates.support(best) if self.basis is None else np.flatnonzero(coef),
            coef=coef,
            intercept=intercept,
            objective=plan.objective(best.size, best.objective),
            converged=found.converged,
            path=estimates.path(plan.objective),
            standard_errors=errors.columns,
            intercept_standard_error=errors.intercept,
            penalty=plan.penalty,
            contrast=reported,
            sigma=noise,
            method=plan.method,
            n=self.n,
            names=self.design.names,
            predictors=self.predictor_names,
            levels=self.design.levels or None,
            weight_kind=self.weighting.kind,
            _variables=tuple(self.design.naming.variables or ()) if self.design.levels else None,
            _why_no_errors=errors.why_none,
            **credible.fields(found, self.forced, plan.credible_level),
        )
        return Outcome(fit, plan.columns(best.size), found.separated, contrast, found.earlier, found.leftover)

    def _noise(
        self, contrast: Contrast, loss: float, eta: Floats | None, fitted: float
    ) -> tuple[Contrast, Any, float]:
        """The contrast and sigma to report, and what the inverse information must be multiplied by."""
        # The search saw precisions over this unit, and results speak of a row of weight 1.
        unit = self.weighting.unit if self.weighting.kind == "precision" else 1.0
        freedom = max(self.n - fitted, 1)
        factor = self.n / freedom if self.n > fitted else math.nan
        if self.is_profiled and eta is not None and self.predictors > 1:
            return self.given, np.sqrt(unit * self.weights @ (self.y - eta) ** 2 / freedom), factor
        if self.is_profiled:
            return self.given, math.sqrt(unit * loss / freedom), factor * loss / self.n
        if contrast is self.contrast:
            return self.given, sigma_of(self.given), 1.0
        if unit != 1:
            contrast = contrast._at_precision(1 / unit)
            if (sigma := sigma_of(contrast)) is not None:
                contrast = scales.replace_sigma(contrast, sigma * math.sqrt(unit))
        return contrast, sigma_of(contrast), factor if contrast._scale_is_mean_square else 1.0

    def _request(
        self, contrast: Contrast, plan: SelectionPlan, earlier: _core.Earlier | None
    ) -> SelectionRequest:
        alone = self.predictors == 1
        return SelectionRequest(
            weights=self.weights,
            offset=None if self.offset is None else self.offset.T.ravel(),
            intercept=self.start(contrast).tolist() if self.intercept else None,
            start=None,
            centre=self.intercept or not contrast.has_intercept,
            forced=self.forced.tolist(),
            groups=self.groups,
            charge=plan.charge if alone else plan.charge_for,
            max_size=plan.charge.most * self.predictors,
            sigma=(alone and sigma_of(contrast)) or 1.0,
            exact_fit=self.exact_fit() if self.is_profiled and alone else None,
            method=plan.method,
            ar_scale=contrast._ar_scale,
            watch=plan.tell if plan.watch else None,
            credible_level=plan.credible_level,
            bounds=None if plan.bounds is None else plan.bounds.ravel(),
            earlier=earlier,
        )

"""The core's estimates, which list only the coefficients that they have, as arrays for all columns of X."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from adaridge import _core
from adaridge._checks import Floats, Indices
from adaridge._designs.design import Design
from adaridge._selection.bases import Basis
from adaridge._selection.covariance import NoCovarianceError
from adaridge._selection.result import SelectionPath


@dataclass(frozen=True)
class StandardErrors:
    columns: Floats
    intercept: Any
    why_none: str | None


@dataclass(frozen=True)
class Estimates:
    """With a ``basis``, the design and what was ``found`` are in its coefficients."""

    found: _core.Selected
    design: Design
    forced: Indices
    predictors: int
    basis: Basis | None

    def spread(self, estimate: _core.Estimate, values: Floats) -> tuple[Floats, Any]:
        """Values of the estimate's coefficients as those of each column, and of the intercept."""
        full = np.zeros((self.design.columns + 1) * self.predictors)
        full[estimate.columns] = values
        if self.predictors == 1:
            return full[:-1], float(full[-1])
        rows = full.reshape(-1, self.predictors)
        return rows[:-1], rows[-1]

    def coefficients(self) -> tuple[Floats, Any]:
        coef, intercept = self.spread(self.found.estimate, self.found.estimate.coefficients)
        return coef if self.basis is None else self.basis.coefficients(coef), intercept

    def support(self, estimate: _core.Estimate) -> Indices:
        return np.union1d(estimate.selected, self.forced) if len(self.forced) else estimate.selected

    def standard_errors(self, corrected: Callable[[Floats], Floats]) -> StandardErrors:
        """``corrected`` turns the inverse information into the covariance."""
        best, why_none = self.found.estimate, None
        covariance = self.found.covariance.reshape(len(best.columns), len(best.columns))
        try:
            covariance = corrected(covariance)
        except NoCovarianceError as reason:
            covariance, why_none = np.full(covariance.shape, np.nan), str(reason)
        errors, intercept = self.spread(best, np.sqrt(np.abs(covariance.diagonal())))
        if self.basis is not None:
            own = best.columns < self.design.columns
            loadings = self.basis.loadings(best.columns[own])
            variances = np.sum(loadings @ covariance[np.ix_(own, own)] * loadings, axis=1)
            errors = np.where(loadings.any(axis=1), np.sqrt(np.abs(variances)), 0.0)
        return StandardErrors(errors, intercept, why_none)

    def path(self, objective: Callable[[int, float], float]) -> SelectionPath:
        points, ones, count = self.found.path, self.design.columns, self.predictors
        columns = np.unique(np.concatenate([[ones], *(estimate.columns // count for estimate in points)]))
        values = np.zeros((len(points), len(columns), count))
        for row, estimate in zip(values, points, strict=True):
            own, predictors = np.divmod(estimate.columns, count)
            row[np.searchsorted(columns, own), predictors] = estimate.coefficients
        values = values[:, :, 0] if count == 1 else values
        path = SelectionPath(
            lam=self.found.lams,
            supports=tuple(self.support(estimate) for estimate in points),
            intercepts=values[:, -1],
            criterion=np.array([objective(estimate.size, estimate.objective) for estimate in points]),
            _columns=columns[:-1],
            _values=values[:, :-1],
            _width=ones,
            _spreads=self.found.spreads[columns[:-1]],
        )
        if self.basis is None:
            return path
        # D compares coefficients in the units of X, so the plot keeps those.
        values = self.basis.coefficients(path.coefficients)
        supports = tuple(map(np.flatnonzero, values))
        return replace(path, supports=supports, _columns=np.arange(ones), _values=values, _spreads=None)

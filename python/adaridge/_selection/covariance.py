"""The covariance of a refit's coefficients, where the inverse of the search's information will not do."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from adaridge._checks import Floats, Indices, is_sparse
from adaridge._designs.design import Design
from adaridge._plugins.binding import checked_terms
from adaridge._plugins.interfaces import Contrast
from adaridge._selection.weights import Weights

_STRAIGHT = "the loss has no curvature to take them from; a bootstrap can give them"
_SEPARATED = "some rows are predicted perfectly, so the best coefficients are infinite"
_FLAT = "the loss does not bend upward in every direction at this fit"
_NO_ROWS = "under sampling weights they need a loss that is a sum over rows; a bootstrap can give them"
_SATURATED = "the model leaves no residual to estimate the noise from"


class NoCovarianceError(Exception):
    """Standard errors have no meaning. The text ends the sentence "There are none, because"."""


@dataclass(frozen=True)
class Refit:
    """With K predictors, coefficient ``j * K + k`` is column j's in predictor k. The last j is of ones."""

    design: Design
    coefficients: Indices
    contrast: Contrast
    y: Floats
    weights: Weights

    def needs_eta(self) -> bool:
        """Whether `covariance` must look at the rows."""
        loss = self.contrast
        doubtful = loss._is_kinked or not loss.convex or self.weights.kind == "sampling"
        return loss._sums_over_rows and (doubtful or loss._compiled_kernel(self.y, None) is None)

    def covariance(self, inverse: Floats, eta: Floats | None, separated: bool, factor: float) -> Floats:
        """``inverse`` is that of the search's information, and ``factor`` any variance that it lacks."""
        if separated:
            raise NoCovarianceError(_SEPARATED)
        sampled = self.weights.kind == "sampling"
        if eta is None and sampled:
            raise NoCovarianceError(_NO_ROWS)
        if eta is not None:
            _, gradient, curvature = checked_terms(self.contrast, self.y, eta)
            if not curvature[self.weights.values > 0].any():
                raise NoCovarianceError(_STRAIGHT)
            if len(self.coefficients) and (sampled or not self.contrast.convex):
                inverse = self._from_rows(gradient.reshape(len(eta), -1), curvature, sampled)
        if not np.isfinite(inverse).all():
            raise NoCovarianceError(_FLAT)
        if np.isnan(factor):
            raise NoCovarianceError(_SATURATED)
        return inverse if sampled else inverse * factor

    def _from_rows(self, gradient: Floats, curvature: Floats, sandwich: bool) -> Floats:
        """The inverse of the true information, or White's sandwich around it."""
        (rows, count), weights = gradient.shape, self.weights.values[:, None, None]
        if curvature.ndim < 3:
            curvature = curvature.reshape(rows, count, 1) * np.eye(count)
        columns, places = np.unique(self.coefficients // count, return_inverse=True)
        X, centres = self._columns(columns)
        predictors = self.coefficients % count

        def summed(terms: Floats) -> Floats:
            total = np.zeros((len(places), len(places)))
            for k, m in np.ndindex(count, count):
                own = np.where(weights[:, 0, 0] > 0, terms[:, k, m], 0.0)[:, None]
                gram = (X.T @ X.multiply(own)).toarray() if is_sparse(X) else X.T @ (X * own)
                left, right = predictors == k, predictors == m
                total[np.ix_(left, right)] = gram[np.ix_(places[left], places[right])]
            return total

        with np.errstate(all="ignore"):
            information = summed(weights * curvature / 2)
            units = np.outer(*[np.sqrt(information.diagonal())] * 2)
            if not (
                np.isfinite(information / units).all() and np.linalg.eigvalsh(information / units)[0] > 0
            ):
                raise NoCovarianceError(_FLAT)
            inverse = np.linalg.inv(information / units) / units
            if sandwich:
                inverse = (
                    inverse @ summed(weights**2 * gradient[:, :, None] * gradient[:, None] / 4) @ inverse
                )
        back = np.eye(len(places))
        for intercept in np.flatnonzero(columns[places] == self.design.columns):
            back[intercept] -= np.where(predictors == predictors[intercept], centres[places], 0)
        return np.asarray(back @ inverse @ back.T)

    def _columns(self, columns: Indices) -> tuple[Any, Floats]:
        """These columns less their centres, and those. Only an intercept can make up for centring."""
        own = columns[columns < self.design.columns]
        X, ones = self.design.take(own), np.ones((self.design.rows, len(columns) - len(own)))
        centres = np.zeros(len(columns))
        if is_sparse(X):
            from scipy.sparse import csr_array, hstack

            return hstack([X, csr_array(ones)], format="csr"), centres
        if ones.size:
            centres[: len(own)] = np.average(X, axis=0, weights=self.weights.values)
        return np.hstack([X, ones]) - centres, centres

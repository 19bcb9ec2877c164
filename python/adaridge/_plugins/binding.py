"""Contrasts joined to their data, with every answer checked before it reaches the core."""

import math
from typing import Any, NamedTuple

import numpy as np

from adaridge import _checks
from adaridge._checks import Floats
from adaridge._plugins.interfaces import Contrast, PluginError, label

# Beyond this, exp overflows in a plugin's own formulas, and NaN only means that a step went too far.
WILD_ETA = 300.0
# Rounding may ruin a formula's curvature once eta is also this many times the largest y.
_WILD_RATIO = 100.0
# Rows that are enough to tell a usual gradient.
_SLOPE_SAMPLE = 1000
_TERMS = ("value", "gradient", "curvature")


def read_only(array: Floats) -> Floats:
    view = array.view()
    view.flags.writeable = False
    return view


def response(contrast: Contrast, y: object, rows: int | None) -> Floats:
    """``y`` checked by the contrast, as a read-only array."""
    array = _checks.numeric("y", y)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim == 0 or array.size == 0:
        raise ValueError(f"y must hold one value a row, but it has shape {array.shape}")
    if rows is not None and len(array) != rows:
        raise ValueError(f"y has length {len(array)}, but X has {rows} rows")
    array = read_only(_checks.finite("y", _checks.native(array)))
    contrast.check_response(array)
    return array


def predictors_of(contrast: Contrast, y: Floats) -> int:
    count = contrast.predictors(y)
    if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 1:
        raise PluginError(f"predictors of {label(contrast)} must return a positive integer, not {count!r}")
    return int(count)


def starting_levels(contrast: Contrast, y: Floats, weights: Floats, offset: Floats | None) -> Floats:
    """A constant for each predictor that fits roughly, once the offset is added to the first."""
    if offset is not None and contrast.noise_parameter and y.ndim == 1:
        y, offset = y - offset, None
    start, count = contrast.start(y, weights), predictors_of(contrast, y)
    given = np.asarray(start)
    if given.shape not in ((), (count,)) or given.dtype.kind not in "biuf" or not np.isfinite(given).all():
        raise PluginError(f"start of {label(contrast)} must return a finite number, not {start!r}")
    levels = np.full(count, given, dtype=float)
    levels[0] -= 0.0 if offset is None else np.average(offset, weights=weights)
    return levels


def starting_value(contrast: Contrast, y: Floats, weights: Floats, offset: Floats | None) -> float:
    """`starting_levels` where there can only be one predictor."""
    require_one_predictor(contrast, y, "this")
    return float(starting_levels(contrast, y, weights, offset)[0])


def require_one_predictor(contrast: Contrast, y: Floats, feature: str) -> None:
    if (count := predictors_of(contrast, y)) > 1:
        raise ValueError(
            f"{feature} needs a contrast with one linear predictor, but {label(contrast)} has {count}"
        )


def linear_predictor(levels: Floats, offset: Floats | None) -> Floats:
    """Eta as `Contrast.evaluate` takes it, from a row of levels for each row."""
    eta = np.array(levels, order="F")
    if offset is not None:
        eta[:, 0] += offset
    return eta[:, 0] if eta.shape[1] == 1 else eta


def checked_terms(contrast: Contrast, y: Floats, eta: Floats) -> list[Floats]:
    """The value, gradient and curvature, in the shapes that `Contrast.evaluate` promises."""
    with np.errstate(all="ignore"):
        answer: Any = contrast.evaluate(y, eta)
    if not isinstance(answer, tuple | list | np.ndarray) or len(answer) != 3:
        raise PluginError(f"evaluate of {label(contrast)} must return (value, gradient, curvature)")
    terms = [np.asarray(term) for term in answer]
    allowed = [[eta.shape[:1]], [eta.shape], [eta.shape + eta.shape[1:], eta.shape]]
    for name, term, shapes in zip(_TERMS, terms, allowed, strict=True):
        if term.shape not in shapes or term.dtype.kind not in "biuf":
            raise PluginError(
                f"{label(contrast)} returned a {name} of shape {term.shape} and type {term.dtype}; "
                f"it must be real and of shape {shapes[0]}"
            )
    return [_checks.native(term) for term in terms]


def check_gradient(contrast: Contrast, y: Floats, eta: Floats) -> None:
    """Refuse a gradient of the wrong sign or size, which would silently mislead every search."""
    eta.flags.writeable = False
    value, gradients, _ = checked_terms(contrast, y, eta)
    columns = eta.reshape(len(eta), -1)
    for k, gradient in enumerate(gradients.reshape(columns.shape).T):
        # The step must be small beside the scale of the loss, which may be far below 1.
        usual = np.median(np.abs(gradient[:: len(eta) // _SLOPE_SAMPLE + 1]))
        step = np.maximum(1e-5 / max(usual, 1.0), 1e-9 * np.abs(columns[:, k]))
        moved = columns.copy()
        moved[:, k] += step
        with np.errstate(all="ignore"):
            next_value, next_gradients, _ = checked_terms(contrast, y, moved.reshape(eta.shape))
            next_gradient, slope = next_gradients.reshape(columns.shape)[:, k], (next_value - value) / step
            slack = 0.25 * np.abs(slope) + 1e-12 * np.maximum(np.abs(value), 1) / step
            low, high = np.minimum(gradient, next_gradient), np.maximum(gradient, next_gradient)
            wrong = np.isfinite(slope) & ((slope < low - slack) | (slope > high + slack))
        if wrong.mean() > 0.5 and len(np.unique(gradient[:_SLOPE_SAMPLE])) > 1:
            row = int(wrong.argmax())
            raise PluginError(
                f"{label(contrast)} returned a gradient of {gradient[row]:g} where its value has the slope "
                f"{slope[row]:g}; adaridge.testing.check_contrast finds such faults"
            )


class Evaluation(NamedTuple):
    """Weighted terms for the core. The rows of one predictor, or pair of them, stand together."""

    total: float
    values: Floats
    gradient: Floats
    curvature: Floats
    mixed: Floats
    hessian: Floats | None = None


class BoundContrast:
    """A contrast with its response and weights. The core runs `kernel` if there is one, else `evaluate`."""

    def __init__(self, contrast: Contrast, y: Floats, weights: Floats | None) -> None:
        self.contrast, self.y, self.weights = contrast, y, weights
        self.kernel = contrast._compiled_kernel(y, weights)
        self.predictors = predictors_of(contrast, y)

    def evaluate(self, eta: Floats) -> Evaluation:
        eta = self._in_columns(eta)
        return self._evaluation(checked_terms(self.contrast, self.y, eta), self.y, eta, self.weights)

    def _in_columns(self, eta: Floats) -> Floats:
        eta.flags.writeable = False
        return eta if self.predictors == 1 else eta.reshape(self.predictors, -1).T

    def _evaluation(self, terms: list[Floats], y: Floats, eta: Floats, weights: Floats | None) -> Evaluation:
        value, gradient, curvature = terms
        later, earlier = np.tril_indices(self.predictors, -1) if eta.ndim > 1 else ((), ())
        mixed = np.zeros((len(eta), len(later)))
        if curvature.ndim == 3:
            mixed, curvature = curvature[:, later, earlier], curvature.diagonal(axis1=1, axis2=2)
        terms = [value, gradient.T, curvature.T, mixed.T]
        with np.errstate(all="ignore"):
            if weights is not None:
                terms = [np.where(weights > 0, weights * term, 0.0) for term in terms]
            total = float(terms[0].sum())
            finite = math.isfinite(total + sum(term.sum() for term in terms[1:]))
        if not finite:
            total = math.inf
            if not np.isposinf(terms[0]).any() and np.abs(eta).max() < WILD_ETA:
                for name, term in zip(_TERMS, terms, strict=False):
                    self._refuse(np.isfinite(term), term, y, eta, f"a {name} that is not finite")
        elif terms[2].min() < 0:
            terms[2] = self._rectified(terms[2], y, eta)
        return Evaluation(total, *(term.ravel() for term in terms))

    def _rectified(self, curvature: Floats, y: Floats, eta: Floats) -> Floats:
        if self.contrast.convex:
            wild = np.abs(eta.T) > max(WILD_ETA, _WILD_RATIO * np.abs(y).max())
            rounding = 1e-12 * max(curvature.max(), 1e-3)
            fault = "a negative curvature, so it is not convex (if that is meant, set convex = False)"
            self._refuse(wild | (curvature >= -rounding), curvature, y, eta, fault)
        return np.maximum(curvature, 0)

    def _refuse(self, valid: Any, term: Floats, y: Floats, eta: Floats, fault: str) -> None:
        if not valid.all():
            place = np.unravel_index(np.argmin(valid), valid.shape)
            value, row = "NaN" if math.isnan(term[place]) else f"{term[place]:g}", place[-1]
            at = f"{eta[row]:g}" if eta.ndim == 1 else eta[row]
            raise PluginError(f"{label(self.contrast)} returned {fault}: {value} at y = {y[row]}, eta = {at}")

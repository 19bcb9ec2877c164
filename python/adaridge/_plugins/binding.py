"""Contrasts joined to their data, with every answer checked before it reaches the core."""

import math
from typing import Any

import numpy as np

from adaridge import _checks
from adaridge._checks import Floats
from adaridge._models.contrasts import BuiltIn, Cox, Gaussian, Huber
from adaridge._plugins.interfaces import Contrast, PluginError, label
from adaridge._plugins.registry import resolve_contrast

# Beyond this, exp overflows in a plugin's own formulas, and NaN only means that a step went too far.
_WILD_ETA = 300.0
_TERMS = ("value", "gradient", "curvature")


def has_kernel(contrast: Contrast) -> bool:
    return type(contrast).evaluate in (BuiltIn.evaluate, Cox.evaluate)


def is_least_squares(contrast: Contrast) -> bool:
    return isinstance(contrast, Gaussian) and has_kernel(contrast)


def contrast_with_sigma(contrast: object, sigma: float | None) -> Contrast:
    """The contrast that the arguments ``contrast`` and ``sigma`` stand for."""
    if isinstance(contrast, str) and contrast == Gaussian.name:
        # The default skips the registry, whose cost shows on short signals.
        return Gaussian(sigma)
    resolved = resolve_contrast(contrast)
    if sigma is None:
        return resolved
    sigma = _checks.number("sigma", sigma, positive=True)
    if not isinstance(resolved, Gaussian | Huber):
        raise ValueError(f"sigma applies to the gaussian and huber contrasts, not to {label(resolved)}")
    if resolved.sigma not in (None, sigma):
        raise ValueError(f"sigma is {sigma}, but the contrast has sigma = {resolved.sigma}")
    return resolved._with_scale(sigma)


def response(contrast: Contrast, y: object, rows: int | None) -> Floats:
    """``y`` checked by the contrast, as a read-only array."""
    array = _checks.numeric("y", y)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim == 0 or array.size == 0:
        raise ValueError(f"y must hold one value a row, but it has shape {array.shape}")
    if rows is not None and len(array) != rows:
        raise ValueError(f"y has length {len(array)}, but X has {rows} rows")
    array = _checks.finite("y", _checks.native(array)).view()
    array.flags.writeable = False
    contrast.check_response(array)
    return array


def starting_value(contrast: Contrast, y: Floats, weights: Floats, offset: Floats | None) -> float:
    """A constant that, added to the offset, fits roughly."""
    if offset is not None and isinstance(contrast, Gaussian | Huber):
        y, offset = y - offset, None
    start = contrast.start(y, weights)
    if np.ndim(start) != 0 or not math.isfinite(start):
        raise PluginError(f"start of {label(contrast)} must return a finite number, not {start!r}")
    return float(start if offset is None else start - np.average(offset, weights=weights))


def checked_terms(contrast: Contrast, y: Floats, eta: Floats) -> list[Floats]:
    """The value, gradient and curvature, each an array with one number a row."""
    with np.errstate(all="ignore"):
        answer: Any = contrast.evaluate(y, eta)
    if not isinstance(answer, tuple | list | np.ndarray) or len(answer) != 3:
        raise PluginError(f"evaluate of {label(contrast)} must return (value, gradient, curvature)")
    terms = [np.asarray(term) for term in answer]
    for name, term in zip(_TERMS, terms, strict=True):
        if term.shape != eta.shape or term.dtype.kind not in "biuf":
            raise PluginError(
                f"{label(contrast)} returned a {name} of shape {term.shape} and type {term.dtype}; "
                f"it must be real and of shape {eta.shape}"
            )
    return [_checks.native(term) for term in terms]


def check_gradient(contrast: Contrast, y: Floats, eta: Floats) -> None:
    """Refuse a gradient of the wrong sign or size, which would silently mislead every search."""
    step = 1e-5 * np.maximum(np.abs(eta), 1)
    eta.flags.writeable = False
    value, gradient, _ = checked_terms(contrast, y, eta)
    with np.errstate(all="ignore"):
        next_value, next_gradient, _ = checked_terms(contrast, y, eta + step)
        slope = (next_value - value) / step
        slack = 0.25 * np.abs(slope) + 1e-12 * np.abs(value) / step
        low, high = np.minimum(gradient, next_gradient), np.maximum(gradient, next_gradient)
        wrong = np.isfinite(slope) & ((slope < low - slack) | (slope > high + slack))
    if wrong.mean() > 0.5 and len(np.unique(gradient[:1000])) > 1:
        row = int(wrong.argmax())
        raise PluginError(
            f"{label(contrast)} returned a gradient of {gradient[row]:g} where its value has the slope "
            f"{slope[row]:g}; adaridge.testing.check_contrast finds such faults"
        )


class BoundContrast:
    """A contrast with its response and weights. The core runs `kernel` if there is one, else `evaluate`."""

    def __init__(self, contrast: Contrast, y: Floats, weights: Floats | None) -> None:
        self.contrast, self.y, self.weights = contrast, y, weights
        self.kernel = (
            contrast._kernel(y, weights) if isinstance(contrast, BuiltIn) and has_kernel(contrast) else None
        )

    def evaluate(self, eta: Floats) -> tuple[float, Floats, Floats, Floats, None]:
        """The total loss, each row's weighted terms, and no Hessian beyond their curvatures."""
        eta.flags.writeable = False
        terms = checked_terms(self.contrast, self.y, eta)
        with np.errstate(all="ignore"):
            if self.weights is not None:
                terms = [np.where(self.weights > 0, self.weights * term, 0.0) for term in terms]
            value, gradient, curvature = terms
            total = float(value.sum())
            if math.isfinite(total + gradient.sum() + curvature.sum()):
                if curvature.min() < 0:
                    curvature = self._rounded_up(curvature, eta)
                return total, value, gradient, curvature, None
        if not np.isposinf(value).any() and np.abs(eta).max() < _WILD_ETA:
            for name, term in zip(_TERMS, terms, strict=True):
                self._refuse(np.isfinite(term), term, eta, f"a {name} that is not finite")
        return math.inf, value, gradient, curvature, None

    def _rounded_up(self, curvature: Floats, eta: Floats) -> Floats:
        rounding = 1e-12 * max(curvature.max(), 1e-3)
        self._refuse(curvature >= -rounding, curvature, eta, "a negative curvature, so it is not convex")
        return np.maximum(curvature, 0)

    def _refuse(self, valid: Any, term: Floats, eta: Floats, fault: str) -> None:
        if not valid.all():
            row = int(np.argmin(valid))
            value = "NaN" if math.isnan(term[row]) else f"{term[row]:g}"
            raise PluginError(
                f"{label(self.contrast)} returned {fault}: {value} at y = {self.y[row]}, eta = {eta[row]:g}"
            )

"""What the built-in contrasts share. Each is a plugin whose loss is a Rust kernel."""

import copy
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from adaridge import _checks, _core
from adaridge._checks import Floats
from adaridge._plugins.interfaces import Contrast, Kernel

# Stands for a count of 0 at the start, where its log must be finite.
NEARLY_NONE = 1e-3


class BuiltIn(Contrast):
    """A contrast with a kernel. A subclass that overrides `evaluate` is run as Python."""

    # The attribute that holds the contrast's scale. It is estimated where it is None.
    _scale: ClassVar[str | None] = None

    def evaluate(self, y: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """Compute each row's loss and its derivatives; see `Contrast.evaluate`."""
        y, eta = (_checks.native(_checks.numeric(*named)) for named in [("y", y), ("eta", eta)])
        rows, count = len(np.atleast_1d(y)), self.predictors(y)
        if eta.shape != ((rows,) if count == 1 else (rows, count)):
            raise ValueError(f"eta has shape {eta.shape}, but y has length {rows} and {count} predictors")
        kernel = self._kernel(y, None)
        if kernel.y.ndim != 1:
            raise ValueError(f"y must be one-dimensional, but it has shape {y.shape}")
        terms = _core.evaluate_rows(kernel, eta.T.ravel())
        if count == 1:
            return terms.values, terms.gradient, terms.curvature
        curvature, own = np.empty((rows, count, count)), np.arange(count)
        later, earlier = np.tril_indices(count, -1)
        curvature[:, own, own] = terms.curvature.reshape(count, rows).T
        curvature[:, later, earlier] = curvature[:, earlier, later] = terms.mixed.reshape(-1, rows).T
        return terms.values, terms.gradient.reshape(count, rows).T, curvature

    def calibrate(self, y: Floats, eta: Floats, weights: Floats) -> Contrast:
        """Estimate the scale, unless it was given; see `Contrast.calibrate`."""
        if self._scale_value() is not None:
            return self
        return self._with_scale(self._estimate_scale(y, eta, weights))

    def _has_all_scales(self) -> bool:
        return type(self).calibrate is BuiltIn.calibrate and self._scale_value() is not None

    @property
    def _is_compiled(self) -> bool:
        return type(self).evaluate is BuiltIn.evaluate

    def _compiled_kernel(self, y: Floats, weights: Floats | None) -> Kernel | None:
        return self._kernel(y, weights) if self._is_compiled else None

    def _kernel(self, y: Floats, weights: Floats | None) -> Kernel:
        return Kernel(self.name, (self._scale_value() or 1.0, 0.0), y, None, weights)

    def _scale_value(self) -> float | None:
        value: float | None = getattr(self, self._scale) if self._scale else 1.0
        return value

    def _with_scale(self, value: float) -> Self:
        scaled = copy.copy(self)
        setattr(scaled, str(self._scale), value)
        return scaled

    def _estimate_scale(self, y: Floats, eta: Floats, weights: Floats) -> float:
        raise NotImplementedError(f"the {self.name} contrast has no scale")


def optional_scale(name: str, value: float | None) -> float | None:
    return None if value is None else _checks.number(name, value, positive=True)


def mean(y: Floats, weights: Floats) -> float:
    first = y[np.argmax(weights)]
    return float(first + np.sum(weights * (y - first)) / weights.sum())


def quantiles(values: Floats, weights: Floats, levels: ArrayLike) -> Floats:
    order = np.argsort(values)
    cumulative = np.cumsum(weights[order])
    places = np.searchsorted(cumulative, cumulative[-1] * np.asarray(levels))
    return np.asarray(values[order[np.minimum(places, len(order) - 1)]])


def median(values: Floats, weights: Floats) -> float:
    return float(quantiles(values, weights, 0.5))

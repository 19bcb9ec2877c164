"""The built-in contrasts. Their losses are Rust kernels."""

import copy
import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from adaridge import _checks, _core
from adaridge._checks import Floats
from adaridge._pickles import public
from adaridge._plugins.interfaces import Contrast, hookimpl


@dataclass(frozen=True)
class Kernel:
    """A built-in loss with its data, as the core reads it."""

    name: str
    parameters: tuple[float, float]
    y: Floats
    companion: Floats | None
    weights: Floats | None


class BuiltIn(Contrast):
    """A contrast with a kernel. A subclass that overrides `evaluate` is run as Python."""

    # The attribute that holds the contrast's scale. It is estimated where it is None.
    _scale: ClassVar[str | None] = None

    def _scale_value(self) -> float | None:
        value: float | None = getattr(self, self._scale) if self._scale else 1.0
        return value

    def _with_scale(self, value: float) -> Self:
        scaled = copy.copy(self)
        setattr(scaled, str(self._scale), value)
        return scaled

    def _kernel(self, y: Floats, weights: Floats | None) -> Kernel:
        return Kernel(self.name, (self._scale_value() or 1.0, 0.0), y, None, weights)

    def evaluate(self, y: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """Compute each row's loss and its derivatives; see `Contrast.evaluate`."""
        y, eta = (_checks.vector("y", y), _checks.vector("eta", eta))
        if len(y) != len(eta):
            raise ValueError(f"eta has length {len(eta)}, but y has length {len(y)}")
        value, gradient, curvature = _core.evaluate_rows(self._kernel(y, None), eta)
        return value, gradient, curvature


class Scaled(BuiltIn):
    """A contrast whose scale can be estimated from a fit."""

    @abstractmethod
    def _estimate_scale(self, y: Floats, eta: Floats, weights: Floats) -> float: ...


def _optional_scale(name: str, value: float | None) -> float | None:
    return None if value is None else _checks.number(name, value, positive=True)


def _mean(y: Floats, weights: Floats) -> float:
    first = y[np.argmax(weights)]
    return float(first + np.sum(weights * (y - first)) / weights.sum())


def _median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    cumulative = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(cumulative, cumulative[-1] / 2)]])


class LogLink(BuiltIn):
    """A contrast whose eta is the log of the mean."""

    def inverse_link(self, eta: Floats) -> Floats:
        """Return the mean, ``exp(eta)``."""
        return np.exp(eta)

    def check_response(self, y: Floats) -> None:
        """Refuse negative counts."""
        super().check_response(y)
        _checks.require("y", y, y >= 0, f"not be negative for the {self.name} contrast")

    def start(self, y: Floats, weights: Floats) -> float:
        """Return the log of the mean."""
        return math.log(_mean(y, weights) or 1e-3)

    def _likeliest_scale(self, y: Floats, eta: Floats, weights: Floats) -> float:
        from scipy.optimize import minimize_scalar

        def loss(log_scale: float) -> float:
            values = BuiltIn.evaluate(self._with_scale(math.exp(log_scale)), y, eta)[0]
            return float(np.sum(weights * values, where=weights > 0))

        return math.exp(minimize_scalar(loss, bounds=(-14, 14), method="bounded", options={"xatol": 1e-7}).x)


@public
class Gaussian(BuiltIn):
    """Least squares: ``(y - eta)**2 / sigma**2``. Its name is ``"gaussian"``.

    Parameters
    ----------
    sigma : float, optional
        The standard deviation of the noise, if it is known.
    """

    name = "gaussian"
    _scale = "sigma"

    def __init__(self, sigma: float | None = None) -> None:
        self.sigma = _optional_scale("sigma", sigma)

    def start(self, y: Floats, weights: Floats) -> float:
        """Return the mean."""
        return _mean(y, weights)


@public
class Huber(Scaled):
    """Least squares near the fit and absolute errors beyond, for heavy tails. Its name is ``"huber"``.

    Parameters
    ----------
    threshold : float
        Where the loss turns linear, in units of ``sigma``.
    sigma : float, optional
        The scale of the noise. By default it is estimated from the median absolute residual.
    """

    name = "huber"
    _scale = "sigma"

    def __init__(self, threshold: float = 1.345, sigma: float | None = None) -> None:
        self.threshold = _checks.number("threshold", threshold, positive=True)
        self.sigma = _optional_scale("sigma", sigma)

    def _kernel(self, y: Floats, weights: Floats | None) -> Kernel:
        return Kernel("huber", (self.sigma or 1.0, self.threshold), y, None, weights)

    def start(self, y: Floats, weights: Floats) -> float:
        """Return the median."""
        return _median(y, weights)

    def _estimate_scale(self, y: Floats, eta: Floats, weights: Floats) -> float:
        errors, deviations = np.abs(y - eta), np.abs(y - _median(y, weights))
        # Where most of y is one value, the median error would shrink with the scale, round after round.
        tied = 2 * weights[deviations == 0].sum() > weights.sum()
        spread = (not tied and _median(errors, weights) / _core.MEDIAN_MAGNITUDE) or _mean(errors, weights)
        # An exact fit must not shrink the scale to the size of rounding errors.
        return max(spread, 1e-6 * (_median(deviations, weights) or _mean(deviations, weights))) or 1.0


@public
class Binomial(BuiltIn):
    """Successes, with the logit link. Its name is ``"binomial"``.

    Parameters
    ----------
    trials : float or array_like, optional
        Each row's number of trials; ``y`` then counts the successes. By default there is one.
    """

    name = "binomial"

    def __init__(self, trials: ArrayLike | None = None) -> None:
        self.trials = None if trials is None else _checks.non_negative_vector("trials", np.atleast_1d(trials))

    def _trials_of(self, y: Floats) -> Floats:
        if self.trials is None or len(self.trials) == 1:
            return np.full(len(y), 1.0 if self.trials is None else self.trials[0])
        if len(self.trials) != len(y):
            raise ValueError(f"trials has length {len(self.trials)}, but y has length {len(y)}")
        return self.trials

    def _kernel(self, y: Floats, weights: Floats | None) -> Kernel:
        return Kernel("binomial", (0.0, 0.0), y, self._trials_of(y), weights)

    def inverse_link(self, eta: Floats) -> Floats:
        """Return the probability of a success."""
        return np.exp(-np.logaddexp(0, -eta))

    def check_response(self, y: Floats) -> None:
        """Refuse anything but 0 and 1 or, with trials, counts up to them."""
        super().check_response(y)
        if self.trials is None:
            demand = "be 0 or 1 for the binomial contrast (for counts, use Binomial(trials=...) in Python)"
            _checks.require("y", y, (y == 0) | (y == 1), demand)
        else:
            _checks.require("y", y, (y >= 0) & (y <= self._trials_of(y)), "lie between 0 and trials")

    def start(self, y: Floats, weights: Floats) -> float:
        """Return the log odds of a success."""
        successes, failures = np.sum(weights * y), np.sum(weights * (self._trials_of(y) - y))
        return math.log((successes or 1e-3) / (failures or 1e-3))


@public
class Poisson(LogLink):
    """Counts, with the log link. Its name is ``"poisson"``."""

    name = "poisson"


@public
class NegativeBinomial(LogLink, Scaled):
    """Overdispersed counts, with the log link. Its name is ``"negative_binomial"``.

    Parameters
    ----------
    alpha : float, optional
        The variance is ``mean + alpha * mean**2``. By default it is estimated.
    """

    name = "negative_binomial"
    _scale = "alpha"

    def __init__(self, alpha: float | None = None) -> None:
        self.alpha = _optional_scale("alpha", alpha)

    def _estimate_scale(self, y: Floats, eta: Floats, weights: Floats) -> float:
        return self._likeliest_scale(y, eta, weights)


@public
class Gamma(LogLink, Scaled):
    """Positive values with a constant relative spread, with the log link. Its name is ``"gamma"``.

    Parameters
    ----------
    shape : float, optional
        The variance is ``mean**2 / shape``. By default it is estimated.
    """

    name = "gamma"
    _scale = "shape"

    def __init__(self, shape: float | None = None) -> None:
        self.shape = _optional_scale("shape", shape)

    def check_response(self, y: Floats) -> None:
        """Refuse values that are not positive."""
        _checks.require("y", y, y > 0, "be positive for the gamma contrast")
        super().check_response(y)

    def _estimate_scale(self, y: Floats, eta: Floats, weights: Floats) -> float:
        return self._likeliest_scale(y, eta, weights)


@public
class Cox(BuiltIn):
    """Cox's partial likelihood. Its name is ``"cox"``.

    ``y`` has two columns: the time, and 1 for an event or 0 for censoring. There is no intercept.

    Parameters
    ----------
    ties : {"breslow", "efron"}
        How events at the same time are treated.
    """

    name = "cox"

    def __init__(self, ties: str = "breslow") -> None:
        self.ties = _checks.choice("ties", ties, ["breslow", "efron"])

    def _kernel(self, y: Floats, weights: Floats | None) -> Kernel:
        times, events = np.ascontiguousarray(y.T)
        return Kernel(self.ties, (0.0, 0.0), times, events, weights)

    def evaluate(self, y: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """Raise TypeError, because the partial likelihood is no sum over rows."""
        raise TypeError("the cox contrast is no sum over rows, and serves regression only")

    def inverse_link(self, eta: Floats) -> Floats:
        """Return the relative hazard, ``exp(eta)``."""
        return np.exp(eta)

    def check_response(self, y: Floats) -> None:
        """Refuse anything but columns of times and events, with at least one event."""
        if y.ndim != 2 or y.shape[1] != 2:
            raise ValueError(
                f"y must have two columns, time and event, for the cox contrast, not shape {y.shape}"
            )
        valid = (y == 0) | (y == 1)
        valid[:, 0] = True
        _checks.require("y", y, valid, "hold events of 0 or 1 in its second column")
        if not y[:, 1].any():
            raise ValueError("y has no event: every row is censored")


@hookimpl
def adaridge_contrasts() -> list[type[Contrast]]:
    return [Gaussian, Huber, Binomial, Poisson, NegativeBinomial, Gamma, Cox]

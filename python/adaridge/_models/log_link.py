"""Losses of counts and other positive values, whose eta is the log of the mean."""

import math

import numpy as np
from numpy.typing import NDArray

from adaridge import _checks
from adaridge._checks import Floats
from adaridge._models.built_in import NEARLY_NONE, BuiltIn, mean, optional_scale
from adaridge._pickles import public
from adaridge._plugins.interfaces import Contrast, Kernel

# A dispersion beyond these logs cannot be told from none, or from an infinite one.
_LOG_SCALES = (-14, 14)
# Under these alphas, counts beyond their inverse all weigh alike. Each leads a search another way.
_TEMPERING = (1.0, 4.0, 16.0)
# An exact fit must not shrink a dispersion below this share of that around the mean.
_LEAST_DISPERSION = 1e-12


class LogLink(BuiltIn):
    """A contrast whose eta is the log of the mean."""

    _link = "log"

    def inverse_link(self, eta: Floats) -> Floats:
        """Return the mean, ``exp(eta)``."""
        return np.exp(eta)

    def check_response(self, y: Floats) -> None:
        """Refuse negative counts."""
        super().check_response(y)
        _checks.require("y", y, y >= 0, f"not be negative for the {self.name} contrast")

    def start(self, y: Floats, weights: Floats) -> float:
        """Return the log of the mean."""
        return math.log(mean(y, weights) or NEARLY_NONE)

    def _tempered(self) -> tuple[Contrast, ...]:
        return (_LogCounts(), *map(NegativeBinomial, _TEMPERING)) if self._is_compiled else ()

    def _estimate_scale(self, y: Floats, eta: Floats, weights: Floats) -> float:
        from scipy.optimize import minimize_scalar

        def loss(log_scale: float) -> float:
            values = BuiltIn.evaluate(self._with_scale(math.exp(log_scale)), y, eta)[0]
            return float(np.sum(weights * values, where=weights > 0))

        return math.exp(
            minimize_scalar(loss, bounds=_LOG_SCALES, method="bounded", options={"xatol": 1e-7}).x
        )


class _LogCounts(LogLink):
    """Least squares on the logs of counts, each raised by a half."""

    name = "log_counts"

    def _kernel(self, y: Floats, weights: Floats | None) -> Kernel:
        return Kernel("gaussian", (1.0, 0.0), np.log(y + 0.5), None, weights)


@public
class Poisson(LogLink):
    """Counts, with the log link. Its name is ``"poisson"``."""

    name = "poisson"

    def _rows_that_show_dispersion(self, y: Floats) -> NDArray[np.bool_] | None:
        return np.ones(len(y), bool) if self._is_compiled else None

    def _dispersion_remedy(self, dispersion: float) -> str:
        return "use the contrast 'negative_binomial' or 'quasi_poisson'"


@public
class NegativeBinomial(LogLink):
    """Overdispersed counts, with the log link. Its name is ``"negative_binomial"``.

    Parameters
    ----------
    alpha : float, optional
        The variance is ``mean + alpha * mean**2``. By default it is estimated.
    """

    name = "negative_binomial"
    _scale = "alpha"

    def __init__(self, alpha: float | None = None) -> None:
        self.alpha = optional_scale("alpha", alpha)


@public
class Gamma(LogLink):
    """Positive values with a constant relative spread, with the log link. Its name is ``"gamma"``.

    Parameters
    ----------
    shape : float, optional
        The variance is ``mean**2 / shape``. By default it is estimated.
    """

    name = "gamma"
    _scale = "shape"

    def __init__(self, shape: float | None = None) -> None:
        self.shape = optional_scale("shape", shape)

    def _at_precision(self, factor: float) -> Contrast:
        return self._with_scale((self.shape or 1.0) * factor)

    def check_response(self, y: Floats) -> None:
        """Refuse values that are not positive."""
        _checks.require("y", y, y > 0, "be positive for the gamma contrast")
        super().check_response(y)


@public
class Tweedie(LogLink):
    """Values whose variance is ``dispersion * mean**power``, with the log link. Its name is ``"tweedie"``.

    The loss is the deviance over the dispersion, plus the log of the dispersion.

    Parameters
    ----------
    power : float
        At least 1. Below 2, y may be 0, as insurance claims are.
    dispersion : float, optional
        By default it is estimated, from Pearson's residuals.
    """

    name = "tweedie"
    _scale = "dispersion"
    _scale_is_mean_square = True

    def __init__(self, power: float = 1.5, dispersion: float | None = None) -> None:
        self.power = _checks.number("power", power, most=10)
        if self.power < 1:
            raise ValueError(f"power must be at least 1, but it is {power}; for 0, use the gaussian contrast")
        self.dispersion = optional_scale("dispersion", dispersion)

    @property
    def convex(self) -> bool:  # type: ignore[override]
        """Beyond a power of 2, the loss flattens where the mean is far above y."""
        return self.power <= 2

    def _kernel(self, y: Floats, weights: Floats | None) -> Kernel:
        dispersion = self.dispersion or 1.0
        if self.power == 2:
            return Kernel("gamma", (1 / dispersion, 0.0), y, None, weights)
        name = "quasi_poisson" if self.power == 1 else "tweedie"
        return Kernel(name, (dispersion, self.power), y, None, weights)

    def check_response(self, y: Floats) -> None:
        """Refuse negative values, and zeros from a power of 2 on."""
        super().check_response(y)
        if self.power >= 2:
            _checks.require("y", y, y > 0, f"be positive for the tweedie contrast of power {self.power:g}")

    def _at_precision(self, factor: float) -> Contrast:
        return self._with_scale((self.dispersion or 1.0) / factor)

    def _estimate_scale(self, y: Floats, eta: Floats, weights: Floats) -> float:
        def pearson(means: Floats | float) -> float:
            squares = (y / means - 1) ** 2 * means ** (2 - self.power)
            return float(np.sum(weights * squares, where=weights > 0) / weights.sum())

        flat = pearson(mean(y, weights) or NEARLY_NONE)
        return max(pearson(np.exp(np.clip(eta, -300, 300))), _LEAST_DISPERSION * flat) or 1.0


@public
class QuasiPoisson(Tweedie):
    """Counts whose variance is ``dispersion * mean``, with the log link. Its name is ``"quasi_poisson"``.

    Parameters
    ----------
    dispersion : float, optional
        By default it is estimated, from Pearson's residuals.
    """

    name = "quasi_poisson"
    power = 1.0

    def __init__(self, dispersion: float | None = None) -> None:
        self.dispersion = optional_scale("dispersion", dispersion)

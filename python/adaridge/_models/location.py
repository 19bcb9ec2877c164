"""Losses of the residual ``y - eta``."""

import math

import numpy as np

from adaridge import _checks, _core
from adaridge._checks import Floats
from adaridge._models.built_in import BuiltIn, mean, median, optional_scale, quantiles
from adaridge._pickles import public
from adaridge._plugins.interfaces import Contrast, Kernel

# Beyond this, or below its inverse, sums of squares leave the range of floating point.
_LARGEST_RESPONSE = 1e100
# An exact fit must not shrink a scale below this share of y's spread, to the size of rounding errors.
_LEAST_SCALE = 1e-6
# With many tied residuals, t's likelihood grows without end as its scale shrinks. No untied noise has a
# scale below this share of its median-based sigma.
_LEAST_SHARE = 0.25
# Far more of Newton's steps than a scale needs.
_MOST_STEPS = 50
# Residuals beyond this many sigmas are outliers to the quantile loss's scale.
_TAMED = 5.0


class Location(BuiltIn):
    """A loss of the residual in units of ``sigma``."""

    noise_parameter = _scale = "sigma"
    _link = "identity"

    def _check_regression(self, y: Floats, weights: Floats) -> None:
        largest = np.abs(y).max()
        if largest > _LARGEST_RESPONSE or 0 < largest < 1 / _LARGEST_RESPONSE:
            raise ValueError(f"y reaches {largest:g}, which is too extreme to square; rescale it")


@public
class Gaussian(Location):
    """Least squares: ``(y - eta)**2 / sigma**2``. Its name is ``"gaussian"``.

    Parameters
    ----------
    sigma : float, optional
        The standard deviation of the noise, if it is known.
    """

    name = "gaussian"
    _scale_is_sigma = True

    def __init__(self, sigma: float | None = None) -> None:
        self.sigma = optional_scale("sigma", sigma)

    def start(self, y: Floats, weights: Floats) -> float:
        """Return the mean."""
        return mean(y, weights)

    @property
    def _is_least_squares(self) -> bool:  # type: ignore[override]
        return self._is_compiled

    @property
    def clip_radius(self) -> float | None:  # type: ignore[override]
        """Three sigmas, unless a subclass has a loss of its own."""
        return _core.CLIP_RADIUS if self._is_compiled else None

    def calibrate(self, y: Floats, eta: Floats, weights: Floats) -> Contrast:
        """Estimate a missing sigma as the root mean square of the residuals."""
        # A subclass with a loss of its own may mean anything by sigma.
        return super().calibrate(y, eta, weights) if self._is_compiled else self

    def _estimate_scale(self, y: Floats, eta: Floats, weights: Floats) -> float:
        return math.sqrt(mean((y - eta) ** 2, weights)) or 1.0


@public
class Huber(Location):
    """Least squares near the fit and absolute errors beyond, for heavy tails. Its name is ``"huber"``.

    Parameters
    ----------
    threshold : float
        Where the loss turns linear, in units of ``sigma``.
    sigma : float, optional
        The scale of the noise. By default it is estimated from the median absolute residual.
    """

    name = "huber"
    _scale_is_sigma = True
    # The loss still grows with an outlier, so a wild one would pay for two breakpoints. Clipped this far
    # from its neighbours it cannot, and it pulls on its segment's level just as before.
    clip_radius = 5.0
    _clipping_keeps_levels = True

    def __init__(self, threshold: float = 1.345, sigma: float | None = None) -> None:
        self.threshold = _checks.number("threshold", threshold, positive=True)
        self.sigma = optional_scale("sigma", sigma)

    def _kernel(self, y: Floats, weights: Floats | None) -> Kernel:
        return Kernel("huber", (self.sigma or 1.0, self.threshold), y, None, weights)

    def start(self, y: Floats, weights: Floats) -> float:
        """Return the median."""
        return median(y, weights)

    def _estimate_scale(self, y: Floats, eta: Floats, weights: Floats) -> float:
        return _robust_spread(y, eta, weights)


@public
class StudentT(Location):
    """Noise from Student's t, which all but ignores wild values. Its name is ``"student_t"``.

    Parameters
    ----------
    df : float
        The degrees of freedom; 1 gives Cauchy's loss.
    sigma : float, optional
        The scale of the noise. By default it is estimated, by likelihood.
    """

    name = "student_t"
    convex = False
    # As under Huber's loss: tails may be heavier than df says.
    clip_radius = Huber.clip_radius

    def __init__(self, df: float = 4.0, sigma: float | None = None) -> None:
        self.df = _checks.number("df", df, positive=True, most=1e8)
        self.sigma = optional_scale("sigma", sigma)

    def _kernel(self, y: Floats, weights: Floats | None) -> Kernel:
        return Kernel("student_t", (self.sigma or 1.0, self.df), y, None, weights)

    def start(self, y: Floats, weights: Floats) -> float:
        """Return the median."""
        return median(y, weights)

    def _estimate_scale(self, y: Floats, eta: Floats, weights: Floats) -> float:
        unit = _robust_spread(y, eta, weights)
        squares, variance = np.minimum(np.abs(y - eta) / unit, 1e150) ** 2, 1.0
        shares = weights / weights.sum()
        for _ in range(_MOST_STEPS):
            pulls = squares / (self.df * variance + squares)
            excess = float(shares @ pulls) - 1 / (self.df + 1)
            # Newton's step in the log of the variance.
            step = min(max(excess / (float(shares @ (pulls * (1 - pulls))) or 1.0), -1.0), 1.0)
            variance *= math.exp(step)
            if abs(step) < 1e-12 or variance < _LEAST_SHARE**2:
                break
        return unit * max(math.sqrt(variance), _LEAST_SHARE)


@public
class Quantile(Location):
    """The pinball loss, whose fit is a quantile of y. Its name is ``"quantile"``.

    Parameters
    ----------
    level : float
        Between 0 and 1; 0.5 gives the median.
    scale : float, optional
        What the loss is divided by. By default it is estimated, so that a useless parameter gains
        as much as under any likelihood.
    """

    name = "quantile"
    noise_parameter = _scale = "scale"
    # Gaussian noise has a scale of about half its sigma, so this is Huber's radius.
    clip_radius = 10.0
    _is_kinked = True

    def __init__(self, level: float = 0.5, scale: float | None = None) -> None:
        self.level = _checks.number("level", level)
        if not 0 < self.level < 1:
            raise ValueError(f"level must lie between 0 and 1, but it is {level}")
        self.scale = optional_scale("scale", scale)

    def _kernel(self, y: Floats, weights: Floats | None) -> Kernel:
        return Kernel("quantile", (self.scale or 1.0, self.level), y, None, weights)

    def start(self, y: Floats, weights: Floats) -> float:
        """Return the quantile."""
        return float(quantiles(y, weights, self.level))

    def _estimate_scale(self, y: Floats, eta: Floats, weights: Floats) -> float:
        """level (1 - level) over the density at the quantile, and at least the mean loss."""
        from statistics import NormalDist

        level, residuals, normal = self.level, y - eta, NormalDist()
        point = normal.inv_cdf(level)
        # Hall and Sheather's bandwidth, at the 5% level.
        reach = (1.96**2 * 1.5 * normal.pdf(point) ** 2 / (2 * point**2 + 1) / weights.sum()) ** (1 / 3)
        levels = [max(level - reach, level / 4), level, min(level + reach, (3 + level) / 4)]
        low, centre, high = quantiles(residuals, weights, levels)
        sparse = level * (1 - level) * (high - low) / (levels[2] - levels[0])
        # Ties can leave no gap between the quantiles. The mean loss remains, less what wild values add.
        spread = _robust_spread(y, eta + median(residuals, weights), weights)
        tamed = np.clip(residuals - centre, -_TAMED * spread, _TAMED * spread)
        return max(float(sparse), mean(tamed * (level - (tamed < 0)), weights), _LEAST_SCALE * spread)


def _robust_spread(y: Floats, eta: Floats, weights: Floats) -> float:
    """Sigma from the median absolute residual."""
    errors, deviations = np.abs(y - eta), np.abs(y - median(y, weights))
    # Where most of y is one value, the median error would shrink with the scale, round after round.
    tied = 2 * weights[deviations == 0].sum() > weights.sum()
    spread = (not tied and median(errors, weights) / _core.MEDIAN_MAGNITUDE) or mean(errors, weights)
    return max(spread, _LEAST_SCALE * (median(deviations, weights) or mean(deviations, weights))) or 1.0

"""Trials for what a contrast may do, but seldom should. Each returns advice, or None."""

import inspect
import math

import numpy as np

from adaridge._checks import Floats
from adaridge._plugins import binding, contract, probing, scales
from adaridge._plugins.contract import place, shifted, terms
from adaridge._plugins.interfaces import Contrast

# Kinks are sought in the cells of this grid, in units of eta around the fit.
_GRID = np.linspace(-8, 8, 33)
# After this many halvings of a cell, a smooth gradient has all but stopped changing in it.
_HALVINGS = 30
# A jump counts if it is this share of the row's largest gradient near the fit.
_LEAST_JUMP = 1e-3
# Separable data draw a search out to the last of these.
_FAR_ETAS = 4.0 * 2.0 ** np.arange(25)
# A loss beyond this is on its way to a true overflow, and no search stays there.
_HOPELESS = 1e30
# Changes of unit that are large enough to show a constant that is hidden in a formula.
_FACTORS = (1e-4, 1e4)
# An iterative estimate of the scale may differ by this share between units.
_SAME_GAIN = 0.01


def is_of_residual(contrast: Contrast, y: Floats, eta: Floats) -> bool:
    """Whether the loss depends on ``y - eta`` alone."""
    if y.shape != eta.shape or not _accepts(contrast, y + 0.5):
        return False
    here, moved = (terms(contrast, y + shift, eta + shift)[0] for shift in (0, 0.5))
    return bool(np.allclose(here, moved, rtol=1e-6, atol=1e-9))


def _accepts(contrast: Contrast, y: Floats) -> bool:
    try:
        binding.response(contrast, y, None)
    except ValueError:
        return False
    return True


def kink(contrast: Contrast, y: Floats, start: Floats, unit: float) -> str | None:
    if contrast._compiled_kernel(y, None) is not None:
        # A kernel brings its own stand-in for the curvature.
        return None
    for predictor in range(start.size // len(start)):
        jumps, shifts = _jumps(contrast, y, start, predictor, unit)
        if jumps.any():
            row = int(np.flatnonzero(jumps)[0])
            return (
                f"has a kink: its gradient jumps by {jumps[row]:.3g} at "
                f"{place(y, shifted(start, predictor, shifts), row)}. The searches run, but a fit may stop "
                "short of its optimum, and standard errors have no meaning. Round the corner as Huber's "
                "loss does or, for the absolute and pinball losses, use adaridge.Quantile"
            )
    return None


def _jumps(contrast: Contrast, y: Floats, start: Floats, k: int, unit: float) -> tuple[Floats, Floats]:
    """Each row's jump or 0, and its distance from the start: halve the cell that curvature explains least."""

    def sample(shift: Floats) -> Floats:
        value, gradient, curvature = terms(contrast, y, shifted(start, k, shift))
        return np.array([shift, np.where(value < _HOPELESS, gradient[:, k], np.nan), curvature[:, k, k]])

    def unexplained(low: Floats, high: Floats) -> Floats:
        """As a share of the gradient, which spans many powers of ten under a log link."""
        excess = high[1] - low[1] - (high[0] - low[0]) * (low[2] + high[2]) / 2
        return np.asarray(np.nan_to_num(np.abs(excess) / (np.abs(low[1]) + np.abs(high[1]) + usual)))

    rows = np.arange(len(y))
    grid = np.stack([sample(np.full(len(y), unit * shift)) for shift in _GRID], axis=1)
    usual = np.nan_to_num(np.abs(grid[1, np.abs(_GRID) <= 1])).max(axis=0)
    cell = unexplained(grid[:, :-1], grid[:, 1:]).argmax(axis=0)
    low, high = grid[:, cell, rows], grid[:, cell + 1, rows]
    for _ in range(_HALVINGS):
        middle = sample((low[0] + high[0]) / 2)
        left = unexplained(low, middle) > unexplained(middle, high)
        low, high = np.where(left, low, middle), np.where(left, middle, high)
    # The sample may sit on the kink itself, so look a little to either side.
    low, high = sample(2 * low[0] - high[0]), sample(2 * high[0] - low[0])
    jumps = high[1] - low[1]
    # At the edge of a domain the gradient is steep, but the curvature says so.
    steep = (high[0] - low[0]) * (np.abs(low[2]) + np.abs(high[2])) > _LEAST_JUMP * np.abs(jumps)
    return np.where((unexplained(low, high) > _LEAST_JUMP) & ~steep, jumps, 0.0), (low[0] + high[0]) / 2


def overflow(contrast: Contrast, y: Floats, start: Floats) -> str | None:
    for k, column in enumerate(start.reshape(len(start), -1).T):
        for sign in (1, -1):
            # The rows whose loss has been moderate so far.
            alive = np.ones(len(y), bool)
            for far in _FAR_ETAS:
                eta = shifted(start, k, sign * far - column)
                value, gradient, curvature = terms(contrast, y, eta)
                moderate = value < _HOPELESS
                faults = {
                    "a value that is NaN or -inf": np.isnan(value) | np.isneginf(value),
                    "an infinite value by overflow": np.isposinf(value)
                    & (far > _FAR_ETAS[0] and _overflows(contrast, y, eta)),
                    "a gradient that is not finite": moderate & ~np.isfinite(gradient).all(axis=1),
                    "a curvature that is not finite": moderate & ~np.isfinite(curvature).all(axis=(1, 2)),
                    "a negative curvature (if that is meant, set convex = False)": moderate
                    & contract.bends_down(curvature)
                    & (contract.must_be_convex(contrast, y) and far < binding.WILD_ETA),
                }
                for fault, rows in faults.items():
                    if (alive & rows).any():
                        return (
                            f"returns {fault} at {place(y, eta, int((alive & rows).argmax()))}, where a "
                            "search may go. Use forms that cannot overflow, such as numpy.logaddexp and "
                            "scipy.special's expit and log_ndtr, and return +inf where eta is impossible"
                        )
                alive &= moderate
    return None


def _overflows(contrast: Contrast, y: Floats, eta: Floats) -> bool:
    """Tells an accident from an infinity that marks the end of the domain."""
    try:
        with np.errstate(over="raise", divide="raise"):
            contrast.evaluate(y, eta.copy())
    except FloatingPointError:
        return True
    return False


def units(contrast: Contrast, y: Floats, start: Floats, unit: float) -> str | None:
    """What a move of eta gains must be the same in any unit of y, once the scale is estimated."""
    residual = is_of_residual(contrast, y, start)
    link = "identity" if residual else None
    # Counts have no unit.
    if not residual and (y % 1).any():
        link = probing.probe(contrast, y, start.copy(), np.arange(len(y))).link
    if link is None or _has_given_scale(contrast):
        return None
    fits = [start, start + unit / 2]

    def losses(factor: float) -> Floats:
        etas = [fit * factor if link == "identity" else fit + math.log(factor) for fit in fits]
        fitted = contract.calibrated(contrast, factor * y, etas[0])
        return np.array([terms(fitted, factor * y, eta)[0] for eta in etas])

    plain = losses(1)
    for factor in _FACTORS:
        if not (np.isfinite(plain).all() and _accepts(contrast, factor * y)):
            continue
        scaled = losses(factor)
        gain, expected = np.diff(scaled, axis=0), np.diff(plain, axis=0)
        if not np.abs(gain - expected).sum() <= _SAME_GAIN * np.abs(expected).sum():
            return (
                f"gives an answer that depends on the units of y: at {factor:g} times y, the same change of "
                f"the fit counts {np.abs(gain).sum() / np.abs(expected).sum():.3g} times as much. "
                + _how_to_scale(contrast)
            )
        if residual and scales.may_calibrate(contrast) and not contrast._scale_is_sigma:
            # A density in other units is lower by the factor, for each column of y.
            term = np.mean(scaled[0] - plain[0]) / (2 * math.log(factor) * y[0].size)
            contract.demand(abs(term - 1) < _SAME_GAIN, contrast, contract.OWN_TERM)
    return None


def _has_given_scale(contrast: Contrast) -> bool:
    if contrast._has_all_scales():
        return True
    setting = inspect.signature(type(contrast)).parameters.get(contrast.noise_parameter or "")
    return setting is not None and scales.sigma_of(contrast) not in (None, setting.default)


def _how_to_scale(contrast: Contrast) -> str:
    if type(contrast).calibrate is Contrast.calibrate:
        return "Unless y has a fixed unit, give the loss a scale, and estimate it in calibrate"
    if scales.sigma_of(contrast) is not None:
        return f"Let {contrast.noise_parameter} be None by default: any number counts as given"
    return "The scale from calibrate must grow in step with y, and evaluate must use it throughout"

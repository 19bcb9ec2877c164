"""What the automatic rule does with a signal that wanders: it raises the price, and warns."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from adaridge import _core
from adaridge._checks import Floats, Indices
from adaridge._segmentation.least_squares import Searched
from adaridge._segmentation.observations import Observed, predictions, row_predictions
from adaridge._segmentation.search import Cut
from adaridge._segmentation.surveyed import Surveyed

STAIRS = (
    "y drifts, and is no step function, so the default cuts only at jumps that stand out from the drift. "
    "To follow its trend, pass D=adaridge.Difference(2); for the full staircase, give a penalty"
)
CURVES = (
    "y wanders, and follows no polynomial between knots, so the default places only the plainest knots. "
    "For more, give a penalty"
)
# The price at least quadruples, or falls to a quarter, in all turns but the last few.
_MOST_TURNS = 12
# A variance has settled unless it leaves this range around the last one.
_SETTLED = (0.25, 1.2)
# Under another contrast, about this many rows are looked at first, but this many in a mean segment.
_GLANCE, _ROWS_IN_SEGMENT = 1 << 15, 32
# In correlated noise, points this far apart differ more than neighbours do, by this factor. In independent
# noise they do not, whatever its tails, and sparse knots add less.
_LAG, _CORRELATED = 3, 1.3
# No residual counts for more robust standard deviations than this.
_FARTHEST = 5.0
# Stairs are about as high as those around them. A jump of this many times their median is none.
_STANDS_OUT, _STAIRS_AROUND = 5.0, 3


class Repriced(NamedTuple):
    """The cut at ``factor`` times the usual price, and a warning if the signal does not suit the model."""

    cut: Cut
    factor: float = 1.0
    warning: str | None = None


def _searched(channel: Observed, step: int) -> tuple[Searched, float] | None:
    """Every ``step``-th row as a noisy signal, if the channel makes one, and a point's noise in sigmas."""
    if channel.signals:
        signal = Searched.of(channel, 0)
        return None if channel.noiseless else (signal, (channel.point_sigma or signal.sigma) / signal.sigma)
    rows = slice(None, None, step)
    values = None if channel.predictors > 1 else row_predictions(channel, channel.tracks[0], rows)
    if values is None or np.isnan(values).all():
        return None
    surveyed = Surveyed(np.ascontiguousarray(values), None, 1)
    noise = _core.estimate_noise([surveyed], True, 1)
    return None if noise.absent else (Searched.clipped(surveyed, noise.sigma), noise.of_point / noise.sigma)


def _wanders(channel: Observed, breakpoints: Indices, price: float) -> bool:
    step = 1
    if not channel.signals:
        step = max(len(channel.tracks[0].values) // max(_GLANCE, _ROWS_IN_SEGMENT * len(breakpoints)), 1)
        breakpoints = -(-breakpoints // step)
    found = _searched(channel, step)
    return found is not None and _core.wanders(found[0], breakpoints.tolist(), found[1], price)


def _with_sheer_jumps(coarse: Indices, stairs: Cut) -> Indices:
    """A jump against the drift parts no means, and so shows only among the stairs."""
    fine, reach = stairs.breakpoints, _STAIRS_AROUND
    if len(fine) < reach:
        return coarse
    jumps = np.abs(np.diff(np.nan_to_num(stairs.levels).reshape(len(fine) + 1, -1), axis=0))
    padded = np.pad(jumps, ((reach, reach), (0, 0)), mode="reflect")
    around = np.median(np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=0), axis=2)
    sheer = (jumps > _STANDS_OUT * around).any(axis=1)
    # Such a jump replaces the cuts within the two stairs that it parts.
    beside = np.concatenate([[False], sheer, [False]])
    replaced = beside[np.searchsorted(fine, coarse, side="right")] | beside[np.searchsorted(fine, coarse) + 1]
    return np.union1d(coarse[~replaced], fine[sheer])


def of_steps(
    channels: list[Observed],
    price: float,
    search: Callable[[float], Cut],
    refit: Callable[[Cut, Indices], Cut],
) -> Repriced:
    """``search`` takes a factor on the price.

    The noise is first taken to be all that the signal varies. It then follows what the segments leave,
    until their slopes would pass for it.
    """
    cut = stairs = search(1)
    for channel in channels:
        if not _wanders(channel, cut.breakpoints, price):
            return Repriced(cut)
    signals = [found[0] for channel in channels if (found := _searched(channel, 1))]

    def leftover(breakpoints: list[int]) -> Floats:
        found = [_core.leftover(signal, breakpoints) for signal in signals]
        return np.asarray(np.mean([(own.scatter, own.slope) for own in found], axis=0))

    wanted, risen = max(leftover([])[0], 1.0), False
    for _ in range(_MOST_TURNS):
        factor, cut = wanted, search(wanted)
        wanted = max(*leftover(cut.breakpoints.tolist()), 1.0)
        risen |= wanted > factor
        if not len(cut.breakpoints) or (0 if risen else _SETTLED[0] * factor) < wanted < _SETTLED[1] * factor:
            break
    if not np.array_equal(breakpoints := _with_sheer_jumps(cut.breakpoints, stairs), cut.breakpoints):
        cut = refit(stairs, breakpoints)
    return Repriced(cut, float(factor), STAIRS)


def _roughness(values: Floats, order: int, lag: int) -> float:
    sizes = np.abs(np.concatenate([np.diff(values[first::lag], order) for first in range(lag)]))
    sizes = sizes[~np.isnan(sizes)]
    scale = np.linalg.norm(np.diff(np.eye(order + 1), order)) * _core.MEDIAN_MAGNITUDE
    return float(np.median(sizes) / scale) if len(sizes) else 0.0


def _tamed(residuals: Floats) -> Floats:
    """Without gaps, around their median, and with outliers drawn in."""
    residuals = residuals[~np.isnan(residuals)]
    residuals = residuals - np.median(residuals)
    limit = _FARTHEST * np.median(np.abs(residuals)) / _core.MEDIAN_MAGNITUDE
    return np.asarray(np.clip(residuals, -limit, limit))


def _long_run_variance(residuals: Floats) -> float:
    """As for an autoregression of order 1."""
    residuals = _tamed(residuals)
    squares, products = float(residuals @ residuals), max(float(residuals[1:] @ residuals[:-1]), 0.0)
    return float(squares / len(residuals) * (squares + products) / (squares - products)) if squares else 0.0


def of_knots(channel: Observed, order: int, search: Callable[[float], Cut]) -> Repriced:
    """Where the noise is correlated, it starts as all that one polynomial leaves, and falls in turns with the
    fit to the long-run variance of the residuals."""
    cut, values = search(1), row_predictions(channel, channel.tracks[0])
    if values is None or not len(cut.breakpoints) or len(values) < 4 * (order + 1):
        return Repriced(cut)
    point, apart = _roughness(values, order, 1), _roughness(values, order, _LAG)
    seen = np.flatnonzero(~np.isnan(values))
    exact = point <= 1e-9 * np.ptp(values[seen])
    if exact or apart <= point * max(_CORRELATED, 1 + 4 / np.sqrt(len(seen))):
        return Repriced(cut)
    polynomial = np.polynomial.Polynomial.fit(seen, values[seen] / point, order - 1)
    wanted = start = max(float(np.var(_tamed(values[seen] / point - polynomial(seen)))), 1.0)
    for _ in range(_MOST_TURNS):
        factor, cut = wanted, search(wanted)
        wanted = max(_long_run_variance((values - predictions(channel, cut.levels)) / point), 1.0)
        if _SETTLED[1] * wanted > factor:
            break
    return Repriced(cut, factor, CURVES if factor == start and wanted > _SETTLED[1] * start else None)

"""What a normal and covariates explain of a signal's level and of its noise, fitted with the segments."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from adaridge import _core
from adaridge._checks import Floats, Indices
from adaridge._models.location import Gaussian
from adaridge._segmentation import pricing
from adaridge._segmentation.pipeline import Pipeline
from adaridge._segmentation.plan import Plan
from adaridge._segmentation.problem import Channel, Problem, Track
from adaridge._segmentation.smooths import Smooths

# The effects are learnt from evenly spread windows of a long signal. They fix each knot to 2% of the noise.
_WINDOW, _MOST_WINDOWS = 1 << 12, 32
# Libraries show waves that follow the GC content far around a bin, so its running means have effects too.
_REACHES = (2, 25)
# A covariate's own effect may bend sharply. Those of its running means, and those on the noise, are gentle.
_KNOTS, _FEW_KNOTS = 24, 8
# The first fit knows no segments, and takes the level to be constant over this many points.
_FIRST_BLOCK = 200
# A pilot that cuts the waves into steps leaves them no effect, while a step that it misses is mere noise.
_PILOT_PRICE = 5.0
_PILOTS, _STEPS = 2, 3
# Residuals are clipped to this many standard deviations.
_CLIP = 4.0
# No point is trusted more than this many usual ones, or less than its inverse square.
_MOST_PRECISE = 8.0


@dataclass(frozen=True)
class Measured:
    """One signal over the stretches between ``bounds``. If it is ``linear``, effects multiply it."""

    values: Floats
    weights: Floats | None
    bounds: Indices
    normal: Floats | None
    covariates: list[Floats]
    linear: bool


class Explained(NamedTuple):
    """What each point would show at the usual level, the ``usual`` level itself, and the points' precisions.

    ``expected`` is relative to the usual level. The precisions multiply the weights, and are about 1.
    """

    expected: Floats
    usual: float
    precisions: Floats


def _windows(bounds: Indices) -> tuple[slice | Indices, Indices]:
    """The rows to learn from, and where the stretches or windows begin among them."""
    count = int(bounds[-1])
    if count <= _WINDOW * _MOST_WINDOWS:
        return slice(None), bounds
    firsts = np.linspace(0, count - _WINDOW, _MOST_WINDOWS).astype(int)
    rows = (firsts[:, None] + np.arange(_WINDOW)).ravel()
    return rows, np.union1d(np.searchsorted(rows, bounds), _WINDOW * np.arange(_MOST_WINDOWS))


def _by_segment(values: Floats, weights: Floats, bounds: Indices) -> Floats:
    """At each point, the mean of its segment."""
    means = np.add.reduceat(values * weights, bounds[:-1]) / np.add.reduceat(weights, bounds[:-1])
    return np.repeat(means, np.diff(bounds))


def _tamed(residuals: Floats, weights: Floats) -> Floats:
    squares, limit = residuals**2 * weights, np.inf
    for _ in range(_STEPS):
        limit = _CLIP**2 * float(np.minimum(squares, limit).mean())
    reach = np.sqrt(limit / weights)
    return residuals.clip(-reach, reach)


class _Fit:
    """On the rows that are learnt from. ``baseline`` is the normal, or its log if the signal is linear."""

    def __init__(self, signal: Measured, baseline: Floats, rows: slice | Indices, stretches: Indices) -> None:
        self.values, self.linear, self.stretches = signal.values[rows], signal.linear, stretches
        self.baseline, self.effect = baseline[rows], np.zeros(len(self.values))
        self.given = np.ones(len(self.values)) if signal.weights is None else signal.weights[rows]
        self.given = self.given / self.given.mean()
        self.bounds = np.union1d(stretches, np.arange(0, len(self.values), _FIRST_BLOCK))
        self._correct()

    def _correct(self) -> None:
        expected = self.baseline + self.effect
        self.corrected = self.values * np.exp(-expected) if self.linear else self.values - expected
        self.weights = self.given * _first_precisions(expected) if self.linear else self.given

    def residuals(self) -> tuple[Floats, Floats]:
        """With their weights. They are relative to the level if the signal is linear."""
        levels = _by_segment(self.corrected, self.weights, self.bounds)
        if not self.linear:
            return self.corrected - levels, self.weights
        # Where there are no reads, nothing is learnt.
        depths = np.minimum(levels / (levels.mean() or 1.0), 1) + _MOST_PRECISE**-6
        return (self.corrected - levels) / np.where(levels > 0, levels, 1), self.weights * depths

    def improve(self, smooths: Smooths) -> None:
        for _ in range(_STEPS if smooths else 0):
            residuals, weights = self.residuals()
            self.effect = smooths.fit(self.effect + _tamed(residuals, weights), weights, self.bounds)
            self._correct()

    def cut(self, threads: int) -> None:
        spans = list(pairwise(self.stretches.tolist()))
        tracks = [Track(self.corrected[first:last], self.weights[first:last]) for first, last in spans]
        problem = Problem([Channel(Gaussian(), tracks, ratios_of_counts=self.linear)], along_genome=True)
        price = _PILOT_PRICE * (pricing.fixed_price(None, len(self.values), 1) or 1.0)
        (answer,) = Pipeline(problem, Plan(), threads).at([price])
        found = [cut.breakpoints + first for cut, (first, _) in zip(answer.cuts, spans, strict=True)]
        self.bounds = np.sort(np.concatenate([self.stretches, *found]))

    def learn_noise(self, smooths: Smooths) -> None:
        """The log of the variance, by the scoring steps of a gamma regression on the squared residuals."""
        residuals, ones = self.residuals()[0], np.ones(len(self.values))
        squares, logs = residuals**2 * self.weights, np.zeros(len(self.values))
        for _ in range(_STEPS if smooths else 0):
            scaled = squares * np.exp(-logs)
            usual = _by_segment(scaled, ones, self.bounds)
            shares = np.divide(scaled, usual, out=ones.copy(), where=usual > 0)
            logs = smooths.fit(logs + np.minimum(shares, _CLIP**2) - 1, ones, self.bounds)

    def usual(self) -> float:
        levels = _by_segment(self.corrected, self.weights, self.bounds)
        levels = levels[levels > 0] if self.linear else levels
        return float(np.median(levels)) if len(levels) else 1.0


def _first_precisions(log_expected: Floats) -> Floats:
    """As if counting made half of a usual point's variance."""
    return np.asarray(2 / (1 + np.exp(-log_expected)))


def explain(signal: Measured, threads: int) -> Explained:
    rows, stretches = _windows(signal.bounds)
    baseline = np.zeros(len(signal.values))
    if signal.normal is not None:
        baseline = np.log(signal.normal) if signal.linear else signal.normal.copy()
        baseline -= np.median(baseline[rows])
    terms = [(own, _KNOTS) for own in signal.covariates]
    terms += [
        (_core.running_means(own, reach), _FEW_KNOTS) for own in signal.covariates for reach in _REACHES
    ]
    fit, smooths = _Fit(signal, baseline, rows, stretches), Smooths(terms, rows)
    fit.improve(smooths)
    for _ in range(_PILOTS if smooths else 1):
        fit.cut(threads)
        fit.improve(smooths)
    expected = baseline + smooths.everywhere(threads) if smooths else baseline
    del terms, smooths
    causes = [*signal.covariates, *([] if signal.normal is None else [baseline])]
    noise = Smooths([(own, _FEW_KNOTS) for own in causes], rows)
    fit.learn_noise(noise)
    precisions = np.exp(-noise.everywhere(threads)) if noise else np.ones(len(expected))
    if signal.linear:
        precisions *= _first_precisions(expected)
    precisions /= np.median(precisions[rows])
    np.clip(precisions, _MOST_PRECISE**-2, _MOST_PRECISE, out=precisions)
    return Explained(np.exp(expected) if signal.linear else expected, fit.usual(), precisions)

"""The breakpoints of one sample. Everything here is plain arrays and numbers, so it can be sent away."""

import math
from dataclasses import dataclass, replace

import numpy as np

from adaridge import _checks, _core
from adaridge._api import criteria
from adaridge._api.criteria import Criterion
from adaridge._api.segment import METHODS, Search, auto_penalty
from adaridge._checks import Floats, Indices
from adaridge._genome import variance, waves
from adaridge._genome.pool import parallel_map


@dataclass(frozen=True)
class Options:
    """The checked options of `segment_genome`. ``criterion`` is None under ``"auto"``."""

    criterion: Criterion | None
    sigma: float | None
    method: str
    min_size: int
    n_segments: int | None
    clip_outliers: bool | None
    max_gap: int | None

    @classmethod
    def checked(
        cls,
        penalty: object,
        sigma: object,
        method: object,
        min_size: object,
        n_segments: object,
        clip_outliers: object,
        max_gap: object,
    ) -> "Options":
        criterion = criteria.resolve(penalty)
        if n_segments is not None and criterion is not None:
            raise ValueError("give penalty or n_segments, not both")
        return cls(
            criterion,
            None if sigma is None else _checks.number("sigma", sigma, positive=True),
            _checks.choice("method", method, METHODS),
            _checks.integer("min_size", min_size),
            None if n_segments is None else _checks.integer("n_segments", n_segments),
            None if clip_outliers is None else _checks.flag("clip_outliers", clip_outliers),
            None if max_gap is None else int(_checks.number("max_gap", max_gap, most=2.0**62)),
        )


@dataclass(frozen=True)
class Stretch:
    """Usable points that one segment may span. ``runs`` lists the points that stand for several bins."""

    values: Floats
    weights: Floats | None
    runs: Indices


@dataclass(frozen=True)
class Cuts:
    """The breakpoints of each stretch of a sample, and how they were found."""

    breakpoints: list[Indices]
    sigma: float
    penalty: float
    transform: str
    n_clipped: int
    noiseless: bool
    converged: bool


def _protected(stretch: Stretch, sigma: float) -> Indices:
    """The runs that clipping would take for outliers, although each is several equal measurements."""
    runs, values = stretch.runs, stretch.values
    if stretch.weights is None or len(values) < 3 or not len(runs):
        return runs[:0]
    middle = runs.clip(1, len(values) - 2)
    left, own, right = values[middle - 1], values[middle], values[middle + 1]
    median = np.maximum(np.minimum(left, own), np.minimum(np.maximum(left, own), right))
    protected: Indices = runs[np.abs(values[runs] - median) * np.sqrt(stretch.weights[runs]) > 3 * sigma]
    return protected


def _cut(stretch: Stretch, goal: int | float, search: Search, threads: int) -> tuple[Indices, int, bool]:
    values, weights = stretch.values, stretch.weights
    halved = _protected(stretch, search.sigma) if search.clip_outliers else stretch.runs[:0]
    if len(halved) and weights is not None:
        # Two equal halves are their own running median, and leave the objective as it was.
        weights = weights.copy()
        weights[halved] /= 2
        values, weights = (
            np.insert(values, halved, values[halved]),
            np.insert(weights, halved, weights[halved]),
        )
    aim = min(goal, max(len(stretch.values) // search.min_size, 1)) if isinstance(goal, int) else [goal]
    ((breakpoints, _, _, clipped, converged),) = _core.segment((values, weights), aim, search, threads)
    if len(halved):
        breakpoints = np.unique(breakpoints - np.searchsorted(halved + np.arange(len(halved)), breakpoints))
    return breakpoints[breakpoints > 0], clipped, converged


def _price(criterion: Criterion | None, breakpoints: int, n: int) -> float:
    """What the next breakpoint costs in a sample of n points."""
    if criterion is None:
        return auto_penalty(n)
    now, then = (criteria.charge(criterion, k, n, max(n - 1, 1)) for k in (breakpoints, breakpoints + 1))
    return max(then - now, 0.0) * (2 if isinstance(criterion, criteria.BIC) else 1)


def segment_sample(stretches: list[Stretch], options: Options, threads: int = 1) -> Cuts:
    """Segment each stretch, with one noise level and one penalty for all."""
    auto = options.criterion is None and options.n_segments is None
    sigma, noiseless, stabiliser = options.sigma, False, None
    if sigma is None:
        if auto and (stabiliser := variance.choose([stretch.values for stretch in stretches])):
            stable = parallel_map(stabiliser, [stretch.values for stretch in stretches], threads)
            stretches = [replace(old, values=new) for old, new in zip(stretches, stable, strict=True)]
        _, noise = _core.survey([(stretch.values, stretch.weights) for stretch in stretches], auto, threads)
        assert noise is not None
        sigma, noiseless = noise
    clip = (auto if options.clip_outliers is None else options.clip_outliers) and not noiseless
    search = Search(options.method, sigma, options.min_size, clip)
    n = sum(len(stretch.values) for stretch in stretches)
    # Where one stretch is most of the work, the core's own threads share it better.
    outer = 1 if 2 * max(len(stretch.values) for stretch in stretches) > n else threads

    def cut_all(goal: int | float) -> list[tuple[Indices, int, bool]]:
        return parallel_map(lambda stretch: _cut(stretch, goal, search, threads // outer), stretches, outer)

    if options.n_segments is not None:
        prices, found = [0.0], cut_all(options.n_segments)
    else:
        # Some criteria lower the price as breakpoints are added, so go on until it repeats.
        prices, price = [], _price(options.criterion, 0, n)
        while len(prices) < 30 and not any(math.isclose(price, old, rel_tol=1e-6) for old in prices):
            prices.append(price)
            found = cut_all(price)
            price = _price(options.criterion, sum(len(cuts) for cuts, _, _ in found), n)
    breakpoints, clipped, converged = zip(*found, strict=True)
    kept = list(breakpoints)
    if auto and options.sigma is None and not noiseless:
        kept = waves.prune(
            [(stretch.values, stretch.weights) for stretch in stretches], kept, sigma, prices[-1]
        )
    transform = stabiliser.name if stabiliser else "none"
    return Cuts(kept, sigma, prices[-1], transform, sum(clipped), noiseless, all(converged))

"""The breakpoints of one sample. Everything here is plain arrays and numbers, so it can be sent away."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from adaridge import _checks, _core
from adaridge._api import criteria
from adaridge._api.criteria import Criterion
from adaridge._api.segment import segment
from adaridge._api.signals.problem import METHODS, Search, auto_penalty
from adaridge._checks import Floats, Indices
from adaridge._genome import variance, waves
from adaridge._genome.pool import parallel_map
from adaridge._plugins import binding
from adaridge._plugins.contrasts import Huber, Scaled
from adaridge._plugins.interfaces import Contrast


@dataclass(frozen=True)
class Options:
    """The checked options of `segment_genome`. ``criterion`` is None under ``"auto"``."""

    criterion: Criterion | None
    sigma: float | None
    method: str
    contrast: Contrast
    min_size: int
    n_segments: int | None
    clip_outliers: bool | None
    max_gap: int | None

    @classmethod
    def checked(
        cls,
        penalty: object,
        sigma: float | None,
        method: object,
        contrast: object,
        min_size: object,
        n_segments: object,
        clip_outliers: object,
        max_gap: object,
    ) -> "Options":
        criterion = criteria.resolve(penalty)
        if n_segments is not None and criterion is not None:
            raise ValueError("give penalty or n_segments, not both")
        loss = binding.contrast_with_sigma(contrast, sigma)
        return cls(
            criterion,
            getattr(loss, "sigma", None),
            _checks.choice("method", method, METHODS),
            loss,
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
    sigma: float | None
    penalty: float
    transform: str
    n_clipped: int
    noiseless: bool
    converged: bool


# From a stretch, a number of segments or a price, and threads, to what `_cut` returns.
_Cutter: TypeAlias = Callable[[Stretch, int | float, int], tuple[Indices, int, bool]]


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


def _feasible(n_segments: int, stretch: Stretch, min_size: int) -> int:
    return min(n_segments, max(len(stretch.values) // min_size, 1))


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
    aim = _feasible(goal, stretch, search.min_size) if isinstance(goal, int) else [goal]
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


def _cut_all(
    stretches: list[Stretch], options: Options, cut: _Cutter, threads: int
) -> tuple[list[Indices], float, int, bool]:
    """The breakpoints, their price, the number of clipped points, and whether all converged."""
    n = sum(len(stretch.values) for stretch in stretches)
    # Where one stretch is most of the work, the core's own threads share it better.
    outer = 1 if 2 * max(len(stretch.values) for stretch in stretches) > n else threads

    def at(goal: int | float) -> list[tuple[Indices, int, bool]]:
        return parallel_map(lambda stretch: cut(stretch, goal, threads // outer), stretches, outer)

    if options.n_segments is not None:
        prices, found = [0.0], at(options.n_segments)
    else:
        # Some criteria lower the price as breakpoints are added, so go on until it repeats.
        prices, price = [], _price(options.criterion, 0, n)
        while len(prices) < 30 and not any(math.isclose(price, old, rel_tol=1e-6) for old in prices):
            prices.append(price)
            found = at(price)
            price = _price(options.criterion, sum(len(cuts) for cuts, _, _ in found), n)
    breakpoints, clipped, converged = zip(*found, strict=True)
    return list(breakpoints), prices[-1], sum(clipped), all(converged)


def _in_rows(stretches: list[Stretch], contrast: Contrast, by_length: bool) -> list[Stretch]:
    """A weight multiplies a likelihood, so it must count observations, and not bases or arbitrary units."""
    weights = [stretch.weights for stretch in stretches if stretch.weights is not None]
    if weights and by_length:
        unit = np.quantile(np.concatenate(weights), 0.5, method="lower")
    elif weights and isinstance(contrast, Scaled) and contrast._scale_value() is None:
        # The estimate of the scale is that of a usual residual, whatever the unit of the weights.
        unit = np.concatenate(weights).mean()
    else:
        return stretches
    return [replace(old, weights=own / unit) for old, own in zip(stretches, weights, strict=True)]


def _by_likelihood(stretches: list[Stretch], options: Options, threads: int) -> Cuts:
    values = np.concatenate([stretch.values for stretch in stretches])
    weights = [stretch.weights for stretch in stretches if stretch.weights is not None]
    pooled = segment(
        values,
        contrast=options.contrast,
        weights=np.concatenate(weights) if weights else None,
        n_segments=1,
        n_threads=threads,
    )
    auto = options.criterion is None and options.n_segments is None
    clip = (
        auto and isinstance(pooled.contrast, Huber)
        if options.clip_outliers is None
        else options.clip_outliers
    )

    def cut(stretch: Stretch, goal: int | float, threads: int) -> tuple[Indices, int, bool]:
        counted = isinstance(goal, int)
        found = segment(
            stretch.values,
            penalty="auto" if counted else goal,
            n_segments=_feasible(int(goal), stretch, options.min_size) if counted else None,
            method=options.method,
            contrast=pooled.contrast,
            weights=stretch.weights,
            min_size=options.min_size,
            clip_outliers=clip,
            n_threads=threads,
        )
        return found.breakpoints, found.n_clipped, found.converged

    breakpoints, price, clipped, converged = _cut_all(stretches, options, cut, threads)
    return Cuts(breakpoints, pooled.sigma, price, "none", clipped, False, converged)


def segment_sample(
    stretches: list[Stretch], options: Options, threads: int = 1, by_length: bool = False
) -> Cuts:
    """Segment each stretch, with one noise level and one penalty for all.

    ``by_length`` says that the weights are the lengths of the rows.
    """
    if not binding.is_least_squares(options.contrast):
        return _by_likelihood(_in_rows(stretches, options.contrast, by_length), options, threads)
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
    kept, price, clipped, converged = _cut_all(
        stretches, options, lambda stretch, goal, threads: _cut(stretch, goal, search, threads), threads
    )
    if auto and options.sigma is None and not noiseless:
        kept = waves.prune([(stretch.values, stretch.weights) for stretch in stretches], kept, sigma, price)
    return Cuts(kept, sigma, price, stabiliser.name if stabiliser else "none", clipped, noiseless, converged)

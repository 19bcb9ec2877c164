"""The breakpoints of one sample. Everything here is plain arrays and numbers, so it can be sent away."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from adaridge import _core
from adaridge._checks import Floats, Indices
from adaridge._genome import variance, waves
from adaridge._genome.options import Options
from adaridge._models import criteria
from adaridge._models.contrasts import Huber, Scaled
from adaridge._plugins import binding
from adaridge._plugins.interfaces import Contrast
from adaridge._segmentation import pricing
from adaridge._segmentation.entry import segment
from adaridge._segmentation.problem import Search
from adaridge._segmentation.surveyed import Signal
from adaridge._threads import parallel_map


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


class _Cut(NamedTuple):
    breakpoints: Indices
    loss: float
    clipped: int
    converged: bool


# Takes the number of a stretch, a number of segments or a price, and threads.
_Cutter: TypeAlias = Callable[[int, int | float, int], _Cut]


def _feasible(n_segments: int, stretch: Stretch, min_size: int) -> int:
    return min(n_segments, max(len(stretch.values) // min_size, 1))


def _spare_runs(signal: Signal, runs: Indices, sigma: float, threads: int) -> tuple[Signal, int]:
    """Clip, and count, the outliers that are not runs. A run is several equal measurements."""
    outliers, clipped = _core.outliers(signal, sigma, _core.CLIP_RADIUS, threads)
    lone = runs[np.searchsorted(runs[:-1], outliers)] != outliers
    if not lone.any():
        return signal, 0
    values = signal.values.copy()
    values[outliers[lone]] = clipped[lone]
    return Signal(values, signal.weights, threads), int(lone.sum())


def _cut(stretch: Stretch, signal: Signal, goal: int | float, search: Search, threads: int) -> _Cut:
    beforehand = 0
    if search.clip_outliers and len(stretch.runs):
        signal, beforehand = _spare_runs(signal, stretch.runs, search.sigma, threads)
        search = replace(search, clip_outliers=False)
    aim = _feasible(goal, stretch, search.min_size) if isinstance(goal, int) else [goal]
    ((breakpoints, _, loss, clipped, converged),) = _core.segment(signal, aim, search, threads)
    return _Cut(breakpoints, loss, clipped + beforehand, converged)


def _cut_all(
    stretches: list[Stretch], options: Options, cut: _Cutter, threads: int
) -> tuple[list[Indices], float, int, bool]:
    """The breakpoints, their price, the number of clipped points, and whether all converged."""
    n = sum(len(stretch.values) for stretch in stretches)
    # Where one stretch is most of the work, the core's own threads share it better.
    outer = 1 if 2 * max(len(stretch.values) for stretch in stretches) > n else threads

    def at(goal: int | float) -> list[_Cut]:
        return parallel_map(lambda place: cut(place, goal, threads // outer), range(len(stretches)), outer)

    def priced(price: float) -> tuple[tuple[float, list[_Cut]], int, float]:
        found = at(price)
        count = sum(len(own.breakpoints) for own in found)
        return (price, found), count, sum(own.loss for own in found) + price * count

    if options.n_segments is not None:
        price, found = 0.0, at(options.n_segments)
    else:
        criterion = options.criterion or criteria.Price(pricing.auto_penalty(n))
        price, found = pricing.settle(criterion, n, 1, priced, pricing.is_exact(options.method, n)).result
    breakpoints, _, clipped, converged = zip(*found, strict=True)
    return list(breakpoints), price, sum(clipped), all(converged)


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
    clip = options.clips(isinstance(pooled.contrast, Huber))

    def cut(place: int, goal: int | float, threads: int) -> _Cut:
        stretch, counted = stretches[place], isinstance(goal, int)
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
        loss = found.objective - found.penalty * len(found.breakpoints)
        return _Cut(found.breakpoints, loss, found.n_clipped, found.converged)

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
    adaptive, stabiliser = options.auto and options.sigma is None, None
    if adaptive and (stabiliser := variance.choose([stretch.values for stretch in stretches])):
        stable = parallel_map(stabiliser, [stretch.values for stretch in stretches], threads)
        stretches = [replace(old, values=new) for old, new in zip(stretches, stable, strict=True)]
    signals = [Signal(stretch.values, stretch.weights, threads) for stretch in stretches]
    sigma, noiseless = (
        _core.estimate_noise(signals, options.auto, threads)
        if options.sigma is None
        else (options.sigma, False)
    )
    search = Search(options.method, sigma, options.min_size, options.clips(True) and not noiseless)

    def cut(place: int, goal: int | float, threads: int) -> _Cut:
        return _cut(stretches[place], signals[place], goal, search, threads)

    kept, price, clipped, converged = _cut_all(stretches, options, cut, threads)
    if adaptive and not noiseless:
        kept = waves.prune([(stretch.values, stretch.weights) for stretch in stretches], kept, sigma, price)
    return Cuts(kept, sigma, price, stabiliser.name if stabiliser else "none", clipped, noiseless, converged)

"""The last stage of the search: breakpoints that are not worth reporting are dropped."""

from typing import NamedTuple

import numpy as np

from adaridge import _core
from adaridge._checks import Floats, Indices
from adaridge._plugins.interfaces import Kernel, label
from adaridge._plugins.scales import sigma_of
from adaridge._segmentation.least_squares import OneSignal
from adaridge._segmentation.observations import Observed, predictions, row_predictions
from adaridge._segmentation.plan import Jump, Plan
from adaridge._segmentation.problem import Channel
from adaridge._segmentation.search import Cut, Searcher


class _Reviewed(NamedTuple):
    """One stretch: its channels under least squares, the others, and the bounds of its segments."""

    signals: list[OneSignal]
    others: list[Kernel | None]
    bounds: list[int]


def _reviewed(
    channels: list[Observed], stretch: int, searcher: Searcher, cut: Cut, plan: Plan, threads: int
) -> _Reviewed:
    bounds = [0, *cut.breakpoints.tolist(), len(channels[0].tracks[stretch].values)]
    if isinstance(searcher, OneSignal):
        return _Reviewed([searcher], [], bounds)
    signals = [OneSignal(own, stretch, plan, threads) for own in channels if own.signals]
    others = [own.loss(own.tracks[stretch]).contrast.kernel for own in channels if not own.signals]
    return _Reviewed(signals, others, bounds)


def without_waves(
    channels: list[Observed],
    searchers: list[Searcher],
    cuts: list[Cut],
    price: float,
    plan: Plan,
    threads: int,
) -> list[Cut]:
    """A genome's cuts, less the jumps that its waves and heavy tails explain."""
    if not any([len(cut.breakpoints) for cut in cuts]):
        return cuts
    pairs = list(zip(searchers, cuts, strict=True))
    stretches = [_reviewed(channels, stretch, *pair, plan, threads) for stretch, pair in enumerate(pairs)]
    kept = _core.prune_waves(stretches, price, plan.min_size, threads)
    return [
        cut if own.tolist() == before.bounds[1:-1] else searcher.refit(cut, own, threads)
        for (searcher, cut), own, before in zip(pairs, kept, stretches, strict=True)
    ]


def check_jump(least: Jump, channels: list[Observed], given: list[Channel]) -> None:
    for channel in [own for own, posed in zip(channels, given, strict=True) if posed.gauge is None]:
        if least.in_sds and (channel.predictors > 1 or row_predictions(channel, channel.tracks[0]) is None):
            raise ValueError(
                f"min_jump must be a number under {label(channel.contrast)}, whose points have no single "
                "standard deviation"
            )


def without_small_jumps(
    searcher: Searcher,
    cut: Cut,
    columns: list[tuple[Observed, Channel]],
    stretch: int,
    least: Jump,
    threads: int,
) -> Cut:
    """``columns`` holds each channel, both as searched and as given."""
    while len(cut.breakpoints):
        starts, tables = np.append(0, cut.breakpoints), []
        widths = np.cumsum([channel.predictors for channel, _ in columns])
        parts = np.split(cut.levels.reshape(len(starts), -1), widths[:-1], axis=1)
        for (channel, given), levels in zip(columns, parts, strict=True):
            tables.append(_table(channel, given, stretch, starts, levels, least))
        means, masses, bars = (np.hstack(own).ravel() for own in zip(*tables, strict=True))
        kept = _core.large_jumps(means, masses, bars, len(means) // len(starts))
        if len(kept) == len(cut.breakpoints):
            break
        # Merged means are exact under squares only, so the refitted ones are checked again.
        cut = searcher.refit(cut, cut.breakpoints[kept], threads)
    return cut


def _table(
    channel: Observed, given: Channel, stretch: int, starts: Indices, levels: Floats, least: Jump
) -> tuple[Floats, Floats, Floats]:
    """The means, masses and least jumps of one channel's segments."""
    track, values = channel.tracks[stretch], given.tracks[stretch].values
    if given.gauge is not None:
        means, mass = given.gauge.measure(values, starts)
        return means[:, None], mass[:, None], np.full((len(starts), 1), given.gauge.least_jump(*least))
    seen = ~np.isnan(track.values) if channel.signals else np.ones(len(track.values), bool)
    weights = seen.astype(float) if track.weights is None else seen * track.weights

    def mean_of(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(np.where(weights > 0, weights * values, 0), starts) / mass)

    mass, means = np.add.reduceat(weights, starts), predictions(channel, levels)
    with np.errstate(invalid="ignore", divide="ignore"):
        if not least.in_sds:
            means, unit = means if channel.transform == "none" else mean_of(values), np.ones(len(starts))
            means = means if given.shown is None else given.shown(means)
        elif (sigma := channel.point_sigma or sigma_of(channel.contrast)) is not None:
            usual = mass / np.add.reduceat(weights > 0, starts) if channel.signals else np.ones(len(starts))
            unit = sigma / np.sqrt(usual)
        else:
            rows = row_predictions(channel, track)
            assert rows is not None
            unit = np.sqrt(mean_of((rows - np.repeat(means, np.diff(starts, append=len(rows)))) ** 2))
    means = means.reshape(len(starts), -1)
    masses, bars = (np.broadcast_to(own[:, None], means.shape) for own in (mass, least.size * unit))
    return means, masses, bars

"""A batch of samples as problems of segmentation, and their breakpoints as points of the batch."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from adaridge._checks import Floats, Indices
from adaridge._genome import runs, sentinels, sites
from adaridge._genome.chromosomes import Points
from adaridge._genome.options import Options
from adaridge._plugins.scales import sigma_of
from adaridge._segmentation.problem import Channel, Track
from adaridge._tables.samples import LENGTH, Batch
from adaridge._tables.scales import log2_of

# The usual length of a row is taken from about so many.
_ROWS_SEEN = 1000


class Starts(NamedTuple):
    """The first point of each segment.

    One that a search has ``found`` might lie from ``low`` to ``high``.
    """

    firsts: Indices
    low: Indices
    high: Indices
    found: NDArray[np.bool_]


def usual(lengths: Floats) -> float:
    """The lower median of an even sample."""
    seen = np.sort(lengths[:: len(lengths) // _ROWS_SEEN + 1])
    return float(seen[(len(seen) - 1) // 2])


def _bounds(points: Points, max_gap: int | None) -> Indices:
    """Those of the blocks, and the first point after each large gap."""
    if max_gap is None:
        return points.bounds
    found = [points.bounds]
    for own in map(points.span, range(len(points.owners))):
        gaps = points.start[own][1:] - np.maximum.accumulate(points.end[own][:-1])
        found.append(np.flatnonzero(gaps > max_gap) + own.start + 1)
    return np.sort(np.concatenate(found))


def _long_rows(points: Points) -> Indices:
    """Rows of a gapless track, weighted by length, that are as long as two usual ones or longer."""
    found, firsts, weights = [np.empty(0, np.int64)], points.bounds[:-1], points.weights
    if weights is None:
        return found[0]
    uneven = np.maximum.reduceat(weights, firsts) >= 2 * np.minimum.reduceat(weights, firsts)
    by_length = weights[firsts] == points.end[firsts] - points.start[firsts]
    for own in map(points.span, np.flatnonzero(uneven & by_length).tolist()):
        long = np.flatnonzero(weights[own] >= 2 * usual(weights[own]))
        joined = np.concatenate([[True], points.start[own][1:] == points.end[own][:-1], [True]])
        found.append(np.compress(joined[long] & joined[long + 1], long) + own.start)
    return np.concatenate(found)


def _by_length(batch: Batch) -> list[bool]:
    """For each sample, whether its weights are lengths. `read_signal` hands those over as a column."""
    rows, count = batch.rows, len(batch.samples)
    if "weight" not in rows.columns:
        return [batch.weighted_by_length] * count
    differs = rows.select(pl.col("weight") != LENGTH).to_series()
    if count == 1:
        return [not differs.any()]
    others = set(rows["owner"].filter(differs).unique())
    return [owner not in others for owner in range(count)]


def _as_counts(shares: Track) -> Track:
    """Successes and failures, from shares that are weighted by their trials."""
    assert shares.weights is not None
    successes = np.rint(shares.values * shares.weights)
    return Track(np.column_stack([successes, shares.weights - successes]))


class Stretches:
    """A stretch is a chromosome of a sample, or a part of it between large gaps.

    Spans and cuts count the points that are searched, which begin at ``start``.
    """

    def __init__(self, points: Points, options: Options) -> None:
        self.points, self.options, plan = points, options, options.plan
        self.sentinels, self.by_length = sentinels.lone(points), _by_length(points.batch)
        self.sites = sites.place(points)
        searched, self._kept = points, None
        clips = plan.auto if plan.clip_outliers is None else plan.clip_outliers
        tamed = clips and options.contrast.clip_radius
        # A penalty and a sigma fix the objective, under which a sentinel is a segment of its own.
        fixed = not plan.auto and sigma_of(options.contrast) is not None
        if plan.min_jump is not None or not (tamed or fixed):
            searched = replace(points, values=sentinels.bridged(points, self.sentinels))
        # Given a sigma or a smallest size, the user has spoken of single bases.
        estimated = options.contrast._is_least_squares and sigma_of(options.contrast) is None
        if plan.auto and estimated and plan.min_size == 1:
            searched, self._kept = runs.as_runs(searched)
        self._whole = points.counts or Track(searched.values, searched.weights)
        self.start, self._long = searched.start, _long_rows(searched)
        bounds = _bounds(searched, options.max_gap)
        self._bounds, self._of_block = bounds.tolist(), np.searchsorted(bounds, searched.bounds).tolist()

    def _block(self, block: int) -> slice:
        return slice(self._bounds[self._of_block[block]], self._bounds[self._of_block[block + 1]])

    def starts(self, block: int) -> Indices:
        return self.start[self._block(block)]

    def stretch_starts(self, block: int) -> Indices:
        return self.start[np.array(self._bounds[self._of_block[block] : self._of_block[block + 1]], np.int64)]

    def between(self, block: int, low: int, high: int) -> slice:
        """The points of a block that start from ``low`` on and before ``high``."""
        return slice(*np.searchsorted(self.starts(block), [low, high]) + self._block(block).start)

    def spans(self, owner: int) -> list[slice]:
        """The stretches of a sample."""
        firsts, bounds = self._of_block, self._bounds
        return [
            slice(bounds[stretch], bounds[stretch + 1])
            for block in self.points.blocks[owner]
            for stretch in range(firsts[block], firsts[block + 1])
        ]

    def _track(self, span: slice) -> Track:
        whole, long = self._whole, self._long
        return Track(
            whole.values[span],
            None if whole.weights is None else whole.weights[span],
            None if whole.offset is None else whole.offset[span],
            long[slice(*long.searchsorted([span.start, span.stop]))] - span.start if len(long) else None,
        )

    def channels(self, owner: int, spans: list[slice]) -> list[Channel]:
        """The sample's values, and then its alleles if it has any."""
        scale, tracks = self.points.batch.samples[owner].scale, list(map(self._track, spans))
        contrast = self.options.contrast_for(scale)
        if scale == "share" and contrast.name == "binomial":
            channel = Channel(contrast, list(map(_as_counts, tracks)))
        else:
            ratios = scale == "ratio" or self.points.ratios
            channel = Channel(
                contrast, tracks, self.by_length[owner], ratios, log2_of if self.points.in_log2 else None
            )
        if self.sites is None:
            return [channel]
        alleles = self.sites.contrast if self._kept is None else self.sites.contrast.merged(self._kept)
        groups = [Track(np.arange(float(own.start), own.stop)) for own in spans]
        return [channel, Channel(alleles, groups, gauge=alleles)]

    def starts_of(self, cuts: Iterable[Indices]) -> Starts:
        """Those of all segments. Each row of the ``cuts`` has a point, and the ends of its interval."""
        given = np.array(self._bounds[:-1], np.int64).repeat(3).reshape(-1, 3)
        rows = np.concatenate([given, *cuts])
        order = np.argsort(rows[:, 0], kind="stable")
        rows = rows[order]
        rows = rows if self._kept is None else self._kept[rows]
        # Joint breakpoints fall together where a sample lacks the points between them.
        heads = np.flatnonzero(np.diff(rows[:, 0], prepend=-1))
        low, high = np.minimum.reduceat(rows[:, 1], heads), np.maximum.reduceat(rows[:, 2], heads)
        return Starts(rows[heads, 0], low, high, order[heads] >= len(given))

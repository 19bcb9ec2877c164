"""The third stage: lone outliers are drawn toward their neighbours, for the search alone."""

from dataclasses import replace

import numpy as np

from adaridge import _core
from adaridge._checks import Floats, Indices
from adaridge._plugins import scales
from adaridge._segmentation.observations import Clip, Observed
from adaridge._segmentation.plan import Plan
from adaridge._segmentation.problem import Problem, Track
from adaridge._segmentation.surveyed import Surveyed

# Probes and bins have heavier tails than other signals. These are in standard deviations of one point.
_GENOME_RADIUS, _DEEP_PAIR = 2.0, 4.0
# Under a loss that is meant to ignore wild values, a run of them is no segment while chance makes more than
# this many such runs in the signal. A longer run than this always may be one.
_CHANCE_RUNS, _LONGEST_RUN = 0.5, 3


def decide(channels: list[Observed], problem: Problem, plan: Plan) -> None:
    """Say how each channel is to be clipped, if at all."""
    if not (plan.auto if plan.clip_outliers is None else plan.clip_outliers):
        return
    # In a matrix of Gaussian signals, a row that stands out is a finding.
    rows_count = len(channels) > 1 and bool(channels[0].signals) and not problem.along_genome
    possible = False
    if problem.matrix is None and not rows_count:
        for channel in channels:
            radius = channel.contrast.clip_radius if channel.contrast.noise_parameter else None
            possible |= radius is not None
            if radius is None or channel.noiseless:
                continue
            if plan.auto and problem.along_genome and channel.point_sigma is not None:
                point = channel.point_sigma / (scales.sigma_of(channel.contrast) or 1.0)
                channel.clip = Clip(_GENOME_RADIUS * point, _DEEP_PAIR * point)
            else:
                channel.clip = Clip(radius)
    if plan.clip_outliers and not possible:
        raise ValueError(
            "clip_outliers needs one signal, first differences, and the gaussian or huber contrast, "
            "or another with a clip_radius"
        )


def clipped(channel: Observed, stretch: int, threads: int) -> tuple[Track, int]:
    """A copy of a track with its outliers clipped, and their number. Without any, the track itself."""
    track = channel.tracks[stretch]
    if channel.clip is None or (track.weights is not None and not track.weights.any()):
        return track, 0
    if channel.signals:
        signal = channel.signals[stretch]
    else:
        # A weight multiplies a point's loss here, and says nothing of its spread.
        weights = None if track.weights is None else np.sign(track.weights)
        signal = Surveyed(
            track.values if track.offset is None else track.values - track.offset, weights, threads
        )
    found = _core.outliers(signal, scales.sigma_of(channel.contrast) or 1.0, channel.clip, threads)
    rows, values = found.rows, found.clipped
    if channel.signals and track.runs is not None and len(track.runs):
        # A run is several equal measurements, and so no lone outlier.
        lone = track.runs[np.searchsorted(track.runs[:-1], rows)] != rows
        rows, values = rows[lone], values[lone]
    if not len(rows):
        return track, 0
    if not channel.contrast.convex:
        rows, values = _with_chance_runs(track, rows, values, channel)
    changed = track.values.astype(float)
    changed[rows] = values if track.offset is None else values + track.offset[rows]
    return replace(track, values=changed), len(rows)


def _with_chance_runs(
    track: Track, rows: Indices, values: Floats, channel: Observed
) -> tuple[Indices, Floats]:
    """The lone outliers as given or, if they are so common that some meet by chance, such runs too."""
    usable = None if track.weights is None else np.flatnonzero(track.weights)
    count = len(track.values if usable is None else usable)
    one_side, run = len(rows) / count / 2, 1
    while run < _LONGEST_RUN and 2 * count * one_side ** (run + 1) > _CHANCE_RUNS:
        run += 1
    if run == 1 or channel.clip is None:
        return rows, values
    y = track.values if track.offset is None else track.values - track.offset
    y = y if usable is None else y[usable]
    reach = channel.clip.radius * (scales.sigma_of(channel.contrast) or 1.0)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(y, run, mode="reflect"), 2 * run + 1)
    # A point that is far from its window's median is as far from some point before it. Few are.
    apart, gaps = np.zeros(count, bool), np.empty(count)
    for before in range(run):
        apart |= np.abs(np.subtract(y, windows[:, before], out=gaps), out=gaps) > reach
    rows = np.flatnonzero(apart)
    centres = np.median(windows[rows], axis=1)
    wild = np.abs(y[rows] - centres) > reach
    values = np.clip(y[rows], centres - reach, centres + reach)[wild]
    return rows[wild] if usable is None else usable[rows[wild]], values

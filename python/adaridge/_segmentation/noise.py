"""The second stage: each channel gets its scale, pooled over the stretches."""

from dataclasses import replace
from typing import Any

import numpy as np

from adaridge import _checks, _core
from adaridge._checks import Floats
from adaridge._plugins import binding, probing, scales
from adaridge._segmentation.observations import Observed, filled, joined
from adaridge._segmentation.pilot import CutPlainly, Pilot, Sketch
from adaridge._segmentation.plan import Plan
from adaridge._segmentation.problem import Problem, Track
from adaridge._segmentation.surveyed import Surveyed

# Points from which a scale is estimated. They fix it to about 1%.
_SCALE_SAMPLE = 20_000
# The log of a pilot's mean must be finite.
_LEAST_MEAN = 1e-100
# A median of fewer rows of D is too rough, unless they are this share of all.
_FEWEST_ROWS, _FEWEST_SHARE = 100, 0.25


def settle(
    channel: Observed, problem: Problem, plan: Plan, cut_plainly: CutPlainly, threads: int
) -> Sketch | None:
    """Give the channel its scale. Returns the sketch of a lone stretch, if one was made on the way."""
    contrast = channel.contrast
    if channel.signals:
        if scales.sigma_of(contrast) is None:
            _settle_squares(channel, problem, plan, threads)
        return None
    whole = joined(channel.tracks)
    weights = np.ones(len(whole.values)) if whole.weights is None else whole.weights
    if contrast._compiled_kernel(whole.values, None) is None:
        levels = binding.starting_levels(contrast, whole.values, weights, whole.offset)
        flat = binding.linear_predictor(np.tile(levels, (len(weights), 1)), whole.offset)
        # A plugin may be unable to evaluate anything before it has some scale.
        channel.contrast = scales.calibrated(contrast, whole.values, flat, weights, most_steps=1)
        channel.habits = probing.probe(channel.contrast, whole.values, flat, np.flatnonzero(weights))
        unknown = channel.contrast is not contrast
    else:
        unknown = scales.may_calibrate(contrast)
    if problem.along_genome and whole.weights is not None and (channel.by_length or unknown):
        whole = _count_observations(channel, whole.weights[whole.weights > 0])
    if not unknown:
        return None
    if problem.matrix is not None and contrast._scale_is_sigma:
        channel.contrast = scales.replace_sigma(contrast, _under_matrix(problem.matrix, whole))
        return None
    sketch = Sketch(channel, whole, cut_plainly, threads)
    channel.contrast = scales.calibrated(contrast, *_sample_at(sketch))
    if channel.habits.mean_curvature is not None:
        y, eta, _ = _sample_at(sketch)
        channel.habits = replace(
            channel.habits, mean_curvature=probing.mean_curvature(channel.contrast, y, eta)
        )
    return sketch if len(channel.tracks) == 1 else None


def _settle_squares(channel: Observed, problem: Problem, plan: Plan, threads: int) -> None:
    if problem.matrix is not None:
        sigma = _under_matrix(problem.matrix, filled(channel.contrast, channel.tracks[0]))
    else:
        if plan.auto and problem.along_genome:
            _stabilise(channel, threads)
        noise = _core.estimate_noise(channel.signals, plan.auto, threads)
        sigma, channel.point_sigma, channel.noiseless = noise.sigma, noise.of_point, noise.absent
    channel.contrast = scales.replace_sigma(channel.contrast, sigma)


def _stabilise(channel: Observed, threads: int) -> None:
    """Move counts and depths to a scale on which their noise is the same at every level."""
    values = [_checks.native(track.values) for track in channel.tracks]
    usable = [channel.usable(stretch) for stretch in range(len(values))]
    stabiliser = _core.Stabiliser.choose(
        [own if rows is None else own[rows] for own, rows in zip(values, usable, strict=True)],
        channel.ratios_of_counts,
    )
    if stabiliser is not None:
        pairs = zip(channel.tracks, values, strict=True)
        channel.tracks = [replace(track, values=stabiliser.apply(own, threads)) for track, own in pairs]
        channel.signals = [Surveyed(track.values, track.weights, threads) for track in channel.tracks]
        channel.transform = stabiliser.name


def _count_observations(channel: Observed, weights: Floats) -> Track:
    """A weight multiplies a likelihood, so it must count observations, and not bases or arbitrary units.

    An estimated scale is that of a usual residual, whatever the unit of the weights.
    """
    unit = np.quantile(weights, 0.5, method="lower") if channel.by_length else weights.mean()
    channel.tracks = [
        track if track.weights is None else replace(track, weights=track.weights / unit)
        for track in channel.tracks
    ]
    return joined(channel.tracks)


def _sample_at(sketch: Sketch) -> tuple[Floats, Floats, Floats]:
    """y, eta and weights at the sketch, on an even sample of the rows where the contrast allows that."""
    channel, track, count = sketch.channel, sketch.track, len(sketch.values)
    step = max(count // _SCALE_SAMPLE, 1)
    places = np.arange(0, count, step)
    rows = places if sketch.usable is None else sketch.usable[places]
    if sketch.link == "identity":
        # The means include the outliers.
        bounds = [0, *np.searchsorted(places, sketch.cut.breakpoints).tolist(), len(places)]
        levels = _core.medians(np.ascontiguousarray(sketch.values[::step]), bounds, len(places), 1)[:, None]
        levels = np.where(np.isnan(levels), sketch.cut.means[:, None], levels)
    elif sketch.link == "log":
        levels = np.log(np.maximum(sketch.cut.means, _LEAST_MEAN))[:, None]
    else:
        pilot = Pilot.of([sketch], [channel.predictors], sketch.usable)
        losses = [channel.loss(track, sketch.usable)]
        found = _core.refit_levels(losses, count, lambda: pilot, Plan(is_pilot=True), sketch.threads)
        levels = found.levels.reshape(-1, channel.predictors)
    if not channel.habits.takes_any_rows:
        rows = np.arange(len(track.values))
    offset = None if track.offset is None else track.offset[rows]
    eta = binding.linear_predictor(levels[np.searchsorted(sketch.breakpoints, rows, side="right")], offset)
    return track.values[rows], eta, np.ones(len(rows)) if track.weights is None else track.weights[rows]


def _under_matrix(matrix: Any, track: Track) -> float:
    """Sigma from the rows of ``D @ y``, most of which hold only noise."""
    y = track.values if track.offset is None else track.values - track.offset
    weights = np.ones(len(y)) if track.weights is None else track.weights
    # A row with one entry sees the signal itself, so it serves only for want of others.
    compares = np.diff(matrix.indptr) > 1
    matrix = matrix[compares] if compares.any() and not compares.all() else matrix
    with np.errstate(divide="ignore", invalid="ignore"):
        variances = matrix.power(2) @ (1 / weights)
        sizes = (np.abs(matrix @ y) / np.sqrt(variances))[np.isfinite(variances) & (variances > 0)]
    if len(sizes) < min(_FEWEST_ROWS, _FEWEST_SHARE * matrix.shape[0]):
        # Gaps have left too few whole rows, so compare each point with the next one observed.
        return _core.estimate_noise([Surveyed(y, weights, 1)], False, 1).sigma
    extent = float(np.ptp(y) * np.sqrt(weights.max()))
    # Smaller sizes are rounding errors.
    visible = sizes[sizes > 1e-9 * extent + 1e-14 * np.abs(y).max()]
    if 2 * len(visible) > len(sizes):
        return float(np.median(sizes) / _core.MEDIAN_MAGNITUDE)
    if 10 * len(visible) > len(sizes):
        return float(np.sqrt(np.mean(sizes**2)))
    # There is no noise, so any sigma small enough to show each change will do.
    return float(visible.min() / 100) if len(visible) else 1e-6 * extent or 1.0

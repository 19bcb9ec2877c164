"""The pipeline's answer for one stretch, as the result that users get."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from adaridge._checks import Floats
from adaridge._plugins.interfaces import Contrast
from adaridge._plugins.scales import sigma_of
from adaridge._segmentation import general
from adaridge._segmentation.observations import Observed, predictions
from adaridge._segmentation.pipeline import Answer, Pipeline
from adaridge._segmentation.result import Segmentation

# A result keeps at most this many points of its signal, to draw.
_KEPT_POINTS = 5000


def _means(channels: list[Observed], levels: Floats, segments: int) -> Floats:
    """The levels as predictions, with the channels' columns side by side."""
    if len(channels) == 1:
        return levels if channels[0].signals else predictions(channels[0], levels.reshape(segments, -1))
    parts = np.split(
        levels.reshape(segments, -1), np.cumsum([own.predictors for own in channels[:-1]]), axis=1
    )
    return np.column_stack([predictions(*pair) for pair in zip(channels, parts, strict=True)])


def describe(pipeline: Pipeline, answer: Answer, y: NDArray[Any], given: Contrast | None) -> Segmentation:
    """``given`` is the contrast of the columns of ``y``, if they are signals of their own."""
    (cut,), channels = answer.cuts, pipeline.channels
    contrast, breakpoints, n = channels[0].contrast, cut.breakpoints, len(channels[0].tracks[0].values)
    sigma: Any = sigma_of(contrast)
    extras: dict[str, Any] = {}
    if cut.fit is None:
        means, n_parameters = _means(channels, cut.levels, len(breakpoints) + 1), cut.levels.size
    else:
        fitted, starts = predictions(channels[0], cut.levels), np.append(0, breakpoints)
        spline = general.has_knots(pipeline.problem.matrix)
        means = np.add.reduceat(fitted, starts) / np.diff(starts, append=n) if spline else fitted[starts]
        shape = y.shape if y.size == n else (n,)
        n_parameters, extras = cut.fit.dimension, {"_rows": cut.fit.rows, "_fitted": fitted.reshape(shape)}
    if given is not None:
        contrast, means = given, means.reshape(len(means), -1)
        sigma = None if sigma is None else np.array([sigma_of(own.contrast) for own in channels])
        extras["contrasts"] = tuple(own.contrast for own in channels)
    elif y.ndim == 2:
        shown = y.ravel() if y.size == n else contrast._as_signal(y)
        y = y if shown is None else shown
    step = (y.size - 1) // _KEPT_POINTS + 1
    return Segmentation(
        breakpoints=breakpoints,
        means=means,
        sigma=sigma,
        penalty=answer.penalty,
        objective=answer.objective,
        converged=cut.converged,
        method=pipeline.plan.method,
        n=n,
        n_skipped=n - pipeline.usable,
        n_clipped=cut.clipped,
        contrast=contrast,
        n_parameters=n_parameters,
        _charged=cut.charged,
        _rungs=cut.rungs,
        _points=(step, y[::step].copy()),
        **extras,
    )

"""Segmentation of a signal."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaridge import _checks
from adaridge._models.criteria import Penalty
from adaridge._plugins.interfaces import Contrast
from adaridge._segmentation import path
from adaridge._segmentation.arrays import Posed, pose, warn_of_precisions
from adaridge._segmentation.description import describe
from adaridge._segmentation.pipeline import WORTH_THREADS, Answer, Pipeline
from adaridge._segmentation.plan import Plan
from adaridge._segmentation.result import Segmentation
from adaridge._warnings import ConvergenceWarning, DriftWarning, warn


def _pipeline(posed: Posed, plan: Plan, n_threads: int | None) -> Pipeline:
    return Pipeline(posed.problem, plan, _checks.threads(n_threads, posed.y.size > WORTH_THREADS))


def _warn_unless_converged(answers: list[Answer], plan: Plan) -> None:
    for answer in answers:
        if not answer.cuts[0].converged:
            return warn(f"method={plan.method!r} did not converge on this signal", ConvergenceWarning)
    return None


def segment(
    y: ArrayLike,
    *,
    penalty: Penalty = "auto",
    sigma: ArrayLike | None = None,
    method: str = "refined",
    contrast: str | Contrast = "gaussian",
    D: Any = "difference",
    weights: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    min_size: int = 1,
    n_segments: int | None = None,
    clip_outliers: bool | None = None,
    min_jump: float | str | None = None,
    n_threads: int | None = None,
) -> Segmentation:
    """Cut a signal into constant segments.

    By default it minimises ``sum(weights * (y - fitted)**2) / sigma**2 + penalty * len(breakpoints)``.

    Parameters
    ----------
    y : array_like
        The signal. NaN marks a missing point. The columns of an ``(n, m)`` array are segmented
        jointly, unless ``D`` makes it an image or the contrast takes them as one response.
    penalty : float, str or criterion
        The price of a breakpoint. ``"auto"`` is the rule for real signals: it charges ``3 log n``,
        clips outliers and allows for correlated noise in ``sigma``. Where y drifts, it charges more and
        warns. ``"bic"`` is ``2 log n``.
    sigma : float, optional
        The standard deviation of a point of weight 1. Estimated robustly if not given. Joint
        signals may have one each.
    method : {"refined", "ar", "exact"}
        The adaptive ridge followed by a search on the objective itself; the paper's procedure; or
        dynamic programming with functional pruning.
    contrast : str or Contrast
        The loss; see `list_plugins`.
    D : str, PenaltyMatrix or matrix
        What is penalised. `Segmentation` says what the result holds for other matrices.
    weights : array_like, optional
        A point's variance is ``sigma**2 / weight``. Under any contrast but the Gaussian, a weight
        counts observations: it multiplies the point's loss. Points of weight 0 are skipped.
    offset : array_like, optional
        Added to each point's level, on the scale of the link: for counts, the log of the exposure.
    min_size : int
        The fewest usable points in a segment. A shorter signal is one segment.
    n_segments : int, optional
        Find the best split into exactly this many segments, without a penalty.
    clip_outliers : bool, optional
        For the search, clip points to 3 sigma around a running median of 3. By default this is on
        under ``penalty="auto"`` only, and off with ``n_segments``.
    min_jump : float or str, optional
        The smallest step worth reporting: in the units of ``means``, or like ``"2sd"`` in standard
        deviations of a single point. The closest neighbours are merged until all differ by that much, in
        some column if there are several.
    n_threads : int, optional
        By default the available cores, capped by ``OMP_NUM_THREADS``. The result does not depend on it.

    Returns
    -------
    Segmentation

    Examples
    --------
    >>> import adaridge as ar
    >>> ar.segment([0.1, -0.1, 0.0, 0.1, 5.0, 5.1, 4.9, 5.0]).breakpoints
    array([4])
    """
    plan = Plan.checked(penalty, n_segments, method, min_size, clip_outliers, min_jump)
    posed = pose(y, sigma, contrast, D, weights, offset)
    pipeline = _pipeline(posed, plan, n_threads)
    if plan.auto:
        warn_of_precisions(posed.problem.channels[0])
    answer = pipeline.solve()
    _warn_unless_converged([answer], plan)
    if answer.warning:
        warn(answer.warning, DriftWarning)
    return describe(pipeline, answer, posed.y, posed.joint)


def segment_path(
    y: ArrayLike,
    penalties: ArrayLike | None = None,
    *,
    between: tuple[float, float] | None = None,
    sigma: ArrayLike | None = None,
    method: str = "refined",
    contrast: str | Contrast = "gaussian",
    D: Any = "difference",
    weights: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    min_size: int = 1,
    clip_outliers: bool = False,
    n_threads: int | None = None,
) -> path.SegmentationPath:
    """Segment a signal at several penalties, or at all between two.

    Parameters
    ----------
    y : array_like
        The signal.
    penalties : array_like, optional
        Prices of a breakpoint, in any order. By default, 16 from ``log n`` to ``100 log n``.
    between : pair of floats, optional
        In the place of ``penalties``: find every segmentation that is the best at some price in this
        range. Their sizes may span at most 5,000 breakpoints.
    sigma, method, contrast, D, weights, offset, min_size, clip_outliers, n_threads
        As in `segment`.

    Returns
    -------
    SegmentationPath
        A list with a `Segmentation` for each penalty, in the order given; under ``between``, with each
        distinct one by rising penalty.
    """
    plan = Plan.checked("auto", None, method, min_size, clip_outliers)
    plan.auto = False
    posed = pose(y, sigma, contrast, D, weights, offset)
    pipeline = _pipeline(posed, plan, n_threads)
    if between is not None:
        ends = _checks.non_negative_vector("between", between)
        if penalties is not None:
            raise ValueError("give penalties or between, not both")
        if len(ends) != 2 or ends[0] > ends[1]:
            raise ValueError(f"between must be a lower and a higher penalty, not {between!r}")
        answers, ranges = path.between(pipeline, *ends.tolist())
        _warn_unless_converged(answers, plan)
        return path.SegmentationPath(
            [describe(pipeline, own, posed.y, posed.joint) for own in answers], ranges
        )
    if penalties is None:
        penalties = math.log(max(pipeline.usable, 2)) * np.geomspace(1, 100, 16)
    increasing, places = np.unique(_checks.non_negative_vector("penalties", penalties), return_inverse=True)
    answers = pipeline.at(increasing.tolist())
    _warn_unless_converged(answers, plan)
    results = [describe(pipeline, answer, posed.y, posed.joint) for answer in answers]
    return path.SegmentationPath(
        [results[place] for place in places], increasing[places, None].repeat(2, axis=1)
    )

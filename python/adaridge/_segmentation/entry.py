"""Segmentation of a signal."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaridge import _checks, _core
from adaridge._designs.design import SparseColumns
from adaridge._models import criteria
from adaridge._models.criteria import Penalty
from adaridge._models.matrices import Difference, Grid
from adaridge._plugins import binding, building
from adaridge._plugins.interfaces import Contrast
from adaridge._segmentation import pricing
from adaridge._segmentation.general import General
from adaridge._segmentation.joint import Joint
from adaridge._segmentation.least_squares import LeastSquares
from adaridge._segmentation.likelihood import Likelihood
from adaridge._segmentation.problem import METHODS, Problem, Request
from adaridge._segmentation.result import Segmentation
from adaridge._segmentation.structure import is_first_difference
from adaridge._warnings import warn

_STEPS = Difference()


def _problem(
    y: ArrayLike,
    sigma: Any,
    method: str,
    contrast: str | Contrast,
    D: Any,
    weights: ArrayLike | None,
    offset: ArrayLike | None,
    min_size: int,
    clip_outliers: bool | None,
    n_threads: int | None,
    auto: bool,
) -> Problem:
    """Check the arguments, and choose the kind of problem by its structure."""
    signal = _checks.numeric("y", y)
    if signal.size == 0:
        raise ValueError("y is empty")
    if signal.ndim not in (1, 2):
        raise ValueError(
            "y must be one-dimensional, or two-dimensional for several signals or an image, "
            f"but it has shape {signal.shape}"
        )
    several_sigmas = signal.ndim == 2 and np.ndim(sigma) == 1
    request = Request(
        y=signal,
        weights=weights,
        offset=offset,
        contrast=binding.contrast_with_sigma(contrast, None if several_sigmas else sigma),
        method=_checks.choice("method", method, METHODS),
        min_size=_checks.integer("min_size", min_size),
        clip_outliers=None if clip_outliers is None else _checks.flag("clip_outliers", clip_outliers),
        threads=_checks.threads(n_threads, worthwhile=signal.size > 10_000),
        auto=auto,
    )
    sigma = sigma if several_sigmas else getattr(request.contrast, "sigma", None)
    D = _STEPS if isinstance(D, str) and Difference.name == D else building.resolved_matrix(D)
    if not is_first_difference(D, len(signal)):
        if signal.ndim == 2:
            return _image(request, D)
        matrix = building.build_matrix(D, len(signal))
        if _core.difference_order(SparseColumns.of(matrix.T)) != 1:
            return General(request, matrix, signal.shape)
    if signal.ndim == 2:
        if len(signal) == 1 < signal.size:
            warn(
                f"y has shape {signal.shape}, and each column is a signal; for one signal, pass y[0]",
                UserWarning,
            )
        return Joint(request, sigma)
    return LeastSquares(request, sigma) if binding.is_least_squares(request.contrast) else Likelihood(request)


def _image(request: Request, D: Any) -> Problem:
    shape = request.y.shape
    if isinstance(D, Grid) and D.shape not in (None, shape):
        raise ValueError(f"D is a grid of shape {D.shape}, but y has shape {shape}")
    if isinstance(D, Difference):
        raise ValueError(f"y has shape {shape}, but D={D!r} needs a single signal")
    weights, offset = (
        None if values is None else _checks.numeric(name, values).ravel()
        for name, values in [("weights", request.weights), ("offset", request.offset)]
    )
    matrix = building.build_matrix(Grid((shape[0], shape[1])) if type(D) is Grid else D, request.y.size)
    return General(replace(request, y=request.y.ravel(), weights=weights, offset=offset), matrix, shape)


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
    n_threads: int | None = None,
) -> Segmentation:
    """Cut a signal into constant segments.

    By default it minimises ``sum(weights * (y - fitted)**2) / sigma**2 + penalty * len(breakpoints)``.

    Parameters
    ----------
    y : array_like
        The signal. NaN marks a missing point. The columns of an ``(n, m)`` array are segmented
        jointly, unless ``D`` makes it an image.
    penalty : float, str or criterion
        The price of a breakpoint. ``"auto"`` is the rule for real signals: it charges ``3 log n``,
        clips outliers and allows for correlated noise in ``sigma``. ``"bic"`` is ``2 log n``.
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
        A point's variance is ``sigma**2 / weight``. Points of weight 0 are skipped.
    offset : array_like, optional
        Added to each point's level, on the scale of the link: for counts, the log of the exposure.
    min_size : int
        The fewest usable points in a segment. A shorter signal is one segment.
    n_segments : int, optional
        Find the best split into exactly this many segments, without a penalty.
    clip_outliers : bool, optional
        For the search, clip points to 3 sigma around a running median of 3. By default this is on
        under ``penalty="auto"`` only, and off with ``n_segments``.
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
    criterion, n_segments = pricing.resolve(penalty, n_segments)
    auto = criterion is None and n_segments is None
    problem = _problem(
        y, sigma, method, contrast, D, weights, offset, min_size, clip_outliers, n_threads, auto
    )
    if n_segments is not None:
        return problem.solve(n_segments)[0]
    if criterion is None:
        return problem.solve([problem.auto_penalty()])[0]
    if type(criterion) is criteria.Price:
        return problem.solve([criterion.each])[0]
    return problem.minimise(criterion)


def segment_path(
    y: ArrayLike,
    penalties: ArrayLike | None = None,
    *,
    sigma: ArrayLike | None = None,
    method: str = "refined",
    contrast: str | Contrast = "gaussian",
    D: Any = "difference",
    weights: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    min_size: int = 1,
    clip_outliers: bool = False,
    n_threads: int | None = None,
) -> list[Segmentation]:
    """Segment a signal at several penalties, each warm-started from the next smaller one.

    Parameters
    ----------
    y : array_like
        The signal.
    penalties : array_like, optional
        Prices of a breakpoint, in any order. By default, 16 from ``log n`` to ``100 log n``.
    sigma, method, contrast, D, weights, offset, min_size, clip_outliers, n_threads
        As in `segment`.

    Returns
    -------
    list of Segmentation
        One for each penalty, in the order given.
    """
    problem = _problem(
        y, sigma, method, contrast, D, weights, offset, min_size, clip_outliers, n_threads, auto=False
    )
    if penalties is None:
        penalties = math.log(max(problem.usable, 2)) * np.geomspace(1, 100, 16)
    increasing, places = np.unique(_checks.non_negative_vector("penalties", penalties), return_inverse=True)
    results = problem.solve(increasing.tolist())
    return [results[place] for place in places]

"""Segmentation of a signal."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from adaridge import _checks, _core
from adaridge._api import criteria
from adaridge._api.criteria import Criterion, Penalty
from adaridge._api.segmentation import Segmentation
from adaridge._checks import Floats
from adaridge._warnings import ConvergenceWarning, warn

METHODS = ("refined", "ar", "exact")


@dataclass(frozen=True)
class Search:
    """What the core needs to know besides the signal and the penalties."""

    method: str
    sigma: float
    min_size: int
    clip_outliers: bool


def auto_penalty(n: int) -> float:
    """More than BIC's 2 log n, because real noise has heavier tails than Gaussian noise."""
    return 3 * math.log(n)


class _Problem:
    """A checked signal with its noise level."""

    def __init__(
        self,
        y: ArrayLike,
        weights: ArrayLike | None,
        sigma: float | None,
        method: str,
        min_size: int,
        clip_outliers: bool | None,
        n_threads: int | None,
        auto: bool,
    ) -> None:
        method = _checks.choice("method", method, METHODS)
        min_size = _checks.integer("min_size", min_size)
        clip = auto if clip_outliers is None else _checks.flag("clip_outliers", clip_outliers)
        if sigma is not None:
            sigma = _checks.number("sigma", sigma, positive=True)
        self.threads = _checks.threads(n_threads)
        self.arrays: tuple[NDArray[Any], Floats | None] = (
            _checks.vector("y", y, keep=[np.float32]),
            None if weights is None else _checks.vector("weights", weights),
        )
        self.usable, noise = _core.survey([self.arrays], auto if sigma is None else None, self.threads)
        if sigma is None:
            assert noise is not None
            sigma, noiseless = noise
            clip = clip and not noiseless
        self.search = Search(method, sigma, min_size, clip)

    def solve(self, goal: int | list[float]) -> list[Segmentation]:
        """Segment into a number of segments, or at each of a list of increasing penalties."""
        n = len(self.arrays[0])
        found = _core.segment(self.arrays, goal, self.search, self.threads)
        results = [
            Segmentation(
                breakpoints=breakpoints,
                means=means,
                sigma=self.search.sigma,
                penalty=penalty,
                objective=loss + penalty * len(breakpoints),
                converged=converged,
                method=self.search.method,
                n=n,
                n_skipped=n - self.usable,
                n_clipped=clipped,
            )
            for penalty, (breakpoints, means, loss, clipped, converged) in zip(
                goal if isinstance(goal, list) else [0.0], found, strict=True
            )
        ]
        if not all(result.converged for result in results):
            warn("the adaptive ridge did not converge; try method='refined'", ConvergenceWarning)
        return results

    def minimise(self, criterion: Criterion) -> Segmentation:
        """Segment at the price of the next breakpoint, until that price agrees with their number."""

        def charge(k: int) -> float:
            factor = 2 if isinstance(criterion, criteria.BIC) else 1
            return factor * criteria.charge(criterion, k, self.usable, max(self.usable - 1, 1))

        prices: list[float] = []
        results: list[Segmentation] = []
        k = 0
        while len(prices) < 30:
            price = max(charge(k + 1) - charge(k), 0.0)
            if any(math.isclose(price, tried, rel_tol=1e-6) for tried in prices):
                break
            prices.append(price)
            (result,) = self.solve([price])
            k = len(result.breakpoints)
            if k and not math.isclose(charge(k), k * price):
                objective = result.objective - k * price + charge(k)
                result = replace(result, penalty=charge(k) / k, objective=objective)
            results.append(result)
        return min(results, key=lambda result: result.objective)


def segment(
    y: ArrayLike,
    *,
    penalty: Penalty = "auto",
    sigma: float | None = None,
    method: str = "refined",
    weights: ArrayLike | None = None,
    min_size: int = 1,
    n_segments: int | None = None,
    clip_outliers: bool | None = None,
    n_threads: int | None = None,
) -> Segmentation:
    """Cut a signal into constant segments.

    Minimises ``sum(weights * (y - fitted)**2) / sigma**2 + penalty * (number of breakpoints)``.

    Parameters
    ----------
    y : array_like
        The signal. NaN marks a missing point.
    penalty : float, str or criterion
        The price of a breakpoint. ``"auto"`` is the rule for real signals: it charges ``3 log n``,
        clips outliers and allows for correlated noise in ``sigma``. ``"bic"`` is ``2 log n``.
    sigma : float, optional
        The standard deviation of a point of weight 1. Estimated robustly if not given.
    method : {"refined", "ar", "exact"}
        The adaptive ridge followed by a search on the objective itself; the paper's procedure; or
        dynamic programming with functional pruning.
    weights : array_like, optional
        A point's variance is ``sigma**2 / weight``. Points of weight 0 are skipped.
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
    criterion = criteria.resolve(penalty)
    if n_segments is not None:
        n_segments = _checks.integer("n_segments", n_segments)
        if criterion is not None:
            raise ValueError("give penalty or n_segments, not both")
    auto = criterion is None and n_segments is None
    problem = _Problem(y, weights, sigma, method, min_size, clip_outliers, n_threads, auto)
    if n_segments is not None:
        return problem.solve(n_segments)[0]
    if criterion is None:
        return problem.solve([auto_penalty(problem.usable)])[0]
    return problem.minimise(criterion)


def segment_path(
    y: ArrayLike,
    penalties: ArrayLike | None = None,
    *,
    sigma: float | None = None,
    method: str = "refined",
    weights: ArrayLike | None = None,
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
    sigma, method, weights, min_size, clip_outliers, n_threads
        As in `segment`.

    Returns
    -------
    list of Segmentation
        One for each penalty, in the order given.
    """
    problem = _Problem(y, weights, sigma, method, min_size, clip_outliers, n_threads, auto=False)
    if penalties is None:
        penalties = math.log(max(problem.usable, 2)) * np.geomspace(1, 100, 16)
    increasing, places = np.unique(_checks.non_negative_vector("penalties", penalties), return_inverse=True)
    results = problem.solve(increasing.tolist())
    return [results[place] for place in places]

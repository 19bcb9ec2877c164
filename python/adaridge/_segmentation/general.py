"""The search of one signal or image under any penalty matrix but first differences."""

from typing import Any

import numpy as np

from adaridge import _core
from adaridge._checks import Indices
from adaridge._designs.design import SparseColumns
from adaridge._plugins import binding
from adaridge._segmentation.observations import Observed
from adaridge._segmentation.plan import Plan
from adaridge._segmentation.search import Cut, Goals

_NO_JUMPS = "min_jump needs D to be first differences"


def has_knots(matrix: Any) -> bool:
    """Whether row i spans the points i to i + k for some k > 1, as differences on any grid do."""
    rows, order = matrix.shape[0], matrix.shape[1] - matrix.shape[0]
    band = np.arange(rows)[:, None] + np.arange(order + 1) if matrix.nnz == rows * (order + 1) else None
    return order > 1 and band is not None and np.array_equal(matrix.indices, band.ravel())


def check(plan: Plan) -> None:
    if plan.method == "exact" or plan.min_size != 1:
        raise ValueError("method='exact' and min_size need D to be first differences")
    if plan.min_jump is not None:
        raise ValueError(_NO_JUMPS)


class UnderMatrix:
    def __init__(self, channel: Observed, matrix: Any, plan: Plan) -> None:
        (track,), usable = channel.tracks, channel.usable(0)
        self.loss, self.usable = channel.loss(track), len(track.values if usable is None else usable)
        self.matrix, self.spline, self.refine = (
            SparseColumns.of(matrix.T),
            has_knots(matrix),
            plan.method == "refined",
        )
        y, weights = self.loss.contrast.y, self.loss.contrast.weights
        binding.require_one_predictor(channel.contrast, y, "a D other than first differences")
        weights = np.ones(len(y)) if weights is None else weights
        self.start = binding.starting_value(channel.contrast, y, weights, track.offset)

    def search(self, goals: Goals, threads: int) -> list[Cut]:
        if not isinstance(goals, list):
            raise ValueError("n_segments needs D to be first differences")
        return [self._at(price, threads) for price in goals]

    def refit(self, cut: Cut, breakpoints: Indices, threads: int) -> Cut:
        raise ValueError(_NO_JUMPS)

    def _at(self, price: float, threads: int) -> Cut:
        fit = _core.fit_signal(self.loss, self.start, self.matrix, price, self.refine, threads)
        breakpoints = (fit.rows if self.spline else np.flatnonzero(np.diff(fit.levels))) + 1
        charged = fit.dimension - fit.free
        return Cut(
            breakpoints, fit.levels, fit.objective - price * charged, charged, 0, fit.converged, fit=fit
        )

"""One signal or image under any penalty matrix but first differences."""

from dataclasses import replace
from typing import Any

import numpy as np

from adaridge import _core
from adaridge._checks import Floats
from adaridge._designs.design import SparseColumns
from adaridge._models.contrasts import Gaussian, Huber
from adaridge._segmentation.observations import Observations
from adaridge._segmentation.problem import Goal, Problem, Request
from adaridge._segmentation.result import Segmentation
from adaridge._segmentation.surveyed import Signal


def _noise(matrix: Any, y: Floats, weights: Floats) -> float:
    """Sigma from the rows of ``D @ y``, most of which hold only noise."""
    # A row with one entry sees the signal itself, so it serves only for want of others.
    compares = np.diff(matrix.indptr) > 1
    matrix = matrix[compares] if compares.any() else matrix
    with np.errstate(divide="ignore", invalid="ignore"):
        variances = matrix.power(2) @ (1 / weights)
        sizes = (np.abs(matrix @ y) / np.sqrt(variances))[np.isfinite(variances) & (variances > 0)]
    if len(sizes) < min(100, matrix.shape[0] / 4):
        # Gaps have left too few whole rows, so compare each point with the next one observed.
        return _core.estimate_noise([Signal(y, weights, 1)], False, 1)[0]
    extent = float(np.ptp(y) * np.sqrt(weights.max()))
    visible = sizes[sizes > 1e-9 * extent + 1e-14 * np.abs(y).max()]
    if 2 * len(visible) > len(sizes):
        return float(np.median(sizes) / _core.MEDIAN_MAGNITUDE)
    if 10 * len(visible) > len(sizes):
        return float(np.sqrt(np.mean(sizes**2)))
    # There is no noise, so any sigma small enough to show each change will do.
    return float(visible.min() / 100) if len(visible) else 1e-6 * extent or 1.0


def _has_knots(matrix: Any) -> bool:
    """Whether row i spans the points i to i + k for some k > 1, as differences on any grid do."""
    rows, order = matrix.shape[0], matrix.shape[1] - matrix.shape[0]
    band = np.arange(rows)[:, None] + np.arange(order + 1) if matrix.nnz == rows * (order + 1) else None
    return order > 1 and band is not None and np.array_equal(matrix.indices, band.ravel())


class General(Problem):
    def __init__(self, request: Request, matrix: Any, shape: tuple[int, ...]) -> None:
        super().__init__(request)
        if request.method == "exact" or request.min_size != 1:
            raise ValueError("method='exact' and min_size need D to be first differences")
        request.refuse_clipping()
        self.matrix, self.shape = SparseColumns.of(matrix.T), shape
        self.spline = _has_knots(matrix)
        self.data = data = Observations(request)
        if isinstance(data.contrast, Gaussian | Huber) and data.sigma is None:
            values = data.y if data.offset is None else data.y - data.offset
            data.contrast = data.contrast._with_scale(_noise(matrix, values, data.weights))
        elif data.sigma is None:
            data.estimate_scale(data.pilot())
        self.usable, self.contrast, self.sigma = len(data.observed), data.contrast, data.sigma
        self.free = 0

    def charged(self, result: Segmentation) -> int:
        return result.n_parameters - self.free

    def is_exact(self) -> bool:
        return False

    def results(self, goal: Goal) -> list[Segmentation]:
        if not isinstance(goal, list):
            raise ValueError("n_segments needs D to be first differences")
        return [self._fit(penalty) for penalty in goal]

    def _fit(self, penalty: float) -> Segmentation:
        refine = self.request.method == "refined"
        levels, rows, dimension, self.free, objective, converged = _core.fit_signal(
            self.data.loss(), self.matrix, penalty, refine, self.request.threads
        )
        fitted = np.asarray(self.contrast.inverse_link(levels), dtype=float)
        breakpoints = (rows if self.spline else np.flatnonzero(np.diff(levels))) + 1
        starts = np.concatenate([[0], breakpoints])
        means = (
            np.add.reduceat(fitted, starts) / np.diff(starts, append=self.n)
            if self.spline
            else fitted[starts]
        )
        result = self.result(breakpoints, means, penalty, objective, converged)
        return replace(result, n_parameters=dimension, _rows=rows, _fitted=fitted.reshape(self.shape))

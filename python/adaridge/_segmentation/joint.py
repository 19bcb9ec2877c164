"""Several signals with shared breakpoints."""

import math
from typing import Any

import numpy as np

from adaridge import _checks, _core
from adaridge._checks import Floats
from adaridge._plugins.binding import is_least_squares
from adaridge._segmentation.problem import Goal, Problem, Request, Search
from adaridge._segmentation.result import Segmentation
from adaridge._segmentation.surveyed import Signal


class Joint(Problem):
    def __init__(self, request: Request, sigma: Any) -> None:
        super().__init__(request)
        if not is_least_squares(request.contrast) or request.offset is not None:
            raise ValueError(
                f"y has shape {request.y.shape}, but joint signals need the gaussian contrast and no offset"
            )
        y = _checks.matrix("y", request.y)
        _checks.require("y", y, ~np.isinf(y), "not be infinite")
        request.refuse_clipping()
        weights = request.row_weights(np.isnan(y).all(axis=1))
        self.observed = np.flatnonzero(weights)
        self.usable, self.width = len(self.observed), y.shape[1]
        y, self.weights = y[self.observed], weights[self.observed]
        if np.isnan(y).all(axis=0).any():
            raise ValueError(f"column {np.isnan(y).all(axis=0).argmax()} of y has no usable point")
        if sigma is None:
            sigma = [self._noise(column) for column in y.T]
        elif np.ndim(sigma) == 0:
            sigma = [sigma] * self.width
        self.sigma = _checks.finite_vector("sigma", sigma, self.width, "y has {} columns").copy()
        _checks.require("sigma", self.sigma, self.sigma > 0, "be positive")
        self.centres = y[np.isnan(y).argmin(axis=0), np.arange(self.width)]
        with np.errstate(over="ignore"):
            self.values = np.ascontiguousarray((y - self.centres) / self.sigma)
        if np.nanmax(np.abs(self.values)) > 1e120:
            raise ValueError("sigma is out of all proportion to y")

    def _noise(self, column: Floats) -> float:
        signal = Signal(np.ascontiguousarray(column), self.weights, self.request.threads)
        return _core.estimate_noise([signal], self.request.auto, self.request.threads)[0]

    def auto_penalty(self) -> float:
        """The single signal's penalty, raised so that chi-squared noise exceeds it as seldom."""
        single, others = super().auto_penalty(), self.width - 1
        return single + others + math.sqrt(2 * others * single)

    def results(self, goal: Goal) -> list[Segmentation]:
        search = Search(self.request.method, 1.0, self.request.min_size, clip_outliers=False)
        found = _core.segment_jointly(self.values, self.weights, goal, search, self.request.threads)
        results = [
            (
                self.observed[breakpoints],
                self.centres + self.sigma * means.reshape(-1, self.width),
                loss,
                0,
                converged,
            )
            for breakpoints, means, loss, _, converged in found
        ]
        return self.steps(goal, results)

"""One signal, least squares and first differences: the fast path, which never copies the signal."""

import numpy as np

from adaridge import _checks, _core
from adaridge._models.contrasts import Gaussian
from adaridge._segmentation.problem import Goal, Problem, Request, Search
from adaridge._segmentation.result import Segmentation
from adaridge._segmentation.surveyed import Signal


class LeastSquares(Problem):
    def __init__(self, request: Request, sigma: float | None) -> None:
        super().__init__(request)
        values = _checks.native(request.y, keep=[np.float32])
        if request.offset is not None:
            values = values - _checks.finite_vector("offset", request.offset, self.n, "y has length {}")
        weights = None if request.weights is None else _checks.vector("weights", request.weights)
        self.signal, clip = Signal(values, weights, request.threads), request.clips
        self.usable = self.signal.survey.count
        if sigma is None:
            sigma, noiseless = _core.estimate_noise([self.signal], request.auto, request.threads)
            clip, self.contrast = clip and not noiseless, Gaussian(sigma)
        self.sigma = sigma
        self.search = Search(request.method, self.sigma, request.min_size, clip)

    def results(self, goal: Goal) -> list[Segmentation]:
        return self.steps(goal, _core.segment(self.signal, goal, self.search, self.request.threads))

"""One signal under any contrast but least squares."""

import numpy as np

from adaridge import _core
from adaridge._models.contrasts import Huber
from adaridge._segmentation.observations import Observations
from adaridge._segmentation.problem import Goal, Problem, Request, Search
from adaridge._segmentation.result import Segmentation

# Huber's loss still grows with an outlier, so a wild one would pay for two breakpoints. Clipped at this
# many sigmas from its neighbours it cannot, and it pulls on its segment's level just as before.
_HUBER_CLIP = 5.0


class Likelihood(Problem):
    def __init__(self, request: Request) -> None:
        super().__init__(request)
        robust = isinstance(request.contrast, Huber)
        if not robust:
            request.refuse_clipping()
        self.clip = robust and request.clips
        self.data = Observations(request)
        self.pilot = self.data.pilot()
        self.data.estimate_scale(self.pilot)
        self.usable, self.contrast, self.sigma = len(self.data.observed), self.data.contrast, self.data.sigma

    def results(self, goal: Goal) -> list[Segmentation]:
        search = Search(self.request.method, self.sigma or 1.0, self.request.min_size, clip_outliers=False)
        observed, pilot = self.data.observed.view(np.uintp), self.pilot.breakpoints.tolist()
        y = self.data.clipped(_HUBER_CLIP) if self.clip else self.data.y
        found = _core.segment_likelihood(
            self.data.loss(y), observed, pilot, goal, search, self.request.threads
        )
        clipped, results = int(np.count_nonzero(y != self.data.y)), []
        for breakpoints, levels, loss, _, converged in found:
            if clipped:
                eta = np.repeat(levels, np.diff(breakpoints, prepend=0, append=self.n))
                loss = self.data.loss().contrast.evaluate(
                    eta if self.data.offset is None else eta + self.data.offset
                )[0]
            results.append(
                (breakpoints, np.asarray(self.contrast.inverse_link(levels)), loss, clipped, converged)
            )
        return self.steps(goal, results)

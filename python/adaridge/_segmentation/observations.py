"""A signal joined to its contrast."""

from dataclasses import dataclass

import numpy as np

from adaridge import _checks, _core
from adaridge._checks import Floats, Indices
from adaridge._models.contrasts import Binomial, Cox, Gaussian, Huber, LogLink, Scaled
from adaridge._plugins import binding
from adaridge._segmentation.least_squares import LeastSquares
from adaridge._segmentation.problem import Request
from adaridge._segmentation.result import Segmentation
from adaridge._segmentation.surveyed import Signal

# Points from which a dispersion is estimated.
_SCALE_SAMPLE = 20_000


@dataclass(frozen=True)
class SignalLoss:
    """A contrast with its signal, as the core reads it."""

    contrast: binding.BoundContrast
    offset: Floats | None
    start: float
    size: int


def _medians(values: Floats, segments: Indices) -> Floats:
    """For each value, the median of its segment. ``segments`` must not decrease."""
    ordered = values[np.lexsort((values, segments))]
    first, end = np.searchsorted(segments, segments), np.searchsorted(segments, segments, side="right")
    medians: Floats = ordered[(first + end - 1) // 2] / 2 + ordered[(first + end) // 2] / 2
    return medians


class Observations:
    """A signal checked by its contrast. A missing point stays in place, with weight 0 and a valid value."""

    def __init__(self, request: Request) -> None:
        if isinstance(request.contrast, Cox):
            raise ValueError("the cox contrast serves regression only")
        self.request, self.contrast = request, request.contrast
        y = _checks.vector("y", request.y)
        missing = np.isnan(y)
        self.trials = self.contrast._trials_of(y) if isinstance(self.contrast, Binomial) else None
        self.weights = request.row_weights(missing if self.trials is None else missing | (self.trials == 0))
        self.observed = np.flatnonzero(self.weights)
        if len(self.observed) < len(y):
            y = np.where(self.weights > 0, y, y[self.observed[0]] if self.trials is None else 0.0)
        self.y = binding.response(self.contrast, y, None)
        self.offset = None
        if request.offset is not None:
            offset = _checks.vector("offset", request.offset)
            # The log of a zero exposure is harmless where the point is skipped.
            offset = np.where(self.weights > 0, offset, 0.0) if len(offset) == len(y) else offset
            self.offset = _checks.finite_vector("offset", offset, len(y), "y has length {}")

    def pilot(self) -> Segmentation:
        """A least-squares segmentation of the observed points, per unit of exposure where that is known."""
        values = self.y
        if self.trials is not None:
            values = values / np.maximum(self.trials, 1e-300)
        elif self.offset is not None and isinstance(self.contrast, LogLink):
            values = values * np.exp(np.clip(-self.offset, -300, 300))
        elif self.offset is not None and isinstance(self.contrast, Gaussian | Huber):
            values = values - self.offset
        observed = values[self.observed]
        request = Request(
            observed, None, None, Gaussian(), "refined", 1, None, self.request.threads, auto=True
        )
        problem = LeastSquares(request, None)
        return problem.results([problem.auto_penalty()])[0]

    def estimate_scale(self, pilot: Segmentation) -> None:
        """Give the contrast the scale that it lacks, from the residuals of ``pilot``."""
        if not isinstance(self.contrast, Scaled) or self.contrast._scale_value() is not None:
            return
        step = max(len(self.observed) // _SCALE_SAMPLE, 1)
        positions = np.arange(0, len(self.observed), step)
        rows, segments = self.observed[positions], np.searchsorted(pilot.breakpoints, positions, side="right")
        eta = pilot.means[segments]
        if isinstance(self.contrast, Huber):
            # The pilot's means include the outliers.
            eta = _medians(
                self.y[rows] if self.offset is None else self.y[rows] - self.offset[rows], segments
            )
        elif isinstance(self.contrast, LogLink):
            eta = np.log(np.maximum(eta, 1e-300))
        eta = eta if self.offset is None else eta + self.offset[rows]
        self.contrast = self.contrast._with_scale(
            self.contrast._estimate_scale(self.y[rows], eta, self.weights[rows])
        )

    def clipped(self, radius: float) -> Floats:
        """The signal with each observed point near the running median of three."""
        shift, threads = np.zeros(len(self.y)) if self.offset is None else self.offset, self.request.threads
        # A weight multiplies a point's loss here, and says nothing of its spread.
        signal = Signal(self.y - shift, np.sign(self.weights), threads)
        rows, values = _core.outliers(signal, self.sigma or 1.0, radius, threads)
        y = self.y.copy()
        y[rows] = values + shift[rows]
        return y

    def loss(self, y: Floats | None = None) -> SignalLoss:
        uniform = self.request.weights is None and len(self.observed) == len(self.y)
        bound = binding.BoundContrast(
            self.contrast, self.y if y is None else y, None if uniform else self.weights
        )
        start = binding.starting_value(self.contrast, self.y, self.weights, self.offset)
        if bound.kernel is None:
            eta = np.full(len(self.y), start)
            binding.check_gradient(self.contrast, self.y, eta if self.offset is None else eta + self.offset)
        return SignalLoss(bound, self.offset, start, len(self.y))

    @property
    def sigma(self) -> float | None:
        return self.contrast.sigma if isinstance(self.contrast, Gaussian | Huber) else None

"""What all kinds of segmentation share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from adaridge import _checks
from adaridge._checks import Floats, Indices
from adaridge._models.criteria import Criterion
from adaridge._plugins.interfaces import Contrast
from adaridge._segmentation import pricing
from adaridge._segmentation.result import Segmentation
from adaridge._warnings import ConvergenceWarning, warn

METHODS = ("refined", "ar", "exact")
# A result keeps at most this many points of its signal, to draw.
_KEPT_POINTS = 5000

# A number of segments, or increasing penalties.
Goal: TypeAlias = int | list[float]
Found: TypeAlias = tuple[Indices, Floats, float, int, bool]


@dataclass(slots=True)
class Search:
    """What the core needs to know besides the signal and the goal."""

    method: str
    sigma: float
    min_size: int
    clip_outliers: bool


@dataclass(slots=True)
class Request:
    """The arguments of `segment` that describe the data and the search."""

    y: NDArray[Any]
    weights: ArrayLike | None
    offset: ArrayLike | None
    contrast: Contrast
    method: str
    min_size: int
    clip_outliers: bool | None
    threads: int
    auto: bool

    def row_weights(self, missing: NDArray[np.bool_]) -> Floats:
        """The weights, with 0 for the ``missing`` rows."""
        weights = np.ones(len(missing))
        if self.weights is not None:
            weights = _checks.non_negative_vector("weights", self.weights, len(missing), "y has length {}")
        weights = np.where(missing, 0.0, weights)
        if not weights.any():
            raise ValueError("y has no usable point: all its values are NaN or have zero weights")
        return weights

    @property
    def clips(self) -> bool:
        """Whether to clip, where that is possible."""
        return self.auto if self.clip_outliers is None else self.clip_outliers

    def refuse_clipping(self) -> None:
        if self.clip_outliers:
            raise ValueError(
                "clip_outliers needs one signal, first differences, and the gaussian or huber contrast"
            )


class Problem(ABC):
    """A checked signal. A subclass sets `usable`, and `sigma` if its contrast has one."""

    usable: int
    sigma: Any = None
    # The parameters that one breakpoint brings, besides its place.
    width = 1

    def __init__(self, request: Request) -> None:
        self.request, self.contrast, self.n = request, request.contrast, len(request.y)

    @abstractmethod
    def results(self, goal: Goal) -> list[Segmentation]: ...

    def result(
        self,
        breakpoints: Indices,
        means: Floats,
        penalty: float,
        objective: float,
        converged: bool,
        clipped: int = 0,
    ) -> Segmentation:
        y = self.request.y
        step = (y.size - 1) // _KEPT_POINTS + 1
        return Segmentation(
            breakpoints=breakpoints,
            means=means,
            sigma=self.sigma,
            penalty=penalty,
            objective=objective,
            converged=converged,
            method=self.request.method,
            n=self.n,
            n_skipped=self.n - self.usable,
            n_clipped=clipped,
            contrast=self.contrast,
            n_parameters=means.size,
            _points=(step, y[::step].copy()),
        )

    def steps(self, goal: Goal, found: list[Found]) -> list[Segmentation]:
        """The core's step functions as results."""
        return [
            self.result(breakpoints, means, penalty, loss + penalty * len(breakpoints), converged, clipped)
            for penalty, (breakpoints, means, loss, clipped, converged) in zip(
                goal if isinstance(goal, list) else [0.0], found, strict=True
            )
        ]

    def solve(self, goal: Goal) -> list[Segmentation]:
        results = self.results(goal)
        for result in results:
            if not result.converged:
                warn(f"method={self.request.method!r} did not converge on this signal", ConvergenceWarning)
                break
        return results

    def auto_penalty(self) -> float:
        return pricing.auto_penalty(self.usable)

    def charged(self, result: Segmentation) -> int:
        """How many penalties a result pays."""
        return len(result.breakpoints)

    def is_exact(self) -> bool:
        return pricing.is_exact(self.request.method, self.usable)

    def minimise(self, criterion: Criterion) -> Segmentation:
        def at(price: float) -> tuple[Segmentation, int, float]:
            (result,) = self.solve([price])
            return result, self.charged(result), result.objective

        objective, penalty, result = pricing.settle(criterion, self.usable, self.width, at, self.is_exact())
        if (objective, penalty) == (result.objective, result.penalty):
            return result
        return replace(result, objective=objective, penalty=penalty)

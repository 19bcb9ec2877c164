"""An adaridge plugin: a smooth robust loss, and differences around a circle."""

import adaridge as ar
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]


class LogCosh(ar.Contrast):
    """Like squared errors near the fit, and like absolute errors far from it."""

    name = "logcosh"

    def evaluate(self, y: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
        error = eta - y
        slope = np.tanh(error)
        return 2 * (np.logaddexp(error, -error) - np.log(2)), 2 * slope, 2 * (1 - slope**2)

    def start(self, y: Floats, weights: Floats) -> float:
        return float(np.median(y))


class Ring(ar.PenaltyMatrix):
    """First differences in which the last point neighbours the first, as on a plasmid."""

    name = "ring"

    def build(self, size: int) -> sparse.csr_array:
        return sparse.csr_array(sparse.eye(size, k=1) + sparse.eye(size, k=1 - size) - sparse.eye(size))


@ar.hookimpl
def adaridge_contrasts() -> list[type[ar.Contrast]]:
    return [LogCosh]


@ar.hookimpl
def adaridge_penalty_matrices() -> list[type[ar.PenaltyMatrix]]:
    return [Ring]

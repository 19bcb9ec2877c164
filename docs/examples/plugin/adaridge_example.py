"""An adaridge plugin: a smooth robust loss, and differences around a circle."""

import adaridge as ar
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]


class LogCosh(ar.Contrast):
    """Like squared errors near the fit, and like absolute errors far from it."""

    name = "logcosh"
    noise_parameter = "sigma"

    def __init__(self, sigma: float | None = None) -> None:
        self.sigma = sigma

    def evaluate(self, y: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
        sigma = self.sigma or 1.0
        error = (eta - y) / sigma
        slope = np.tanh(error)
        value = 2 * (np.logaddexp(error, -error) + np.log(sigma / 2))
        return value, 2 * slope / sigma, 2 * (1 - slope**2) / sigma**2

    def calibrate(self, y: Floats, eta: Floats, weights: Floats) -> "LogCosh":
        return LogCosh(float(np.average(np.abs(eta - y), weights=weights)) or 1.0)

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

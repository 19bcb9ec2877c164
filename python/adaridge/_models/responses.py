"""What the Gaussian contrast stands for in a regression whose y has several columns."""

import numpy as np

from adaridge._checks import Floats
from adaridge._models.built_in import mean
from adaridge._models.location import Gaussian
from adaridge._plugins.interfaces import Contrast, Kernel

# With fewer rows than this for each response, chance would dominate the determinant of their covariance.
_ROWS_PER_RESPONSE = 4


class Responses(Contrast):
    """Least squares with a predictor for each response. Without sigma, the core profiles their noise out."""

    name = "gaussian"
    noise_parameter = "sigma"

    def __init__(self, sigma: float | None) -> None:
        self.sigma = sigma

    def predictors(self, y: Floats) -> int:
        return int(y.shape[1])

    def evaluate(self, y: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
        precision = (self.sigma or 1.0) ** -2
        squares = np.sum((eta - y) ** 2, axis=1)
        return precision * squares, 2 * precision * (eta - y), np.full(y.shape, 2 * precision)

    def check_response(self, y: Floats) -> None:
        if y.ndim != 2:
            raise ValueError(f"y must have one or two dimensions, but it has shape {y.shape}")

    def start(self, y: Floats, weights: Floats) -> Floats:
        return np.array([mean(column, weights) for column in y.T])

    def _check_regression(self, y: Floats, weights: Floats) -> None:
        for column in y.T:
            Gaussian()._check_regression(column, weights)

    def _estimates_correlations(self, y: Floats, weights: Floats) -> bool:
        return self.sigma is None and bool(weights.sum() >= _ROWS_PER_RESPONSE * y.shape[1])

    def _spent_rows(self, y: Floats, weights: Floats) -> int:
        return y.shape[1] - 1 if self._estimates_correlations(y, weights) else 0

    def _compiled_kernel(self, y: Floats, weights: Floats | None) -> Kernel:
        weights = np.ones(len(y)) if weights is None else weights
        unknown = "correlated" if self._estimates_correlations(y, weights) else "independent"
        name = f"{unknown if self.sigma is None else 'known'}_responses"
        return Kernel(name, (self.sigma or 1.0, 0.0), y.T.ravel(), weights, None)

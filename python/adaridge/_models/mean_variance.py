"""The loss of signals whose noise changes."""

import math

import numpy as np

from adaridge._checks import Floats
from adaridge._models.built_in import BuiltIn, mean, optional_scale
from adaridge._pickles import public
from adaridge._plugins.interfaces import Kernel

# The noise is measured in at most this many blocks of this many points.
_BLOCKS, _BLOCK = 1024, 16
# The resolution is this share of the noise of the quiet blocks. It raises their variance by 1%, and lets
# two points that happen to be equal gain far less than a breakpoint costs.
_FINEST_SHARE = 0.1
# The quantile of the blocks' noise that counts as quiet.
_QUIET = 0.1


@public
class MeanVariance(BuiltIn):
    """Gaussian noise whose mean and variance both change. Its name is ``"mean_variance"``.

    The two predictors are the mean and the log of the standard deviation.

    Parameters
    ----------
    resolution : float, optional
        The least standard deviation, which keeps the likelihood of equal values finite. By default it
        is half the step that y is rounded to, and at least a tenth of the noise where y is quiet.
    """

    name = "mean_variance"
    _predicts_its_scale = True

    def __init__(self, resolution: float | None = None) -> None:
        self.resolution = optional_scale("resolution", resolution)

    def predictors(self, y: Floats) -> int:
        """Return 2."""
        return 2

    def _predictor_names(self) -> list[str]:
        return ["mean", "log sigma"]

    def _kernel(self, y: Floats, weights: Floats | None) -> Kernel:
        return Kernel(self.name, (self._resolution(y, weights), 0.0), y, None, weights)

    def inverse_link(self, eta: Floats) -> Floats:
        """Return two columns: the mean and the standard deviation."""
        return np.column_stack([eta[:, 0], np.exp(eta[:, 1])])

    def start(self, y: Floats, weights: Floats) -> Floats:
        """Return the mean, and the log of the standard deviation."""
        centre = mean(y, weights)
        variance = mean((y - centre) ** 2, weights) + self._resolution(y, weights) ** 2
        return np.array([centre, math.log(variance) / 2])

    def _resolution(self, y: Floats, weights: Floats | None) -> float:
        if self.resolution is not None:
            return self.resolution
        y = y if weights is None else y[weights > 0]
        width = min(_BLOCK, len(y))
        blocks = y[: len(y) // width * width].reshape(-1, width)[:: len(y) // (_BLOCKS * _BLOCK) + 1]
        steps = np.diff(np.unique(np.append(blocks, y[-width:])))
        if not len(steps):
            return float(np.ptp(y)) / 2 or 1.0
        noises = np.sqrt(np.mean(np.diff(blocks) ** 2, axis=1) / 2)
        quiet = np.quantile(noises[noises > 0], _QUIET) if noises.any() else 0.0
        return max(float(steps.min()) / 2, _FINEST_SHARE * float(quiet))

"""A signal as the core reads it for least squares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from adaridge import _checks, _core
from adaridge._checks import Floats


class Surveyed:
    """Borrowed arrays that the core has checked, with its survey of their usable points.

    The signal is every ``stride``-th of the ``values``, so that a column of a matrix needs no copy.
    """

    __slots__ = ("stride", "survey", "values", "weights")

    def __init__(self, values: NDArray[Any], weights: Floats | None, threads: int) -> None:
        stride, rest = divmod(values.strides[0], values.itemsize)
        if stride > 1 and not rest and values.dtype in (np.float64, np.float32) and values.flags.aligned:
            span = (len(values) - 1) * stride + 1
            values = np.lib.stride_tricks.as_strided(values, (span,), (values.itemsize,), writeable=False)
        else:
            values, stride = _checks.native(values, (np.float32,)), 1
        self.values, self.stride, self.weights = values, stride, weights
        self.survey = _core.Survey(values, stride, weights, threads)

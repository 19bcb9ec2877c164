"""A signal as the core reads it."""

from typing import Any

from numpy.typing import NDArray

from adaridge import _core
from adaridge._checks import Floats


class Signal:
    """Borrowed arrays that the core has checked, with its survey of their usable points."""

    __slots__ = ("survey", "values", "weights")

    def __init__(self, values: NDArray[Any], weights: Floats | None, threads: int) -> None:
        self.values, self.weights, self.survey = values, weights, _core.Survey(values, weights, threads)

"""The arguments of `segment` as a problem with one stretch."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from adaridge import _checks, _core
from adaridge._checks import Floats
from adaridge._designs.design import SparseColumns
from adaridge._models import contrasts
from adaridge._models.matrices import Difference, Grid
from adaridge._plugins import building, probing, scales
from adaridge._plugins.interfaces import Contrast
from adaridge._segmentation.problem import Channel, Problem, Track
from adaridge._segmentation.structure import is_first_difference
from adaridge._warnings import warn

# Weights with a mean beyond these change the price of a breakpoint more than its rules differ.
_USUAL_WEIGHT = (2 / 3, 3 / 2)
_ONE_OR_NONE = (float, int, type(None))


class Posed(NamedTuple):
    """``joint`` is the contrast as given, if each column of ``y`` is a signal."""

    problem: Problem
    y: NDArray[Any]
    joint: Contrast | None = None


def pose(y: ArrayLike, sigma: Any, contrast: object, D: Any, weights: Any, offset: Any) -> Posed:
    several_sigmas = not isinstance(sigma, _ONE_OR_NONE) and np.ndim(sigma) == 1 and np.ndim(y) == 2
    loss, y = contrasts.resolve(contrast, None if several_sigmas else sigma)._encoded(y)
    signal = _checks.numeric("y", y)
    if signal.size == 0:
        raise ValueError("y is empty")
    if signal.ndim not in (1, 2):
        raise ValueError(
            "y must be one-dimensional, or two-dimensional for several signals or an image, "
            f"but it has shape {signal.shape}"
        )
    steps = isinstance(D, str) and Difference.name == D
    D = None if steps else building.resolved_matrix(D)
    steps = steps or is_first_difference(D, len(signal))
    if signal.ndim == 2 and (loss._is_least_squares or not probing.takes_columns(loss, signal)):
        if not steps:
            return Posed(_image(signal, scales.with_sigma(loss, sigma), D, weights, offset), signal)
        return Posed(_joint(signal, loss, sigma if several_sigmas else None, weights, offset), signal, loss)
    if signal.ndim == 2 and loss.can_separate:
        _warn_of_binary_columns(signal)
    if several_sigmas:
        raise ValueError(
            "sigma must be one number, since the columns of y are one response under this contrast"
        )
    matrix = None if steps else building.build_matrix(D, len(signal))
    if matrix is not None and _core.difference_order(SparseColumns.of(matrix.T)) == 1:
        matrix = None
    track = Track(signal, _optional("weights", weights), _optional("offset", offset))
    return Posed(Problem([Channel(loss, [track])], matrix), signal)


def _warn_of_binary_columns(signal: NDArray[Any]) -> None:
    sums = signal.sum(axis=1)
    if np.nanmax(signal, initial=0) == 1 and ((sums == 0) | (sums > 1)).any():
        warn(
            "the columns of y were read as the counts of one response, such as successes and failures; "
            "for several signals of 0 and 1, pass contrast=adaridge.Binomial(trials=1)",
            UserWarning,
        )


def warn_of_precisions(channel: Channel) -> None:
    """Only least squares estimates its scale from the weights, so only there their unit is free."""
    weights = channel.tracks[0].weights
    if weights is None or channel.contrast._is_least_squares:
        return
    weights = weights[weights > 0]
    if not _USUAL_WEIGHT[0] <= (mean := weights.mean()) <= _USUAL_WEIGHT[1] and (weights % 1).any():
        warn(
            f"under this contrast weights count observations, but these are fractions with mean {mean:.3g}; "
            "if they only say which points are more precise, divide them by their mean",
            UserWarning,
        )


def _optional(name: str, values: ArrayLike | None) -> Floats | None:
    return None if values is None else _checks.vector(name, values)


def _image(image: NDArray[Any], loss: Contrast, D: Any, weights: Any, offset: Any) -> Problem:
    shape = image.shape
    if isinstance(D, Grid) and D.shape not in (None, shape):
        raise ValueError(f"D is a grid of shape {D.shape}, but y has shape {shape}")
    if isinstance(D, Difference):
        raise ValueError(f"y has shape {shape}, but D={D!r} needs a single signal")
    weights, offset = (
        None if values is None else _checks.vector(name, _checks.numeric(name, values).ravel())
        for name, values in [("weights", weights), ("offset", offset)]
    )
    matrix = building.build_matrix(Grid((shape[0], shape[1])) if type(D) is Grid else D, image.size)
    return Problem([Channel(loss, [Track(image.ravel(), weights, offset)])], matrix)


def _by_column(name: str, values: ArrayLike | None, shape: tuple[int, ...]) -> list[Floats | None]:
    """One array for all columns, or a column for each."""
    array = None if values is None else _checks.numeric(name, values)
    if array is None or array.ndim != 2:
        return [_optional(name, array)] * shape[1]
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}, but y has shape {shape}")
    return [_checks.vector(name, column) for column in array.T]


def _joint(
    signals: NDArray[Any], loss: Contrast, sigmas: ArrayLike | None, weights: Any, offset: Any
) -> Problem:
    shape = signals.shape
    if shape[0] == 1 < shape[1]:
        warn(f"y has shape {shape}, and each column is a signal; for one signal, pass y[0]", UserWarning)
    losses = [loss._in_column(column) for column in range(shape[1])]
    if sigmas is not None:
        sigmas = _checks.finite_vector("sigma", sigmas, shape[1], "y has {} columns")
        _checks.require("sigma", sigmas, sigmas > 0, "be positive")
        losses = [scales.with_sigma(*pair) for pair in zip(losses, sigmas, strict=True)]
    columns = zip(
        signals.T, _by_column("weights", weights, shape), _by_column("offset", offset, shape), strict=True
    )
    return Problem([Channel(own, [Track(*column)]) for own, column in zip(losses, columns, strict=True)])

"""Where a binary contrast's linear predictor changes from one class to the other."""

from collections.abc import Callable

import numpy as np

from adaridge._checks import Floats
from adaridge._plugins.binding import checked_terms
from adaridge._plugins.interfaces import Contrast

# Where the cut is looked for: from 1e-3 to 1e3 on both sides of 0.
_GRID = np.concatenate([-np.geomspace(1e3, 1e-3, 25), [0.0], np.geomspace(1e-3, 1e3, 25)])
_HALVINGS = 60


def _predictions(contrast: Contrast, eta: Floats) -> Floats:
    with np.errstate(all="ignore"):
        values = contrast.inverse_link(eta)
    return values[:, -1] if values.ndim == 2 else values


def predicts_shares(contrast: Contrast) -> bool:
    """Whether the inverse link gives the mean of a y that is 0 or 1."""
    values = _predictions(contrast, _GRID)
    return contrast._link is not None or not ((values < 0) | (values > 1)).any()


def margins(contrast: Contrast, eta: Floats) -> Floats:
    """``eta`` from the cut on, so that it is positive for the second class."""

    def by_link(at: Floats) -> Floats:
        return _predictions(contrast, at) - 0.5

    def by_loss(at: Floats) -> Floats:
        first, second = (checked_terms(contrast, np.full(len(at), y), at)[0] for y in (0.0, 1.0))
        with np.errstate(invalid="ignore"):
            return first - second

    cut, direction = _crossing(by_link if predicts_shares(contrast) else by_loss)
    return direction * (eta - cut)


def _crossing(preference: Callable[[Floats], Floats]) -> tuple[float, float]:
    """The zero nearest to 0, and the sign of the slope there."""
    signs = np.sign(preference(_GRID))
    grid, signs = _GRID[np.abs(signs) == 1], signs[np.abs(signs) == 1]
    changes = np.flatnonzero(signs[1:] != signs[:-1])
    if not len(changes):
        raise ValueError("the contrast never prefers one class and then the other, so it cannot classify")
    place = changes[np.argmin(np.abs(grid[changes]))]
    (low, high), direction = grid[place : place + 2], signs[place + 1]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if (side := direction * preference(np.array([middle]))[0]) == 0:
            break
        low, high = (low, middle) if side > 0 else (middle, high)
    return float(middle), float(direction)

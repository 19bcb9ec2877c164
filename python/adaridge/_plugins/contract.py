"""Trials of what a contrast must do. A breach raises AssertionError."""

import pickle
from typing import Any, TypeVar

import numpy as np

from adaridge._checks import Floats
from adaridge._plugins import binding, scales
from adaridge._plugins.interfaces import Contrast, PenaltyMatrix, label

_Plugin = TypeVar("_Plugin", Contrast, PenaltyMatrix)
# A fit this many units of eta from the start has a much wider scale than the start has.
_POOR_FIT = 3.0
# Two scales whose gradients differ by less than this share are too close to compare.
_DISTINCT = 0.3
# Steps of finite differences, as a share of eta and with the least eta that they assume. The second is for
# a loss whose scale is far below eta, or below 1.
_STEPS = ((1e-5, 1.0), (1e-10, 1e-3))
OWN_TERM = (
    "leaves the scale's own term out of its value, or has it wrong, so fits at different scales cannot be "
    "compared; add that part of -2 log-likelihood, which is 2 * log(sigma) for a loss of (y - eta) / sigma"
)


def demand(holds: Any, plugin: Contrast | PenaltyMatrix, fault: str) -> None:
    if not holds:
        raise AssertionError(f"{label(plugin)} {fault}")


def pickled(plugin: _Plugin) -> _Plugin:
    try:
        copy: _Plugin = pickle.loads(pickle.dumps(plugin))
    except Exception as error:
        raise AssertionError(
            f"{label(plugin)} does not pickle, so it cannot reach workers: {error}"
        ) from error
    return copy


def terms(contrast: Contrast, y: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
    """The value, gradient and curvature, of shapes (n,), (n, k) and (n, k, k) even for one predictor."""
    given = eta.copy()
    value, gradient, curvature = (term.copy() for term in binding.checked_terms(contrast, y, given))
    demand(np.array_equal(given, eta), contrast, "changes eta in place")
    gradient = gradient.reshape(len(eta), -1)
    if curvature.ndim < 3:
        curvature = np.where(np.eye(gradient.shape[1]), curvature.reshape(len(eta), -1, 1), 0.0)
    return value, gradient, curvature


def table(contrast: Contrast, y: Floats, eta: Floats) -> Floats:
    """All the terms of a row, side by side."""
    return np.column_stack([term.reshape(len(eta), -1) for term in terms(contrast, y, eta)])


def shifted(eta: Floats, predictor: int, by: Floats | float) -> Floats:
    columns = eta.reshape(len(eta), -1).copy()
    columns[:, predictor] += by
    return columns.reshape(eta.shape)


def must_be_convex(contrast: Contrast, y: Floats) -> bool:
    """A kernel gives the search a curvature of its own in the place of the true one."""
    return contrast.convex and contrast._compiled_kernel(y, None) is None


def bends_down(curvature: Floats) -> Any:
    """The rows whose finite curvature is negative in some direction, by more than rounding explains."""
    finite = np.where(np.isfinite(curvature).all(axis=(1, 2), keepdims=True), curvature, 0.0)
    return np.linalg.eigvalsh(finite)[:, 0] < -1e-12 * np.maximum(np.abs(finite).max(axis=(1, 2)), 1)


def place(y: Floats, eta: Floats, row: int) -> str:
    return f"y = {y[row]}, eta = {format(eta[row], 'g' if eta.ndim == 1 else '')}"


def check_terms(contrast: Contrast, y: Floats, eta: Floats) -> None:
    here = table(contrast, y, eta)
    inside = ~np.isposinf(here[:, 0])
    demand(inside.any() and np.isfinite(here[inside]).all(), contrast, "returns NaN or infinity")
    _check_derivatives(contrast, y, eta, inside)
    demand(
        not (must_be_convex(contrast, y) and bends_down(terms(contrast, y, eta)[2])[inside].any()),
        contrast,
        "has a negative curvature, so it is not convex; if that is meant, set convex = False",
    )
    moved = table(contrast, y, (eta.T + np.arange(len(eta)) % 2).T)
    demand(
        np.allclose(moved[::2], here[::2], equal_nan=True),
        contrast,
        "lets one row's eta change another's loss",
    )
    demand(
        np.array_equal(table(pickled(contrast), y, eta), here, equal_nan=True),
        contrast,
        "differs after pickling",
    )
    shape = np.shape(contrast.inverse_link(eta.copy()))
    # Several predictors may give another number of predictions, as the classes of a multinomial do.
    kept = shape == eta.shape if eta.ndim == 1 else shape[:1] == eta.shape[:1]
    demand(kept, contrast, "has an inverse_link that changes the shape")


def _check_derivatives(contrast: Contrast, y: Floats, eta: Floats, inside: Any) -> None:
    for k, column in enumerate(eta.reshape(len(eta), -1).T):
        for order, name in [(0, "gradient"), (1, "curvature")]:
            steps = [share * np.maximum(np.abs(column), least) for share, least in _STEPS]
            (claimed, found, wrong), finer = (_compared(contrast, y, eta, k, order, step) for step in steps)
            wrong &= finer[2] & inside
            other, row = np.unravel_index(wrong.argmax(), wrong.shape)
            entry = "" if eta.ndim == 1 else f" in entry {[int(other), k] if order else k}"
            demand(
                not wrong.any(),
                contrast,
                f"has a {name} of {claimed[other, row]:g}{entry} at {place(y, eta, int(row))}, but finite "
                f"differences give {found[other, row]:g}",
            )


def _compared(
    contrast: Contrast, y: Floats, eta: Floats, k: int, order: int, step: Floats
) -> tuple[Floats, Floats, Any]:
    """A term's derivative in predictor k as claimed and by differences, and where the two disagree."""
    below, here, above = (terms(contrast, y, shifted(eta, k, shift * step)) for shift in (-1, 0, 1))
    before, at, after, claimed = (
        term.reshape(len(eta), -1).T
        for term in (below[order], here[order], above[order], here[order + 1][..., k])
    )
    # A derivative lies between its one-sided differences, even at a kink.
    low, high = np.sort([(at - before) / step, (after - at) / step], axis=0)
    slack = 1e-4 * np.abs(claimed) + 1e-6 + 1e-14 * np.abs(at) / step
    return claimed, (low + high) / 2, (claimed < low - slack) | (claimed > high + slack)


def calibrated(contrast: Contrast, y: Floats, eta: Floats) -> Contrast:
    return scales.calibrated(contrast, y, eta, np.ones(len(y)))


def check_own_term(contrast: Contrast, y: Floats, start: Floats, unit: float) -> None:
    """Under a likelihood each of two scales suits some row better. Without its term, the wider wins all."""
    fits = [start, shifted(start, 0, _POOR_FIT * unit)]
    if contrast._scale_is_sigma or not np.isfinite(terms(contrast, y, fits[1])[0]).all():
        return
    narrow, wide = (
        np.vstack([table(own, y, eta) for eta in fits])
        for own in (calibrated(contrast, y, fit) for fit in fits)
    )
    pulls = [np.abs(own[:, 1]).mean() for own in (narrow, wide)]
    if min(pulls) < (1 - _DISTINCT) * max(pulls):
        gains = narrow[:, 0] - wide[:, 0]
        demand((gains < 0).any() and (gains > 0).any(), contrast, OWN_TERM)

"""Checks for plugin authors to call from their own tests. Each raises AssertionError naming the fault."""

import pickle
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from adaridge import _checks
from adaridge._checks import Floats
from adaridge._plugins import binding, building
from adaridge._plugins.interfaces import Contrast, PenaltyMatrix, PluginError, label
from adaridge._plugins.registry import resolve_contrast, resolve_matrix

__all__ = ["check_contrast", "check_penalty_matrix"]

_Plugin = TypeVar("_Plugin", Contrast, PenaltyMatrix)


def check_contrast(
    contrast: str | Contrast | type[Contrast], y: ArrayLike | None = None, eta: ArrayLike | None = None
) -> None:
    """Check a contrast's shapes, derivatives, convexity and pickling.

    Parameters
    ----------
    contrast : str, Contrast or subclass of Contrast
    y : array_like, optional
        Valid responses. By default the first that it accepts, with a finite loss, of normal values,
        counts, positive values, zeros and ones, fractions, and signs.
    eta : array_like, optional
        Where to check, one value a row. By default around the contrast's starting value.
    """
    plugin = resolve_contrast(contrast)
    try:
        response = _accepted_response(plugin) if y is None else binding.response(plugin, y, None)
        start = binding.starting_value(plugin, response, np.ones(len(response)), None)
        if eta is None:
            places = start + np.random.default_rng(1).uniform(-2, 2, len(response))
        else:
            places = _checks.finite_vector("eta", eta, len(response), "y has length {}")
        _check_terms(plugin, response, places)
    except PluginError as error:
        raise AssertionError(str(error)) from error


def check_penalty_matrix(
    matrix: str | PenaltyMatrix | type[PenaltyMatrix], sizes: Iterable[int] = (4, 9, 100)
) -> None:
    """Check a penalty matrix's shape, values, repeatability and pickling.

    Parameters
    ----------
    matrix : str, PenaltyMatrix or subclass of PenaltyMatrix
    sizes : iterable of int
        The numbers of coefficients to build it for.
    """
    plugin = resolve_matrix(matrix)
    for size in sizes:
        try:
            first, *others = (building.build_matrix(own, size) for own in (plugin, plugin, _pickled(plugin)))
        except (PluginError, TypeError) as error:
            raise AssertionError(str(error)) from error
        _demand(first.nnz > 0, plugin, f"penalises nothing at size {size}")
        for other, when in zip(others, ["when it is built again", "after pickling"], strict=True):
            _demand(first.shape == other.shape and (first != other).nnz == 0, plugin, f"differs {when}")


def _demand(holds: Any, plugin: Contrast | PenaltyMatrix, fault: str) -> None:
    if not holds:
        raise AssertionError(f"{label(plugin)} {fault}")


def _pickled(plugin: _Plugin) -> _Plugin:
    try:
        copy: _Plugin = pickle.loads(pickle.dumps(plugin))
    except Exception as error:
        raise AssertionError(
            f"{label(plugin)} does not pickle, so it cannot reach workers: {error}"
        ) from error
    return copy


def _accepted_response(contrast: Contrast) -> Floats:
    rng = np.random.default_rng(0)
    normal, uniform = rng.standard_normal(200), rng.random(200)
    for y in [normal, rng.poisson(3, 200), np.exp(normal), uniform.round(), uniform, np.sign(normal)]:
        try:
            response = binding.response(contrast, y, None)
            eta = np.full(200, binding.starting_value(contrast, response, np.ones(200), None))
        except ValueError:
            continue
        value, _, curvature = binding.checked_terms(contrast, response, eta)
        if np.isfinite(value).all() and not (curvature < 0).any():
            return response
    raise AssertionError(
        f"{label(contrast)} refuses every usual response, or gives NaN or a negative curvature for it; "
        "if it is convex and needs another, pass y"
    )


def _check_terms(contrast: Contrast, y: Floats, eta: Floats) -> None:
    def terms(eta: Floats, plugin: Contrast = contrast) -> Floats:
        given = eta.copy()
        answer = np.array(binding.checked_terms(plugin, y, given))
        _demand(np.array_equal(given, eta), contrast, "changes eta in place")
        return answer

    here = terms(eta)
    inside = ~np.isposinf(here[0])
    _demand(inside.any() and np.isfinite(here[:, inside]).all(), contrast, "returns NaN or infinity")
    _demand((here[2, inside] >= -1e-12).all(), contrast, "has a negative curvature, so it is not convex")
    step = 1e-5 * np.maximum(np.abs(eta), 1)
    with np.errstate(invalid="ignore"):
        slopes = [(terms(eta + shift) - here) / shift for shift in (-step, step)]
        for order, name in [(1, "gradient"), (2, "curvature")]:
            # A convex loss's derivative lies between its one-sided differences, even at a kink.
            low, high = np.sort([slope[order - 1] for slope in slopes], axis=0)
            slack = 1e-4 * np.abs(here[order]) + 1e-6 + 1e-14 * np.abs(here[order - 1]) / step
            wrong = inside & ((here[order] < low - slack) | (here[order] > high + slack))
            row = int(wrong.argmax())
            _demand(
                not wrong.any(),
                contrast,
                f"has a {name} of {here[order, row]:g} at y = {y[row]}, eta = {eta[row]:g}, but finite "
                f"differences give {(low[row] + high[row]) / 2:g}",
            )
    moved = terms(eta + (np.arange(len(eta)) % 2))
    _demand(
        np.allclose(moved[:, ::2], here[:, ::2], equal_nan=True),
        contrast,
        "lets one row's eta change another's loss",
    )
    _demand(
        np.array_equal(terms(eta, _pickled(contrast)), here, equal_nan=True),
        contrast,
        "differs after pickling",
    )
    _demand(
        np.shape(contrast.inverse_link(eta.copy())) == eta.shape,
        contrast,
        "has an inverse_link that changes the shape",
    )

"""Checks for plugin authors to call from their own tests. Each raises AssertionError naming the fault."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from adaridge import _checks
from adaridge._checks import Floats
from adaridge._plugins import binding, building, contract, hazards
from adaridge._plugins.interfaces import Contrast, PenaltyMatrix, PluginError, label
from adaridge._plugins.registry import resolve_contrast, resolve_matrix
from adaridge._warnings import PluginWarning, warn

__all__ = ["check_contrast", "check_penalty_matrix"]

_ROWS = 200


def check_contrast(
    contrast: str | Contrast | type[Contrast],
    y: ArrayLike | None = None,
    eta: ArrayLike | None = None,
    *,
    strict: bool = False,
) -> None:
    """Check a contrast's shapes, derivatives, convexity, scale and pickling.

    Parameters
    ----------
    contrast : str, Contrast or subclass of Contrast
    y : array_like, optional
        Valid responses. By default the first that it accepts, with a finite loss, of normal values,
        counts, positive values, zeros and ones, fractions, signs, and some tables of two columns.
    eta : array_like, optional
        Where to check the derivatives: a value for each row and predictor. By default around the
        contrast's starting value.
    strict : bool
        Raise in the place of the warnings below.

    Raises
    ------
    AssertionError
        If the contrast breaks its contract.

    Warns
    -----
    PluginWarning
        Of a kink, of an answer that depends on the units of y, and of overflow at a large ``eta``.
        The searches run with such a loss. Each warning says how to mend it.
    """
    plugin = resolve_contrast(contrast)
    contract.demand(plugin._sums_over_rows, plugin, "is no sum over rows, so it cannot be checked")
    try:
        if y is None:
            response = _accepted_response(plugin)
        else:
            plugin, encoded = plugin._encoded(y)
            response = binding.response(plugin, encoded, None)
        start = _start(plugin, response)
        noise = np.random.default_rng(1).uniform(-2, 2, start.shape)
        places = start + noise if eta is None else _given_places(eta, start)
        with np.errstate(all="ignore"):
            contract.check_terms(plugin, response, places)
            unit = float(np.std(response) or 1) if hazards.is_of_residual(plugin, response, start) else 1.0
            fitted = contract.calibrated(plugin, response, start)
            if fitted is not plugin:
                contract.check_terms(fitted, response, start + unit * noise if eta is None else places)
                contract.check_own_term(plugin, response, start, unit)
            advice = [
                _advice(lambda: hazards.kink(fitted, response, start, unit)),
                _advice(lambda: hazards.units(plugin, response, start, unit)),
                _advice(lambda: hazards.overflow(fitted, response, start)),
            ]
    except PluginError as error:
        raise AssertionError(str(error)) from error
    found = [text for text in advice if text]
    contract.demand(not (strict and found), plugin, ".\nIt also ".join(found))
    for text in found:
        warn(f"{label(plugin)} {text}", PluginWarning)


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
            first, *others = (
                building.build_matrix(own, size) for own in (plugin, plugin, contract.pickled(plugin))
            )
        except (PluginError, TypeError) as error:
            raise AssertionError(str(error)) from error
        contract.demand(first.nnz > 0, plugin, f"penalises nothing at size {size}")
        for other, when in zip(others, ["when it is built again", "after pickling"], strict=True):
            contract.demand(
                first.shape == other.shape and (first != other).nnz == 0, plugin, f"differs {when}"
            )


def _advice(trial: Callable[[], str | None]) -> str | None:
    try:
        return trial()
    except (ArithmeticError, ValueError) as error:
        return (
            f"fails far from its start, or in other units of y, with {type(error).__name__}: {error}. "
            "Return an infinite value where eta is impossible, and refuse a y in check_response"
        )


def _start(contrast: Contrast, y: Floats) -> Floats:
    levels = binding.starting_levels(contrast, y, np.ones(len(y)), None)
    return binding.linear_predictor(np.tile(levels, (len(y), 1)), None)


def _given_places(eta: ArrayLike, start: Floats) -> Floats:
    if start.ndim == 1:
        return _checks.finite_vector("eta", eta, len(start), "y has length {}")
    places = _checks.finite("eta", _checks.native(_checks.numeric("eta", eta)))
    if places.shape != start.shape:
        raise ValueError(f"eta has shape {places.shape}, but the rows and predictors are {start.shape}")
    return places


def _usual_responses() -> Iterator[ArrayLike]:
    rng = np.random.default_rng(0)
    normal, uniform, counts = rng.standard_normal(_ROWS), rng.random(_ROWS), rng.poisson(3, _ROWS)
    yield from [normal, counts, np.exp(normal), uniform.round(), uniform, np.sign(normal)]
    # A time with its event, successes with failures and with trials, and two measurements.
    more = rng.poisson(3, _ROWS) + 1
    for pair in [(np.exp(normal), uniform.round()), (counts, more), (counts, counts + more)]:
        yield np.column_stack(pair)
    yield rng.standard_normal((_ROWS, 2))


def _accepted_response(contrast: Contrast) -> Floats:
    causes = []
    for y in _usual_responses():
        try:
            response = binding.response(contrast, y, None)
            value, _, curvature = contract.terms(contrast, response, _start(contrast, response))
        except (ValueError, IndexError) as error:
            causes.append(error)
            continue
        concave = contract.must_be_convex(contrast, response) and contract.bends_down(curvature).any()
        if np.isfinite(value).all() and not concave:
            return response
    if breach := next((cause for cause in causes if isinstance(cause, PluginError)), None):
        raise breach
    raise AssertionError(
        f"{label(contrast)} refuses every usual response, or gives NaN or a negative curvature for it; "
        "if it needs another, pass y, and if it is not convex, set convex = False"
    ) from (causes[0] if causes else None)

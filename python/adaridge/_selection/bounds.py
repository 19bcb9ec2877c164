"""Bounds on coefficients, as users give them."""

from typing import Any

import numpy as np

from adaridge import _checks
from adaridge._checks import Floats, Indices
from adaridge._designs.design import Design


def checked_bounds(bounds: Any, design: Design, forced: Indices) -> Floats | None:
    """The lowest and the highest coefficient of each column, in a row. None if nothing is bounded."""
    if bounds is None:
        return None
    if (
        not isinstance(bounds, tuple | list | np.ndarray)
        or getattr(bounds, "ndim", 1) == 0
        or len(bounds) != 2
    ):
        raise ValueError("bounds must be a pair (lower, upper), each a number, one for each column, or None")
    lower, upper = _side("lower", bounds[0], design, -np.inf), _side("upper", bounds[1], design, np.inf)
    excludes_zero = (lower > 0) | (upper < 0)
    excludes_zero[forced] = False
    for wrong, cause in [
        ((lower > upper) | (lower == np.inf) | (upper == -np.inf), "which no coefficient meets"),
        (excludes_zero, "which excludes 0, so the column cannot be left out; name it in force"),
    ]:
        if wrong.any():
            j = int(wrong.argmax())
            name = j if design.names is None else repr(design.names[j])
            raise ValueError(f"bounds of column {name} are ({lower[j]:g}, {upper[j]:g}), {cause}")
    return np.column_stack([lower, upper]) if np.isfinite([lower, upper]).any() else None


def _side(side: str, given: Any, design: Design, open_end: float) -> Floats:
    argument = f"the {side} side of bounds"
    if isinstance(given, str) or not hasattr(given, "__len__") or getattr(given, "shape", None) == ():
        given = [given] * design.naming.count
    items = [open_end if item is None else item for item in design.naming.per_column(argument, given)]
    values = np.asarray(_checks.numeric(argument, items), dtype=np.float64)
    if values.ndim != 1 or np.isnan(values).any():
        raise ValueError(f"{argument} must hold a number for each column; for no bound, use None or infinity")
    # Covariates have no bounds.
    return np.append(values, np.full(design.columns - len(values), open_end))

"""What a plugin need not declare, because a few calls show it."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from adaridge._checks import Floats, Indices
from adaridge._plugins import binding
from adaridge._plugins.interfaces import Contrast, PluginError, label

# Rows that are enough to show a habit.
_SAMPLE = 2000
# A row's best eta must lie within this many units of the link of its y, in this share of the rows.
_NEAR, _NEARLY_ALL = 0.05, 0.9
# A scale's log moves by this much, twice. Any floor on the scale shows by then, and nothing overflows.
_PLUNGE = 40.0
# A level and its scale are among this many first predictors.
_LEADING = 3


@dataclass(frozen=True, slots=True)
class Habits:
    """How a contrast behaves.

    ``takes_any_rows`` is False if it holds arrays that go with the rows of y. ``link`` is ``"identity"`` or
    ``"log"`` if a row's best eta is that function of its y. ``mean_curvature`` is set for a loss that
    is straight between kinks: it is the curvature that the loss has on average. ``bottomless`` says that the
    loss of one value falls without end, as where a predictor is a scale that can shrink to 0.
    """

    takes_any_rows: bool
    link: str | None
    mean_curvature: float | None = None
    bottomless: bool = False


def declared(contrast: Contrast) -> Habits:
    """The habits of a contrast with a kernel."""
    return Habits(True, contrast._link)


def probe(contrast: Contrast, y: Floats, eta: Floats, usable: Indices) -> Habits:
    """Find the habits of a plugin near ``eta``, and refuse it if its gradient is wrong."""
    whole = binding.checked_terms(contrast, y, binding.read_only(eta))
    rows = usable[:: len(usable) // _SAMPLE + 1]
    any_rows = _agrees_on(contrast, y, eta, np.append(rows[::-1], rows[0]), whole)
    seen, places = (rows, np.arange(len(rows))) if any_rows else (np.arange(len(y)), rows)
    y, eta = binding.read_only(y[seen]), eta[seen]
    binding.check_gradient(contrast, y, eta)
    if eta.ndim > 1:
        return Habits(any_rows, None, bottomless=y.ndim == 1 and _is_bottomless(contrast, y, eta))

    def gradient(at: Floats) -> Floats:
        moved = eta.copy()
        moved[places] = at
        return binding.checked_terms(contrast, y, moved)[1][places]

    bend = None if whole[2][rows].any() else mean_curvature(contrast, y, eta)
    return Habits(any_rows, _link(y[places], gradient) if y.ndim == 1 else None, bend)


def _is_bottomless(contrast: Contrast, y: Floats, eta: Floats) -> bool:
    """With one predictor at y itself, whether another one lowers the loss as much in each further step."""
    for level, scale in itertools.permutations(range(min(eta.shape[1], _LEADING)), 2):
        for step in (-_PLUNGE, _PLUNGE):
            moved, values = eta.copy(), []
            moved[:, level] = y
            for _ in range(3):
                values.append(binding.checked_terms(contrast, y, moved.copy())[0])
                moved[:, scale] += step
            with np.errstate(invalid="ignore"):
                first, second = values[0] - values[1], values[1] - values[2]
                if ((first > 1) & (second > first / 2)).all():
                    return True
    return False


def mean_curvature(contrast: Contrast, y: Floats, eta: Floats) -> float | None:
    """For -2 log-likelihood it is half the variance of the gradient."""
    return float(np.mean(binding.checked_terms(contrast, y, eta)[1] ** 2)) / 2 or None


def _agrees_on(contrast: Contrast, y: Floats, eta: Floats, rows: Indices, whole: list[Floats]) -> bool:
    try:
        part = binding.checked_terms(contrast, binding.read_only(y[rows]), eta[rows])
    except Exception:
        # The same call on all rows has passed, so the fault lies in their number.
        return False
    pairs = zip(part, whole, strict=True)
    return all(np.allclose(own, other[rows], rtol=1e-9, atol=0, equal_nan=True) for own, other in pairs)


def _link(y: Floats, gradient: Callable[[Floats], Floats]) -> str | None:
    def turns_at(levels: Floats, unit: float, counted: Any) -> bool:
        below, above = (gradient(levels + shift * unit)[counted] for shift in (-_NEAR, _NEAR))
        return bool(np.mean((below <= 0) & (above >= 0) & (below < above)) >= _NEARLY_ALL)

    deviations, positive = np.abs(y - np.median(y)), y > 0
    if turns_at(y, float(np.median(deviations) or deviations.mean() or 1.0), slice(None)):
        return "identity"
    if y.min() >= 0 and positive.any() and turns_at(np.log(np.where(positive, y, 1)), 1.0, positive):
        return "log"
    return None


def takes_columns(contrast: Contrast, y: Any) -> bool:
    """Whether the columns of ``y`` are one response, and not a signal each."""
    unchecked = type(contrast).check_response is Contrast.check_response
    table = binding.read_only(np.asarray(y[:_SAMPLE] if unchecked else y, dtype=float))
    complete = np.asarray(np.isfinite(table).all(axis=1))
    if not complete.all():
        table = binding.read_only(np.where(complete[:, None], table, table[complete.argmax()]))
    column = table[:, 0]
    if unchecked:
        if not _evaluates(contrast, column) and _evaluates(contrast, table):
            raise PluginError(
                f"{label(contrast)} seems to take a y of several columns; say so by overriding check_response"
            )
        return False
    if not _accepts(contrast, table):
        # The same question of a single column tells a wrong shape from a wrong value.
        return not _accepts(contrast._in_column(0), column)
    if contrast._compiled_kernel(table, None) is not None or not _accepts(contrast._in_column(0), column):
        return True
    # A check of the values alone passes any shape, so the loss itself must tell.
    return _evaluates(contrast, table)


def _accepts(contrast: Contrast, y: Floats) -> bool:
    try:
        contrast.check_response(y)
    except Exception:
        # This is only a question. A true fault is raised again when y is checked in earnest.
        return False
    return True


def _evaluates(contrast: Contrast, y: Floats) -> bool:
    try:
        levels = binding.starting_levels(contrast, y, np.ones(len(y)), None)
        binding.checked_terms(contrast, y, binding.linear_predictor(np.tile(levels, (len(y), 1)), None))
    except Exception:
        return False
    return True

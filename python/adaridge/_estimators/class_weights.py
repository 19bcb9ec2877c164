"""Weights of classes, which say what matters and add no evidence."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from adaridge import _checks
from adaridge._checks import Floats
from adaridge._selection.weights import warn_unless_counts


def weighted_by_class(
    class_weight: Any, classes: NDArray[Any], codes: Floats, weights: Any, kind: str | None
) -> tuple[Floats, str]:
    """The weights of the rows, and their kind. ``codes`` are NaN in rows that will be dropped."""
    known = ~np.isnan(codes)
    own = np.ones(len(codes)) if weights is None else _checks.vector("sample_weight", weights)
    own = np.where(known, own, 0.0) if len(own) == len(codes) else own
    own = _checks.non_negative_vector("sample_weight", own, len(codes), "X has {} rows")
    places = np.where(known, codes, 0).astype(np.intp)
    totals = np.bincount(places, own, len(classes)).astype(np.float64)
    factors = _factors(class_weight, classes, totals)
    if kind is not None or weights is None:
        return own * factors[places], kind or "sampling"
    warn_unless_counts(own)
    # The rows still count as they did, and the factors act as sampling weights do.
    return own * factors[places] * (totals @ factors) / (totals @ factors**2 or 1.0), "frequency"


def _factors(class_weight: Any, classes: NDArray[Any], totals: Floats) -> Floats:
    if isinstance(class_weight, str) and class_weight == "balanced":
        return np.asarray(totals.sum() / len(classes) / np.where(totals > 0, totals, np.inf))
    if not isinstance(class_weight, dict):
        raise ValueError(f"class_weight must be a dict or 'balanced', not {class_weight!r}")
    labels = classes.tolist()
    # A fold may lack a class, but a stray key beside a class without one is a slip.
    if (strays := [key for key in class_weight if key not in labels]) and not set(labels) <= set(
        class_weight
    ):
        raise ValueError(f"class_weight holds {strays[0]!r}, but the classes are {labels}")
    return np.array([_checks.number("class_weight", class_weight.get(label, 1.0)) for label in labels])

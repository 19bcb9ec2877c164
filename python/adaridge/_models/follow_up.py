"""Survival times and strata, as users hold them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from adaridge import _checks
from adaridge._checks import Floats

# The column of y that holds strata, which then follow the rows through any split.
STRATA = "strata"


def split_response(y: Any) -> tuple[Any, NDArray[Any] | None]:
    """y as an array whose last column is the event, and the strata among its columns."""
    columns = _columns(y)
    if not columns:
        return y, None
    strata = next((read_strata(column) for name, column in columns if name == STRATA), None)
    ordered = [column for name, column in columns if name != STRATA]
    # scikit-survival puts the event first, and makes it boolean.
    if ordered and np.asarray(ordered[0]).dtype == bool and np.asarray(ordered[-1]).dtype != bool:
        ordered.append(ordered.pop(0))
    numbers = [_checks.vector("y", column) for column in ordered]
    if len(lengths := {len(column) for column in numbers}) > 1:
        raise ValueError(f"the columns of y differ in length: {sorted(lengths)}")
    return np.array(numbers).T, strata


def _columns(y: Any) -> list[tuple[Any, Any]]:
    if names := getattr(getattr(y, "dtype", None), "names", None):
        return [(name, y[name]) for name in names]
    if hasattr(y, "columns") and hasattr(y, "to_numpy"):
        return list(y.items() if hasattr(y, "items") else y.to_dict().items())
    if _checks.is_tuple_of_columns(y):
        return list(enumerate(y))
    return []


def check(y: Floats) -> None:
    if y.ndim != 2 or y.shape[1] not in (2, 3):
        raise ValueError(
            "y must have two columns, time and event, or three, start, stop and event, for the cox contrast, "
            f"not shape {y.shape}"
        )
    valid = (y == 0) | (y == 1)
    valid[:, :-1] = True
    _checks.require(
        "y", y, valid, f"hold events of 0 or 1 in its {['second', 'third'][y.shape[1] - 2]} column"
    )
    if y.shape[1] == 3 and (empty := y[:, 0] >= y[:, 1]).any():
        row = int(empty.argmax())
        raise ValueError(
            f"a start must lie before its stop, but y's row {row} runs from {y[row, 0]:g} to {y[row, 1]:g}"
        )
    if not y[:, -1].any():
        raise ValueError("y has no event: every row is censored")


def read_strata(strata: Any) -> NDArray[Any]:
    """A copy of the labels, in a type that sorts."""
    # NumPy would spell a NaN among texts as "nan".
    labels = np.array(strata, dtype=object if isinstance(strata, list | tuple) else None)
    if labels.ndim == 2 and labels.shape[1] == 1:
        labels = labels[:, 0]
    if labels.ndim != 1:
        given = repr(strata) if labels.ndim == 0 else f"an array of shape {labels.shape}"
        raise ValueError(f"strata must hold a label for each row, not {given}")
    if labels.dtype == object:
        missing = np.array([one is None or type(one).__name__ == "NAType" or one != one for one in labels])
        labels = np.array(labels.tolist())
    else:
        missing = labels != labels
    if np.ma.isMaskedArray(strata):
        missing |= np.ma.getmaskarray(strata).ravel()
    if missing.any():
        raise ValueError(f"strata must not be missing, but that of row {missing.argmax()} is")
    if labels.ndim != 1:
        raise ValueError("strata must hold one label for each row; join several into one text")
    return labels


def places_of(labels: NDArray[Any], known: NDArray[Any]) -> NDArray[np.int64]:
    """Where each label stands among those of a fit."""
    found, codes = np.unique(labels, return_inverse=True)
    places = {label: place for place, label in enumerate(known.tolist())}
    if unseen := [label for label in found.tolist() if label not in places]:
        raise ValueError(f"the stratum {unseen[0]!r} was not in the fit, so it has no baseline hazard")
    return np.array([places[label] for label in found.tolist()], np.int64)[codes]

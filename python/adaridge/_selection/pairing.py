"""Rows are paired by position, but pandas users may expect their labels to count."""

from typing import Any

from adaridge import _checks
from adaridge._warnings import warn


def warn_of_shuffled_rows(X: Any, **others: Any) -> None:
    rows: Any = getattr(X, "index", None)
    for name, other in others.items():
        if isinstance(other, tuple) and _checks.is_tuple_of_columns(other):
            warn_of_shuffled_rows(X, **{f"{name}[{place}]": own for place, own in enumerate(other)})
        labels: Any = getattr(other, "index", None)
        if not (hasattr(rows, "symmetric_difference") and hasattr(labels, "symmetric_difference")):
            continue
        if len(rows) == len(labels) and not rows.equals(labels) and set(rows) == set(labels):
            warn(
                f"X and {name} have the same row labels in different orders, and are paired by position; "
                f"to pair them by label, pass {name}.loc[X.index]",
                UserWarning,
            )

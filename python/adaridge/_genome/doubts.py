"""Phenotypes and covariates that would erase the result of an association study."""

import re

import numpy as np

from adaridge._checks import Floats
from adaridge._files.people import PeopleTable

# How surveys mark a missing value: -99, 999, -888, 9998, -99.9.
_CODE = re.compile(r"-?([789])\1+[789]?(\.9+)?")
# Surveys have a few codes, such as for "unknown" and "refused".
_MOST_CODES = 3
# Any other number is a code only among this many values, and this many times their range away.
_FEWEST_LEVELS, _FAR = 20, 3
# A copy in other units differs by rounding alone.
_COPY = 1e-6
# Even repeated measurements of one trait leave more of its variance than this.
LEAST_UNEXPLAINED = 0.01


def missing_codes(values: Floats) -> dict[float, int]:
    """Values far from all others that are repeated or spelled like a code, with their counts."""
    levels, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    places = np.arange(len(levels))
    outer = np.minimum(places, places[::-1]) < _MOST_CODES
    spelled = np.zeros(len(levels), bool)
    spelled[outer] = [_CODE.fullmatch(f"{level:.12g}") is not None for level in levels[outer]]
    suspect = spelled | (outer & (counts > 1) & (len(levels) >= _FEWEST_LEVELS))
    if len(rest := levels[~suspect]) < 2:
        return {}
    gaps = np.maximum(rest[0] - levels, levels - rest[-1])
    found = gaps > np.where(spelled, 1, _FAR) * (rest[-1] - rest[0])
    return dict(zip(levels[found].tolist(), counts[found].tolist(), strict=True))


def unexplained(y: Floats, columns: list[Floats]) -> float:
    """The share of y's variance that least squares on the columns leaves, or 1 if that cannot be told."""
    if len(y) <= 2 * (len(columns) + 1) or not np.ptp(y):
        return 1.0
    X, y = np.column_stack(columns), y - y.mean()
    X = (X - X.mean(axis=0)) / np.where(np.ptp(X, axis=0) > 0, np.ptp(X, axis=0), 1)
    residual = y - X @ np.linalg.lstsq(X.T @ X, X.T @ y, rcond=None)[0]
    return float(residual @ residual / (y @ y))


def is_copy(table: PeopleTable, name: str, trait: Floats) -> bool:
    """Whether a column is the trait in any units or, if it is text, under other labels."""
    both = table.present(name) & (trait == trait)
    if not table.is_text(name) and trait.dtype.kind != "U":
        return unexplained(trait[both], [table.numbers(name)[both]]) < _COPY
    cells, own = np.array(table.columns[name])[both].tolist(), trait[both].tolist()
    return 1 < len(set(cells)) == len(set(own)) == len(set(zip(cells, own, strict=True))) < len(own) / 2

"""Whether values are log2 ratios, linear ratios or depths."""

import re
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
import polars as pl

from adaridge._tables.columns import key
from adaridge._tables.points import Chromosome

Scale: TypeAlias = Literal["log2", "ratio", "depth"]

# About half of all log2 ratios are negative. This share of negative values does not overrule a name.
_STRAY = 0.05
_NAMES: dict[Scale, str] = {
    "log2": r"log2|logr|^lrr$",
    "ratio": r"^(median|copy|depth|linear)?ratio$",
    "depth": r"depth|coverage|^cov$|counts?$|reads$",
}


def scale_of(column: str) -> Scale | None:
    """What a column's name says that its values are."""
    return next((scale for scale, pattern in _NAMES.items() if re.search(pattern, key(column))), None)


def marks_gaps_by_minus_one(ratios: pl.Series) -> bool:
    """As Control-FREEC does. Log2 ratios would have other negative values, or be mostly 0."""
    gaps = ratios == -1
    others = ratios.filter(~gaps).drop_nans()
    return gaps.any() and not (others < 0).any() and 2 * (others > 0).sum() > len(others)


def judge(chromosomes: Sequence[Chromosome], named: Scale | None) -> tuple[Scale, str | None]:
    """What a sample's values are, and if that is a guess, the reason for it."""
    negative = sum(np.count_nonzero(part.values < 0) for part in chromosomes)
    if named is not None and negative <= _STRAY * sum(len(part.values) for part in chromosomes):
        return named, None
    beside_depths = any(part.depth is not None for part in chromosomes)
    # Both signs together mark a CNVkit table whose column has lost its name, as `read_signal` gives it.
    if named == "log2" or (named is None and negative and beside_depths):
        return "log2", None
    if negative:
        return "log2", "some are negative"
    if beside_depths:
        return "log2", "there are depths beside them"
    if not any(part.values.any() for part in chromosomes):
        return "log2", "all are zero"
    return "depth", "none is negative"

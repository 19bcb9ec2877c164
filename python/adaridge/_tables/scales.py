"""Whether values are log ratios, linear ratios, depths or shares of successes."""

import re
from collections.abc import Sequence
from typing import Literal, TypeAlias, cast

import numpy as np
import polars as pl

from adaridge._checks import Floats
from adaridge._tables.headings import key
from adaridge._tables.points import Chromosome

Scale: TypeAlias = Literal["log2", "log10", "ratio", "depth", "share"]

# About half of all log2 ratios are negative. This share of negative values does not overrule a name.
_STRAY = 0.05
# CNVkit's log2 for no coverage.
NO_COVERAGE = -20.0
_NAMES: dict[Scale, str] = {
    "log10": r"log10",
    "log2": r"log2|logr|^lrr$",
    "ratio": r"^(median|copy|depth|linear)?ratio$",
    "depth": r"depth|coverage|^cov$|counts?$|reads$",
}
_ANY_NAME = re.compile("|".join(f"(?P<{scale}>.*?(?:{pattern}))" for scale, pattern in _NAMES.items()))


def scale_of(column: str) -> Scale | None:
    """What a column's name says that its values are."""
    match = _ANY_NAME.match(key(column))
    return cast(Scale, match.lastgroup) if match else None


def log2_of(ratios: Floats) -> Floats:
    return np.asarray(np.log2(np.maximum(ratios, 2.0**NO_COVERAGE)))


def marks_gaps_by_minus_one(ratios: pl.Series) -> bool:
    """As Control-FREEC does. Log2 ratios would have other negative values, or be mostly 0."""
    gaps = ratios == -1
    others = ratios.filter(~gaps).drop_nans()
    return gaps.any() and not (others < 0).any() and 2 * (others > 0).sum() > len(others)


def judge(chromosomes: Sequence[Chromosome], named: Scale | None) -> tuple[Scale, str | None]:
    """What a sample's values are, and if that is a guess, the reason for it."""
    if named in ("log2", "log10"):
        return named, None
    negative = sum(np.count_nonzero(part.values < 0) for part in chromosomes)
    if named is not None and negative <= _STRAY * sum(len(part.values) for part in chromosomes):
        return named, None
    beside_depths = any(part.depth is not None for part in chromosomes)
    # Both signs together mark a CNVkit table whose column has lost its name, as `read_signal` gives it.
    if named is None and negative and beside_depths:
        return "log2", None
    if negative:
        return "log2", "some are negative"
    if beside_depths:
        return "log2", "there are depths beside them"
    if not any(part.values.any() for part in chromosomes):
        return "log2", "all are zero"
    return "depth", "none is negative"

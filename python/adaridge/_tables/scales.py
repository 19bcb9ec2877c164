"""Whether values are log2 ratios, linear ratios or depths."""

import re
from collections.abc import Sequence
from typing import Literal, TypeAlias

from adaridge._tables.columns import key
from adaridge._tables.points import Chromosome

Scale: TypeAlias = Literal["log2", "ratio", "depth"]

_NAMES: dict[Scale, str] = {
    "log2": r"log2|logr|^lrr$",
    "ratio": r"^(median|copy|depth|linear)?ratio$",
    "depth": r"depth|coverage|^cov$|counts?$|reads$",
}


def scale_of(column: str) -> Scale | None:
    """What a column's name says that its values are."""
    return next((scale for scale, pattern in _NAMES.items() if re.search(pattern, key(column))), None)


def judge(chromosomes: Sequence[Chromosome], named: Scale | None) -> tuple[Scale, str | None]:
    """What a sample's values are, and if that is a guess, the reason for it."""
    negative = any(part.values.min() < 0 for part in chromosomes)
    beside_depths = any(part.depth is not None for part in chromosomes)
    # Both signs together mark a CNVkit table whose column has lost its name, as `read_signal` gives it.
    if named == "log2" or (named is None and negative and beside_depths):
        return "log2", None
    if negative:
        return "log2", "some are negative"
    if named is not None:
        return named, None
    if beside_depths:
        return "log2", "there are depths beside them"
    if not any(part.values.any() for part in chromosomes):
        return "log2", "all are zero"
    return "depth", "none is negative"

"""Places that are written in one cell, as chr1:1-10000 or 1:160000."""

import re
from collections.abc import Sequence

import polars as pl

# R writes 100000 as 1e+05.
_NUMBER = r"\d{1,3}(?:,\d{3}){1,4}|\d(?:\.\d{1,4})?e\+(?:0[5-9]|1[0-4])|\d{1,15}"
# A strand or the alleles of a variant may follow.
_REST = r"(?:[:_/>](?:[ACGT]+|[-+*]))*"
_AFTER_COLON = rf"^([\w.|#-]+):({_NUMBER})(?:(?:-|\u2013|\.\.|:|_)({_NUMBER}))?{_REST}$"
# Other marks occur in names of all kinds, so what precedes them must be a chromosome's name.
_AFTER_OTHER = rf"^((?i:chr)\w+?|\d\d?|[XY]|MT)[-_.](\d{{1,15}})(?:[-_.](\d{{1,15}}))?{_REST}$"
# The numbers in times of day and in dates are shorter.
_FEWEST_DIGITS = {_AFTER_COLON: 3, _AFTER_OTHER: 5}


def _matches(cells: Sequence[str], form: str) -> int:
    found = [match for cell in cells if (match := re.match(form, cell))]
    plain = any(
        match[1].lower().startswith("chr") or len(match[3] or match[2]) >= _FEWEST_DIGITS[form]
        for match in found
    )
    return len(found) if plain else 0


def share_of_loci(cells: Sequence[str]) -> float:
    return max(_matches(cells, form) for form in _FEWEST_DIGITS) / max(len(cells), 1)


def parse(cells: pl.Series) -> pl.DataFrame:
    """The chromosome and the first and last number of each cell. A cell that is no place gives nulls."""
    cells = cells.cast(pl.String)
    form = max(_FEWEST_DIGITS, key=lambda form: int(cells.str.contains(form).sum()))
    parts = cells.str.extract_groups(form).struct.unnest()
    first, last = (
        pl.col(group).str.replace_all(",", "", literal=True).cast(pl.Float64).cast(pl.Int64) for group in "23"
    )
    return parts.select(chromosome="1", first=first, last=last)

"""A table's columns as the columns of a design. Text and categories are factors, and booleans are 0 and 1."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from adaridge._checks import Floats
from adaridge._tables.faults import refuse
from adaridge._tables.frames import as_labels, stacked
from adaridge._tables.headings import listing
from adaridge._warnings import warn

# A design is made sparse from this many entries on, if it has this many columns for each of the table's.
_MANY_ENTRIES = 1 << 20
_MANY_LEVELS = 4


def holds_numbers(dtype: pl.DataType) -> bool:
    return dtype.is_numeric() or dtype in (pl.Boolean, pl.Null)


def as_factor(column: pl.Series) -> pl.Series:
    """As text, unless it is an enum, whose levels have an order of their own."""
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Object):
        raise TypeError(f"the column {column.name!r} holds {column.dtype}; leave it out")
    return column if column.dtype == pl.Enum else as_labels(column)


def warn_of_alike_levels(name: str, levels: pl.Series) -> None:
    """They may be slips of typing, or differ in earnest as the genotypes "Aa" and "aa" do."""
    plain = levels.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s|\.$", "")
    if alike := levels.filter(plain.is_duplicated()).to_list():
        warn(
            f"the column {name!r} has levels that differ only in case, spaces or form, kept apart: "
            f"{listing(sorted(sorted(alike), key=str.casefold))}",
            UserWarning,
        )


def _levels(column: pl.Series, advice: str) -> list[str]:
    levels = as_factor(column).drop_nulls().unique().sort().cast(pl.String)
    if 2 * len(levels) > len(column) > 4:
        raise ValueError(
            f"the column {column.name!r} has {len(levels)} different texts in {len(column)} rows, "
            f"too many for a factor; {advice}"
        )
    warn_of_alike_levels(column.name, levels)
    return levels.to_list()


@dataclass(frozen=True)
class Encoding:
    """The table's ``columns``, and the ``levels`` of those that are factors.

    A factor's first level is its baseline, and each of the others has a column of the design.
    """

    columns: Sequence[str]
    levels: Mapping[str, Sequence[str]]

    @classmethod
    def learn(
        cls, columns: Sequence[str], factors: Collection[pl.Series], advice: str = "leave it out"
    ) -> "Encoding":
        """``advice`` is for a column that has too many levels."""
        encoding = cls(columns, {column.name: _levels(column, advice) for column in factors})
        if factors and len(set(names := encoding.names)) < len(names):
            raise ValueError("a column is named like the level of a factor, as in 'site[B]'; rename it")
        return encoding

    @classmethod
    def of(cls, frame: pl.DataFrame) -> "Encoding":
        return cls.learn(frame.columns, [column for column in frame if not holds_numbers(column.dtype)])

    def _names(self, column: str) -> list[str]:
        levels = self.levels.get(column)
        return [column] if levels is None else [f"{column}[{level}]" for level in levels[1:]]

    @property
    def names(self) -> list[str]:
        """The name of each column of the design."""
        return [name for column in self.columns for name in self._names(column)]

    @property
    def sources(self) -> list[str]:
        """For each column of the design, the table's column that it comes from. These are the groups."""
        return [column for column in self.columns for _ in self._names(column)]

    def _codes(self, column: pl.Series) -> Floats:
        """The place of each row's level, or NaN."""
        levels, labels = list(self.levels[column.name]), as_factor(column).cast(pl.String)
        codes = labels.cast(pl.Enum(levels), strict=False).to_physical()
        refuse(codes.is_null() & labels.is_not_null(), column, f"but its levels are {listing(levels)}")
        return codes.cast(pl.Float64).to_numpy()

    def _indicators(self, column: pl.Series) -> Floats:
        codes = self._codes(column)
        return np.where(
            np.isnan(codes), np.nan, codes == np.arange(1, len(self.levels[column.name]))[:, None]
        )

    def _sparse_indicators(self, column: pl.Series) -> Any:
        from scipy.sparse import csc_array

        codes, width = self._codes(column), len(self.levels[column.name]) - 1
        rows = np.flatnonzero((codes != 0) & (width > 0)).astype(np.int32)
        # One NaN in a row is enough, since a factor's columns are used together.
        values, places = codes[rows] * 0 + 1, np.nan_to_num(codes[rows] - 1).astype(np.int32)
        return csc_array((values, (rows, places)), shape=(len(codes), width))

    def matrix(self, frame: pl.DataFrame, numbers: Floats | None = None) -> Any:
        """The design, column by column in memory, with NaN for what is missing. Many levels make it sparse.

        ``numbers`` holds the columns that are no factors, one in each of its rows, if the frame does not.
        """
        if numbers is None:
            numbers = stacked(frame, [name for name in self.columns if name not in self.levels])
        if not self.levels:
            return numbers.T
        rows, width = iter(numbers[:, None]), len(self.sources)
        if width > _MANY_LEVELS * len(self.columns) and width * frame.height > _MANY_ENTRIES:
            from scipy.sparse import csc_array, hstack

            blocks = [
                self._sparse_indicators(frame[name]) if name in self.levels else csc_array(next(rows).T)
                for name in self.columns
            ]
            return hstack(blocks, format="csc")
        parts = [
            self._indicators(frame[name]) if name in self.levels else next(rows) for name in self.columns
        ]
        return np.concatenate(parts).T

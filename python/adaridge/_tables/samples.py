"""A table as samples, each with columns of fixed names and types."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from adaridge._tables.columns import Columns, Wanted, is_known, key, resolve, sample_name
from adaridge._tables.scales import Scale, marks_gaps_by_minus_one, scale_of

UNNAMED_CHROMOSOME = "signal"
# Floats count exactly up to here.
LARGEST_COORDINATE = 2**53
LENGTH = (pl.col("end") - pl.col("start")).cast(pl.Float64)


class RowError(ValueError):
    """A fault in one row. A reader turns the row into a line of its file."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(row, cause)
        self.row, self.cause = row, cause

    def __str__(self) -> str:
        return f"row {self.row} (counted from 0): {self.cause}"


@dataclass(frozen=True)
class Sample:
    """``rows`` has chromosome, start, end and value, and may have weight, gene and depth.

    ``scale`` is what the values are known to be, and ``notes`` tell the user of guesses made in reading.
    """

    name: str
    rows: pl.DataFrame
    weighted_by_length: bool = False
    scale: Scale | None = None
    notes: tuple[str, ...] = ()


def refuse(faulty: pl.Series, cells: pl.Series, cause: str) -> None:
    """Raise for the first faulty row. ``cause`` follows "column 'x' holds 3,"."""
    if faulty.any():
        row = faulty.arg_true()[0]
        raise RowError(row, f"column {cells.name!r} holds {cells[row]!r}, {cause}")


def _series(name: str, column: Any) -> pl.Series:
    if isinstance(column, pl.Series):
        return column.alias(name)
    if isinstance(column, np.ma.MaskedArray):
        column = column.tolist()
    array = np.asarray(column, dtype=object if isinstance(column, list | tuple) else None)
    if array.ndim != 1:
        raise ValueError(f"column {name!r} must be one-dimensional, but it has shape {array.shape}")
    if array.dtype.kind != "O":
        return pl.Series(name, array.astype(array.dtype.newbyteorder("="), copy=False))
    # Going through lists spares pandas users the need for pyarrow.
    items = [None if type(item).__name__ == "NAType" or item != item else item for item in array]
    if any(isinstance(item, str) for item in items):
        return pl.Series(name, [None if item is None else str(item) for item in items], pl.String)
    return pl.Series(name, items, strict=False)


def _index_columns(table: Any, wanted: Wanted) -> list[pl.Series]:
    """The levels of a pandas index that have a role, and the unnamed ones that may tell samples apart."""
    if not hasattr(getattr(table, "index", None), "get_level_values"):
        return []
    asked, names = [name for name in vars(wanted).values() if isinstance(name, str)], table.index.names
    found = []
    for level, name in enumerate(names):
        if name is None and level < len(names) - 1:
            name = f"level_{level}"
        elif not (isinstance(name, str) and (is_known(name) or name in asked)):
            continue
        if name not in table.columns:
            found.append(_series(name, table.index.get_level_values(level)))
    return found


def as_frame(table: Any, wanted: Wanted) -> pl.DataFrame:
    if isinstance(table, pl.LazyFrame):
        return table.collect()
    if isinstance(table, pl.DataFrame):
        return table
    if not isinstance(table, Mapping) and not (hasattr(table, "columns") and hasattr(table, "items")):
        raise TypeError(
            f"table must be a polars or pandas frame or a dict of columns, not {type(table).__name__}; "
            "read_signal reads a file"
        )
    columns = _index_columns(table, wanted) + [_series(str(name), column) for name, column in table.items()]
    if len({column.name for column in columns}) < len(columns):
        raise ValueError("the table has two columns of the same name")
    if len({len(column) for column in columns}) > 1:
        lengths = ", ".join(f"{column.name!r} has {len(column)}" for column in columns)
        raise ValueError(f"the columns differ in length: {lengths}")
    return pl.DataFrame(columns)


def _numeric_columns(frame: pl.DataFrame) -> list[str]:
    """Columns of numbers, and those that a stray word has turned into text."""

    def is_numeric(column: pl.Series) -> bool:
        if column.dtype != pl.String:
            return column.dtype.is_numeric() or column.dtype == pl.Null
        cells = column.drop_nulls().head(1000)
        return 2 * cells.cast(pl.Float64, strict=False).null_count() < len(cells)

    return [column.name for column in frame if is_numeric(column)]


def columns_of(frame: pl.DataFrame, wanted: Wanted) -> Columns:
    if frame.is_empty():
        raise ValueError("the table has no rows")
    return resolve(
        frame.columns, _numeric_columns(frame), lambda name: frame[name].head(100).to_list(), wanted
    )


def _numbers(column: pl.Series) -> pl.Series:
    if not (column.dtype.is_numeric() or column.dtype in (pl.String, pl.Null, pl.Boolean)):
        raise TypeError(f"column {column.name!r} must hold numbers, not {column.dtype}")
    numbers = column.cast(pl.Float64, strict=False)
    if numbers.null_count() > column.null_count():
        refuse(numbers.is_null() & column.is_not_null(), column, "which is not a number")
    return numbers


def _coordinates(column: pl.Series) -> pl.Series:
    if not column.dtype.is_integer():
        column = _numbers(column).fill_nan(None)
        refuse(
            column != column.floor(),
            column,
            "but a coordinate must be a whole number; name signals with the values option",
        )
    least, most = column.to_frame().select(least=pl.first().min(), most=pl.first().max()).row(0)
    if least is not None and not 0 <= least <= most <= LARGEST_COORDINATE:
        refuse(column < 0, column, "but a coordinate must not be negative")
        refuse(column > LARGEST_COORDINATE, column, "which is too large for a coordinate")
    return column.cast(pl.Int64)


def _labels(column: pl.Series) -> pl.Series:
    if column.dtype.is_float():
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return column.cast(pl.String)


def _intervals(frame: pl.DataFrame, columns: Columns, closed: bool) -> tuple[pl.Series, pl.Series]:
    if columns.position is not None:
        # Some arrays put their first probe at 0. It is taken as the first base.
        end = _coordinates(frame[columns.position]).clip(lower_bound=1)
        return end - 1, end
    if columns.start is None:
        start = pl.int_range(frame.height, eager=True)
        groups = [name for name in (columns.sample, columns.chromosome) if name is not None]
        if groups:
            start = frame.select(pl.int_range(pl.len()).over(groups)).to_series()
        return start, start + 1
    start = _coordinates(frame[columns.start])
    if closed:
        start = (start - 1).clip(lower_bound=0)
    if columns.end is None:
        return start, start + 1
    end = _coordinates(frame[columns.end])
    refuse(end < start, end, "which lies before the start")
    return start, end.clip(lower_bound=1) if closed else end


def _are_single_bases(frame: pl.DataFrame, columns: Columns) -> bool:
    """Whether each row ends where it starts, which leaves nothing of a half-open interval."""
    if columns.start is None or columns.end is None:
        return False
    start, end = frame[columns.start], frame[columns.end]
    return all(
        (_coordinates(start[:count]) == _coordinates(end[:count])).all() for count in (100, frame.height)
    )


def _refuse_hidden_samples(frame: pl.DataFrame, columns: Columns) -> None:
    """Rows at one position are averaged, which must not happen to different samples."""
    place = columns.position or columns.start
    if place is None:
        return
    labels = [
        column.name
        for column in frame
        if column.name not in columns.used
        and (column.dtype.is_integer() or column.dtype in (pl.String, pl.Categorical, pl.Enum))
        # Names of probes tell repeats apart too, but each has few rows.
        and 1 < column.n_unique() <= frame.height / 3
    ]
    if not labels:
        return
    keys = [name for name in (columns.sample, columns.chromosome, place) if name is not None]
    placed = frame.drop_nulls(keys)
    repeats = placed.height - placed.n_unique(keys)
    if repeats < max(frame.height / 10, 3):
        return
    for name in labels:
        if placed.height - placed.n_unique([*keys, name]) <= repeats / 4:
            raise ValueError(
                f"{repeats:,} rows repeat a position, and the column {name!r} tells them apart; if it holds "
                "samples, name it with the sample option (--sample), and if not, remove it to average them"
            )


def split(
    frame: pl.DataFrame, columns: Columns, name: str, by_length: bool = False, closed: bool = False
) -> list[Sample]:
    """The samples of a table. ``name`` is for a lone sample that the table does not name.

    ``closed`` says that the intervals count from 1 and include their ends.
    """
    is_seg = key(columns.start or "") == "locstart"
    closed = closed or _are_single_bases(frame, columns)
    notes = ["intervals read as 1-based and closed"] if closed and not is_seg else []
    if columns.chromosome is not None and not columns.coordinates and frame.width > len(columns.used):
        notes.append("no column of positions was found, so rows are numbered")
    start, end = _intervals(frame, columns, closed or is_seg)
    _refuse_hidden_samples(frame, columns)
    chromosome = (
        pl.lit(UNNAMED_CHROMOSOME) if columns.chromosome is None else _labels(frame[columns.chromosome])
    )
    shared = pl.DataFrame({"start": start, "end": end}).select(chromosome.alias("chromosome"), pl.all())
    if columns.weights is not None:
        weights = _numbers(frame[columns.weights]).fill_nan(None)
        refuse((weights < 0) | weights.is_infinite(), weights, "but a weight must be finite and not negative")
        shared = shared.with_columns(weight=weights)
    if columns.gene is not None:
        shared = shared.with_columns(gene=_labels(frame[columns.gene]))
    if columns.depth is not None:
        shared = shared.with_columns(depth=_numbers(frame[columns.depth]))
    by_length = by_length and columns.weights is None
    names = [
        sample_name(column) or (name if len(columns.values) == 1 else column) for column in columns.values
    ]
    if len(set(names)) < len(names):
        names = columns.values
    samples = []
    for column, label in zip(columns.values, names, strict=True):
        values, scale, remarks = _numbers(frame[column]), scale_of(column), tuple(notes)
        if scale == "ratio" and marks_gaps_by_minus_one(values):
            values, remarks = values.set(values == -1, None), (*notes, "ratios of -1 read as missing")
        rows = shared.with_columns(value=values)
        if columns.sample is None:
            samples.append(Sample(label, rows, by_length, scale, remarks))
            continue
        owners = _labels(frame[columns.sample])
        refuse(owners.is_null(), owners, "but each row needs a sample")
        parts = rows.with_columns(sample=owners).partition_by("sample", as_dict=True, include_key=False)
        suffix = f":{label}" if len(names) > 1 else ""
        samples += [
            Sample(f"{owner}{suffix}", part, by_length, scale, remarks) for (owner,), part in parts.items()
        ]
    return samples

"""Frames of polars and pandas, and dicts of columns, as polars frames."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from adaridge._checks import Floats
from adaridge._tables.columns import Wanted
from adaridge._tables.faults import refuse
from adaridge._tables.headings import is_known
from adaridge._tables.survey import Survey

_PREVIEWED = 300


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
    asked, names = [wanted.values, *wanted.roles.values(), *wanted.carried], table.index.names
    found = []
    for level, name in enumerate(names):
        if name is None and level < len(names) - 1:
            name = f"level_{level}"
        elif not (isinstance(name, str) and (is_known(name) or name in asked)):
            continue
        if name not in table.columns:
            found.append(_series(name, table.index.get_level_values(level)))
    return found


def is_table(table: object) -> bool:
    of_pandas = hasattr(table, "items") and hasattr(table, "columns")
    return of_pandas or isinstance(table, pl.DataFrame | pl.LazyFrame | Mapping)


def as_frame(table: Any, wanted: Wanted) -> pl.DataFrame:
    if isinstance(table, pl.LazyFrame):
        return table.collect()
    if isinstance(table, pl.DataFrame):
        return table
    if not is_table(table):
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


def _is_numeric(column: pl.Series) -> bool:
    """Columns of numbers are, and so are those that a stray word has turned into text."""
    if (dtype := column.dtype) != pl.String:
        return dtype.is_numeric() or dtype == pl.Null
    cells = column.drop_nulls().head(1000)
    return 2 * cells.cast(pl.Float64, strict=False).null_count() < len(cells)


def survey_of(frame: pl.DataFrame, file_name: str = "") -> Survey:
    if frame.is_empty():
        raise ValueError("the table has no rows")
    head = frame.head(_PREVIEWED)
    return Survey(
        frame.columns,
        {column.name for column in frame if _is_numeric(column)},
        lambda name: ["" if cell is None else str(cell) for cell in head[name].to_list()],
        lambda names: pl.DataFrame([frame[name] for name in names]),
        file_name=file_name,
    )


def as_numbers(column: pl.Series) -> pl.Series:
    if column.dtype == pl.Float64:
        return column
    if not (column.dtype.is_numeric() or column.dtype in (pl.String, pl.Null, pl.Boolean)):
        raise TypeError(f"column {column.name!r} must hold numbers, not {column.dtype}")
    numbers = column.cast(pl.Float64, strict=False)
    if numbers.null_count() > column.null_count():
        refuse(numbers.is_null() & column.is_not_null(), column, "which is not a number")
    return numbers


def stacked(frame: pl.DataFrame, names: Sequence[str]) -> Floats:
    """One of the columns in each row. A missing value is NaN."""
    return np.array([as_numbers(frame[name]).to_numpy() for name in names]).reshape(len(names), frame.height)


def as_labels(column: pl.Series) -> pl.Series:
    if column.dtype.is_float():
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return column.cast(pl.String)

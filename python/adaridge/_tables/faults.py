"""Errors that point at a row."""

import polars as pl


class RowError(ValueError):
    """A fault in one row. A reader turns the row into a line of its file."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(row, cause)
        self.row, self.cause = row, cause

    def __str__(self) -> str:
        return f"row {self.row} (counted from 0): {self.cause}"


def cell_error(row: int, column: str, cell: object, cause: str) -> RowError:
    """``cause`` follows "column 'x' holds 3,"."""
    content = "is empty" if cell is None or cell == "" else f"holds {cell!r:.80}"
    return RowError(row, f"column {column!r} {content}, {cause}")


def refuse(faulty: pl.Series, cells: pl.Series, cause: str) -> None:
    """Raise for the first faulty row."""
    if faulty.any():
        row = faulty.arg_true()[0]
        raise cell_error(row, cells.name, cells[row], cause)

"""The cells of a text table, by a fast way for clean files and a careful way for the rest."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import polars as pl

from adaridge._checks import Floats
from adaridge._files import numbers
from adaridge._files.content import MOST_COLUMNS, Content, LineError, decode, too_many_columns
from adaridge._files.layout import BLANK, BLANK_IN_ONE_COLUMN, Layout, are_remarks, cells_of
from adaridge._tables.faults import RowError, cell_error
from adaridge._warnings import warn

_QUOTED = r'"(?:[^"]|"")*"'
# Each column costs polars as much as some hundred cells do. Beyond this many columns, their cells are parsed
# in one piece; and with fewer rows than this, such a table is read faster by the careful way.
_MANY = 400


@dataclass(frozen=True)
class Table:
    """``lines`` holds each row's line, or the first row's if the others follow without a break.

    Many columns of values may be in ``block``, one in each of its rows, and not in the frame.
    """

    frame: pl.DataFrame
    lines: pl.Series | int
    block: Floats | None = None

    def line(self, row: int) -> int:
        return self.lines + row if isinstance(self.lines, int) else int(self.lines[row])

    @contextmanager
    def naming_lines(self) -> Iterator[None]:
        """Turn an error about a row into one about its line."""
        try:
            yield
        except RowError as error:
            raise LineError(self.line(error.row), error.cause) from None


def numbered_lines(content: Content, quietly: bool = False, blank: str = BLANK) -> pl.DataFrame:
    """The ``line`` and ``text`` of all lines that are not blank."""
    text = (
        pl.Series("text", [decode(content.data[:], quietly)]).str.split("\n").explode().str.strip_suffix("\r")
    )
    return text.to_frame().with_row_index("line", offset=1).filter(~pl.col("text").str.contains(blank))


def _read_clean(content: Content, layout: Layout, types: dict[str, type[pl.DataType]]) -> Table | None:
    try:
        frame = pl.read_csv(
            content.path or content.data[:],
            has_header=False,
            separator=layout.separator,
            quote_char=None,
            skip_lines=layout.skipped,
            schema={name: types.get(name, pl.String) for name in layout.names},
            glob=False,
        )
    except pl.exceptions.PolarsError:
        return None
    if frame[:, -1].has_nulls():
        return None
    # A remark with as many cells as a row passes for one if its numbers fit.
    for name, kind in {layout.names[0]: None, **types}.items():
        if kind is None:
            if frame[name].str.starts_with("#").any():
                return None
        elif kind == pl.String:
            labels = frame[name].rle().struct.field("value")
            if (
                labels.str.contains(r'^[\s#"]|\s$|^\d+[.,]0+$').any()
                or numbers.without_missing(labels).has_nulls()
            ):
                return None
    return Table(frame, layout.skipped + 1)


def _join_quoted_breaks(lines: pl.DataFrame, separator: str, width: int) -> pl.DataFrame:
    """A quoted cell may go on over several lines."""
    text = pl.col("text")
    if not lines["text"].str.contains('"', literal=True).any():
        return lines
    odd = text.str.count_matches('"', literal=True) % 2 == 1
    first = lines.filter(odd)["text"].head(1)
    if not first.str.contains(rf'(^|[{separator}])"(?:[^"]|"")*$').any() or lines.filter(odd).height % 2:
        return lines
    # Lines that are whole rows by themselves hold stray quotes, which must not swallow the rows between.
    if (lines.filter(odd)["text"].str.count_matches(separator, literal=True) == width - 1).all():
        return lines
    begins_row = (odd.cum_sum() - odd) % 2 == 0
    rows = lines.group_by(row=begins_row.cum_sum(), maintain_order=True)
    return rows.agg(pl.col("line").first(), text.str.join(" ")).drop("row")


def _split(lines: pl.DataFrame, layout: Layout, quoted: bool) -> pl.Series:
    text, separator = lines["text"], layout.separator
    long = lines.filter(pl.col("text").str.len_bytes() >= MOST_COLUMNS)
    counts = long["text"].str.count_matches(r"\s+" if separator == " " else f"[{separator}]")
    for line, count in zip(long["line"], counts, strict=True):
        if count >= MOST_COLUMNS:
            raise too_many_columns(line, count + 1)
    if separator == " ":
        return text.str.extract_all(rf"{_QUOTED}|\S+")
    cells = text.str.split(separator)
    # Only a separator between quotes needs the slow search, and it leaves a line with too many cells.
    if quoted and (cells.list.len() != len(layout.names)).any():
        cell = rf" *{_QUOTED} *[{separator}]|[^{separator}]*[{separator}]"
        return (text + separator).str.extract_all(cell).list.eval(pl.element().str.head(-1))
    return cells


def _without_remarks(lines: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    remark, width = are_remarks(pl.col("text")), len(layout.names)
    if not lines.select(remark.any()).item():
        return lines
    has_number = pl.col("text").str.contains(rf"[{layout.separator}]\W*\d")
    like_row = remark & (pl.col("cells").list.len() == width) & has_number
    # The name of a sample may begin with "#".
    if layout.has_header and layout.names[0].lower().startswith(("sample", "id", "gene")):
        return lines.filter(~remark | like_row)
    if len(found := lines.filter(like_row)["line"]):
        more = f", and so were {len(found) - 1:,} more" if len(found) > 1 else ""
        warn(f"line {found[0]} looks like a row, but was skipped as a comment{more}", UserWarning)
    return lines.filter(~remark)


def _read_cells(content: Content, layout: Layout) -> tuple[pl.Series, pl.Series]:
    """The trimmed cells, row after row, and the line of each row."""
    separator, width = layout.separator, len(layout.names)
    lines = numbered_lines(content, blank=BLANK if width > 1 else BLANK_IN_ONE_COLUMN)
    lines = lines.filter(pl.col("line") > layout.skipped)
    lines = _join_quoted_breaks(lines, separator, width)
    quoted = (
        layout.quoted or lines["text"].str.contains(rf"(^|[{separator}]){_QUOTED}([{separator}]|$)").any()
    )
    count = pl.col("cells").list.len()
    lines = _without_remarks(lines.with_columns(cells=_split(lines, layout, quoted)), layout)
    if layout.has_header:
        # Files that were joined end to end repeat their header.
        first = (pl.col("cells").list.get(place, null_on_oob=True) for place in range(width))
        same = (
            cell.str.strip_chars('" ') == name for cell, name in zip(first, layout.names[:3], strict=False)
        )
        lines = lines.filter(~pl.all_horizontal(same).fill_null(False))
    uneven = lines.filter(count != width)
    spilt = pl.col("cells").list.slice(width).list.join("").str.strip_chars() != ""
    for line, found in uneven.filter((count < width) | spilt).select("line", count).head(1).rows():
        raise LineError(line, f"there should be {width} cells, but there are {found}")
    if lines.is_empty():
        raise ValueError("the file has no rows of data")
    cells = (lines["cells"].list.head(width) if uneven.height else lines["cells"]).explode()
    if lines["text"].str.contains(r"\s" if separator != "\t" else r"[^\S\t]").any():
        cells = cells.str.strip_chars()
    return _unquoted(cells) if quoted else cells, lines["line"]


def _unquoted(cells: pl.Series) -> pl.Series:
    quoted = cells.str.starts_with('"') & cells.str.ends_with('"') & (cells.str.len_bytes() > 1)
    inner = cells.filter(quoted).str.slice(1).str.head(-1)
    return cells.scatter(quoted.arg_true(), inner.str.replace_all('""', '"', literal=True).str.strip_chars())


def _refuse_totals(table: Table) -> None:
    """A spreadsheet's last row may sum up the others, and would pass for data."""
    if table.frame.height < 3 or (labels := table.frame[:, 0]).dtype != pl.String:
        return
    last = labels[-1] or ""
    if re.fullmatch(r"(?i)((grand )?totals?|sum):?", last) and (labels == last).sum() == 1:
        with table.naming_lines():
            raise RowError(len(labels) - 1, f"the row {last!r} seems to sum up the others; remove it")


def _may_hide_thousands(table: Table, layout: Layout, measures: Sequence[str]) -> bool:
    """Whether 1.385, which polars has read as a fraction, may be a whole number."""
    places = [layout.places[name] for name in measures]
    if numbers.proves_decimal_points(row[place] for row in layout.rows + layout.later for place in places):
        return False
    return any(numbers.may_hide_thousands(table.frame[name], layout.separator) for name in measures)


def _block(cells: pl.Series, layout: Layout, names: Sequence[str], mark: str | None) -> Floats:
    width = len(layout.names)
    places = np.array([layout.places[name] for name in names])
    chosen = np.zeros(width, bool)
    chosen[places] = True
    cells = cells.filter(np.tile(chosen, len(cells) // width))
    try:
        parsed = numbers.parse(cells, False, layout.separator, mark)
    except RowError as error:
        row, place = divmod(error.row, len(names))
        name = layout.names[np.flatnonzero(chosen)[place]]
        raise RowError(row, error.cause.replace(repr(cells.name), repr(name), 1)) from None
    return parsed.to_numpy().reshape(-1, len(names)).T[np.argsort(np.argsort(places))]


def read(
    content: Content,
    layout: Layout,
    texts: Collection[str],
    coordinates: Sequence[str] = (),
    measures: Sequence[str] = (),
    values: Sequence[str] = (),
) -> Table:
    """A table in which the columns named have their types. Others are text, or left out if there are many.

    ``values`` are the measures that may come as a block.
    """
    types: dict[str, type[pl.DataType]] = {
        **dict.fromkeys(texts, pl.String),
        **dict.fromkeys(coordinates, pl.Int64),
        **dict.fromkeys([*measures, *values], pl.Float64),
    }
    width, separator = len(layout.names), layout.separator
    flat = width > _MANY and len(content.data) < _MANY * sum(
        len(cell) + 1 for row in layout.rows[:1] for cell in row
    )
    table = None if layout.quoted or flat else _read_clean(content, layout, types)
    if table and not _may_hide_thousands(table, layout, [*measures, *values]):
        _refuse_totals(table)
        return table
    cells, lines = _read_cells(content, layout)
    blocked = values if len(values) > _MANY else ()
    singles = types.keys() - blocked
    spare = [name for name in layout.names if name not in types][:_MANY]
    names = sorted([*singles, *spare], key=layout.places.__getitem__)
    frame = pl.DataFrame({name: cells.gather_every(width, layout.places[name]) for name in names})
    table = Table(frame, lines)
    _refuse_totals(table)
    wanted = [name for name in types if name in singles and types[name] != pl.String]
    places = [layout.places[name] for name in [*wanted, *blocked[:_MANY]]]
    seen = pl.Series([row[place] for row in layout.rows + layout.later for place in places], dtype=pl.String)
    mark = content.decimal or numbers.decimal_mark([seen])
    mark = mark or numbers.decimal_mark(frame[name] for name in wanted)
    if (
        mark is None
        and separator == ";"
        and any(frame[name].str.contains(r"\d\.\d").any() for name in coordinates)
    ):
        mark = ","
    with table.naming_lines():
        parsed = [numbers.parse(frame[name], name in coordinates, separator, mark) for name in wanted]
        return Table(
            frame.with_columns(parsed), lines, _block(cells, layout, blocked, mark) if blocked else None
        )


def missing_cell(content: Content, layout: Layout, table: Table, row: int, name: str, cause: str) -> RowError:
    """An error that shows a missing value as the file spells it."""
    lines = numbered_lines(content, quietly=True)
    cells = cells_of(lines.filter(line=table.line(row))["text"][0], layout.separator)
    place = layout.places[name]
    return cell_error(row, name, cells[place] if place < len(cells) else None, cause)

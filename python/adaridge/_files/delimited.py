"""The cells of a text table, by a fast way for clean files and a careful way for the rest."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import polars as pl

from adaridge._files import numbers
from adaridge._files.content import Content, LineError, decode
from adaridge._files.layout import BLANK, Layout, are_remarks
from adaridge._tables.samples import RowError

_QUOTED = r'"(?:[^"]|"")*"'


@dataclass(frozen=True)
class Table:
    """``lines`` holds each row's line, or the first row's if the others follow without a break."""

    frame: pl.DataFrame
    lines: pl.Series | int

    @contextmanager
    def naming_lines(self) -> Iterator[None]:
        """Turn an error about a row into one about its line."""
        try:
            yield
        except RowError as error:
            line = self.lines + error.row if isinstance(self.lines, int) else self.lines[error.row]
            raise LineError(line, error.cause) from None


def numbered_lines(content: Content, quietly: bool = False) -> pl.DataFrame:
    """The ``line`` and ``text`` of all lines that are not blank."""
    text = (
        pl.Series("text", [decode(content.data[:], quietly)]).str.split("\n").explode().str.strip_suffix("\r")
    )
    return text.to_frame().with_row_index("line", offset=1).filter(~pl.col("text").str.contains(BLANK))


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
    for name in types:
        if frame[name].dtype == pl.String:
            labels = frame[name].rle().struct.field("value")
            if (
                labels.str.contains(r'^[\s#"]|\s$|^\d+[.,]0+$').any()
                or numbers.without_missing(labels).has_nulls()
            ):
                return None
    return Table(frame, layout.skipped + 1)


def _join_quoted_breaks(lines: pl.DataFrame, separator: str) -> pl.DataFrame:
    """A quoted cell may go on over several lines."""
    text = pl.col("text")
    if not lines["text"].str.contains('"', literal=True).any():
        return lines
    odd = text.str.count_matches('"', literal=True) % 2 == 1
    first = lines.filter(odd)["text"].head(1)
    if not first.str.contains(rf'(^|[{separator}])"(?:[^"]|"")*$').any() or lines.filter(odd).height % 2:
        return lines
    begins_row = (odd.cum_sum() - odd) % 2 == 0
    rows = lines.group_by(row=begins_row.cum_sum(), maintain_order=True)
    return rows.agg(pl.col("line").first(), text.str.join(" ")).drop("row")


def _read_cells(content: Content, layout: Layout) -> Table:
    lines = numbered_lines(content).filter(pl.col("line") > layout.skipped)
    text, separator, width = pl.col("text"), layout.separator, len(layout.names)
    lines = _join_quoted_breaks(lines, separator)
    quoted = (
        layout.quoted or lines["text"].str.contains(rf"(^|[{separator}]){_QUOTED}([{separator}]|$)").any()
    )
    if separator == " ":
        cells = text.str.extract_all(rf"{_QUOTED}|\S+")
    elif quoted:
        cell = rf" *{_QUOTED} *[{separator}]|[^{separator}]*[{separator}]"
        cells = (text + separator).str.extract_all(cell).list.eval(pl.element().str.head(-1))
    else:
        cells = text.str.split(separator)
    count = pl.col("cells").list.len()
    # A row of full width is data even if it begins with "#", as a sample's name may.
    has_number = pl.col("cells").list.eval(pl.element().str.contains(r"^\W*\d")).list.any()
    named_first = (
        width > 1 and layout.has_header and layout.names[0].lower().startswith(("sample", "id", "gene"))
    )
    lines = lines.with_columns(cells=cells)
    if lines.select(are_remarks(text).any()).item():
        lines = lines.filter(~are_remarks(text) | ((count == width) & has_number & named_first))
    uneven = lines.filter(count != width)
    spilt = pl.col("cells").list.slice(width).list.join("").str.strip_chars() != ""
    for line, found in uneven.filter((count < width) | spilt).select("line", count).head(1).rows():
        raise LineError(line, f"there should be {width} cells, but there are {found}")
    frame = lines.select(
        pl.col("cells").list.get(place).str.strip_chars().alias(name)
        for place, name in enumerate(layout.names)
    )
    if quoted:
        frame = pl.DataFrame([_unquoted(column) for column in frame])
    # Files that were joined end to end repeat their header.
    repeated = frame.select(
        pl.all_horizontal(pl.nth(place) == name for place, name in enumerate(layout.names[:3]))
    )
    keep = ~repeated.to_series() | (not layout.has_header)
    return Table(frame.filter(keep), lines["line"].filter(keep))


def _unquoted(cells: pl.Series) -> pl.Series:
    inner = cells.str.extract(r'^"(.*)"$').str.replace_all('""', '"', literal=True).str.strip_chars()
    return inner.zip_with(inner.is_not_null(), cells)


def _refuse_totals(table: Table) -> None:
    """A spreadsheet's last row may sum up the others, and would pass for data."""
    labels = table.frame[:, 0]
    if labels.dtype != pl.String or len(labels) < 3:
        return
    last = labels[-1] or ""
    if re.fullmatch(r"(?i)((grand )?totals?|sum):?", last) and (labels == last).sum() == 1:
        with table.naming_lines():
            raise RowError(len(labels) - 1, f"the row {last!r} seems to sum up the others; remove it")


def read(
    content: Content,
    layout: Layout,
    texts: Collection[str],
    coordinates: Collection[str],
    measures: Collection[str],
) -> Table:
    """A table in which the columns named have their types. Any others are text."""
    types: dict[str, type[pl.DataType]] = {
        **dict.fromkeys(texts, pl.String),
        **dict.fromkeys(coordinates, pl.Int64),
        **dict.fromkeys(measures, pl.Float64),
    }
    if not layout.quoted and (table := _read_clean(content, layout, types)):
        _refuse_totals(table)
        return table
    table = _read_cells(content, layout)
    _refuse_totals(table)
    with table.naming_lines():
        parsed = [
            numbers.parse(table.frame[name], name in coordinates, layout.separator)
            for name in [*coordinates, *measures]
        ]
    return Table(table.frame.with_columns(parsed), table.lines)

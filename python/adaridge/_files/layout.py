"""How a text table is laid out: its separator, its header and its columns of numbers."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
import polars as pl

from adaridge._files import header
from adaridge._files.content import MOST_COLUMNS, Content, LineError, decode, too_many_columns
from adaridge._files.numbers import (
    SPREADSHEET_ERRORS,
    are_missing,
    are_numbers,
    is_missing,
    is_number,
    is_well_formed,
)
from adaridge._tables.tools import TOOLS

# A space stands for any run of blanks.
SEPARATORS = "\t;,| "
BLANK = r"^[\s,;|\x22\x1a]*$"
# In a single column, pandas writes a missing value as two quotes.
BLANK_IN_ONE_COLUMN = r"^[\s,;|\x1a]*$"
TRACK = r"track [^\t]*$|track\s.*="
_REMARK = rf"^(#|{TRACK}|browser [^\t]*$|sep=.\s*$|@(HD|SQ|RG|PG|CO)\t)"
# A row that begins with "#N/A" has a missing value, and is no comment.
_ERROR_FIRST = rf"(?i)^({'|'.join(map(re.escape, SPREADSHEET_ERRORS))})([\s;,|]|$)"
# The layout is judged from this many lines at the top, and some more from all over the file. Of long lines,
# a few that fill the given bytes are enough.
_LINES, _LATER_LINES, _FEWEST_LINES, _BYTES = 300, 50, 8, 1 << 18


@dataclass(frozen=True)
class Layout:
    """``skipped`` lines precede the data. Without a header, the columns are named "1", "2" and so on.

    ``above`` is their text, in which ``titles`` lines are no remark. ``rows`` are the first rows of data, and
    ``later`` are from further down.
    """

    separator: str
    names: list[str]
    has_header: bool
    skipped: int
    quoted: bool
    rows: list[list[str]]
    later: list[list[str]]
    numeric: frozenset[str]
    above: str
    titles: int

    @cached_property
    def places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.names)}

    def preview(self, name: str) -> list[str]:
        place = self.places[name]
        return [row[place] for row in self.rows]


def is_remark(line: str) -> bool:
    return re.match(_REMARK, line) is not None and re.match(_ERROR_FIRST, line) is None


def are_remarks(lines: pl.Expr) -> pl.Expr:
    return lines.str.contains(_REMARK) & ~lines.str.contains(_ERROR_FIRST)


def cells_of(line: str, separator: str) -> list[str]:
    line = line.rstrip("\r")
    if separator == " ":
        line = line.replace("\t", " ").strip()
    if '"' not in line:
        return line.split() if separator == " " else list(map(str.strip, line.split(separator)))
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _lines_from(content: Content, start: int) -> Iterator[str]:
    data = content.data
    while start < len(data):
        end = data.find(b"\n", start)
        end = len(data) if end < 0 else end
        yield decode(data[start:end], quietly=True)
        start = end + 1


def _head(content: Content) -> tuple[list[str], list[int]]:
    """The first lines, and the numbers of those that are neither blank nor remarks."""
    lines: list[str] = []
    kept: list[int] = []
    blank, size = re.compile(BLANK), 0
    for place, line in enumerate(_lines_from(content, 0)):
        lines.append(line)
        if len(line) >= MOST_COLUMNS and (most := max(map(line.count, SEPARATORS[:-1]))) >= MOST_COLUMNS:
            raise too_many_columns(place + 1, most + 1)
        if (
            len(line) >= MOST_COLUMNS
            and (most := pl.Series([line]).str.count_matches(r"\S+")[0]) > MOST_COLUMNS
        ):
            raise too_many_columns(place + 1, most)
        if not blank.match(line) and not is_remark(line):
            kept.append(place)
            # Long titles must not use up the lines.
            size += min(len(line), _BYTES // (_FEWEST_LINES - 1))
            if len(kept) == _LINES or size > _BYTES:
                break
    if not kept:
        raise ValueError("the file has no rows of data")
    text = "\n".join(lines)
    for tool in TOOLS:
        if tool.begins and (match := re.search(tool.begins, text)):
            first = text.count("\n", 0, match.end())
            return lines, [place for place in kept if place >= first] or kept
    return lines, kept


def _later_lines(content: Content, length: int) -> list[str]:
    """Lines from all over a long file, since a column may begin with thousands of missing values."""
    size, lines = len(content.data), []
    step = size // min(_LATER_LINES, _BYTES // length + 2) + 1
    for place in range(step, size, step) if size > 4096 else ():
        start = content.data.find(b"\n", place) + 1
        if 0 < start < (end := content.data.find(b"\n", start)) < start + 2 * length + _BYTES:
            lines.append(decode(content.data[start:end], quietly=True))
    return lines


def _width(lines: list[str], separator: str) -> int:
    widths = [
        len(cells_of(line, separator)) if separator == " " or '"' in line else line.count(separator) + 1
        for line in lines
    ]
    return Counter(widths).most_common(1)[0][0]


def _commas_are_in_numbers(lines: list[str], body: list[str], width: int) -> bool:
    """Whether bars or spaces separate the cells, and commas only mark decimals or thousands."""
    if any(re.search(r"(?<!\d),|,(?!\d)", line) for line in lines if line.count(",") + 1 == width):
        return False

    def in_numbers(separator: str) -> int:
        return sum(len(cell) for line in body for cell in cells_of(line, separator) if is_well_formed(cell))

    return any(_width(body, other) > 1 and in_numbers(other) > in_numbers(",") for other in "| ")


def _separator(lines: list[str]) -> tuple[str, int]:
    """The first separator that cuts most lines into the same number of cells, and that number."""
    body = lines[len(lines) // 2 :][:40]
    for separator in SEPARATORS:
        if (width := _width(body, separator)) > 1 and not (
            separator == ","
            and (_is_one_column_of_decimals(lines) or _commas_are_in_numbers(lines, body, width))
        ):
            return separator, width
    return "\t", 1


def with_one_separator(content: Content, layout: Layout) -> Content:
    """Some tools write tabs up to a last cell that holds further numbers with spaces between them."""
    counts = {len(row[-1].split()) for row in layout.rows}
    # No number has so many groups of thousands.
    if layout.separator != "\t" or len(counts) != 1 or counts.pop() < 5:
        return content
    if all(all(map(is_number, row[-1].split())) and " " not in "".join(row[:-1]) for row in layout.rows):
        return content.rewritten(content.data[:].replace(b" ", b"\t"))
    return content


def _is_one_column_of_decimals(lines: list[str]) -> bool:
    decimal = [re.fullmatch(r"\s*[-+]?\d+(,\d+)?([eE][-+]?\d+)?\s*", line) is not None for line in lines]
    if True not in decimal:
        return False
    first = decimal.index(True)
    if not all(
        fits or is_missing(line.strip()) for fits, line in zip(decimal[first:], lines[first:], strict=True)
    ):
        return False
    if first:
        return "," not in lines[first - 1]
    if any(re.match(r"\s*-|.*,0\d", line) or "," not in line for line in lines):
        return True
    raise ValueError(
        f"{lines[0].strip()!r} could be two numbers, or one with a decimal comma; add a header line"
    )


def _numeric(rows: list[list[str]], width: int) -> list[bool]:
    """Which columns hold mostly numbers, or nothing at all."""
    rows = rows[:: max(len(rows) // max(20_000 // width, 10), 1)]
    cells = pl.Series(list(chain.from_iterable(rows)), dtype=pl.String)
    numbers, missing = (test(cells).to_numpy().reshape(-1, width) for test in (are_numbers, are_missing))
    return list(map(bool, 2 * np.sum(numbers, axis=0) >= np.sum(~missing, axis=0)))


def sniff(content: Content, needs_header: bool = False) -> Layout:
    lines, kept = _head(content)
    separator, width = _separator([lines[place] for place in kept])
    rows = {place: cells_of(lines[place], separator) for place in kept}
    later = [
        cells_of(line, separator)
        for line in _later_lines(content, len(lines[kept[-1]]))
        if not is_remark(line)
    ]
    later = [cells for cells in later if len(cells) == width]
    body = [cells for cells in list(rows.values())[len(rows) // 2 :] if len(cells) == width] + later
    numeric = _numeric(body, width)
    first = header.first_row(rows, width, numeric)
    cells = rows[first]
    headings: list[str] | None = None
    if needs_header or len(cells) != width or header.is_header(cells, numeric):
        headings = cells
    if headings is None or (needs_header and any(map(is_number, cells))):
        # As in "#chrom start end depth".
        above = [line for line in lines[:first] if line.startswith("#") and is_remark(line)][-1:]
        remarked = [header.with_places(cells_of(line.lstrip("# "), separator)) for line in above]
        if remarked and len(remarked[0]) == width > 1 and (needs_header or header.count_known(remarked[0])):
            headings = remarked[0]
    if headings is not cells:
        header.refuse_data_as_titles(rows, first, width, numeric)
    skipped = first + (headings is cells)
    if skipped > kept[-1]:
        raise ValueError("the file has no rows of data")
    if headings is not None and len(headings) == width - 1:
        headings = header.completed(headings, body)
    if headings is not None and (len(headings) < width or any(headings[width:])):
        raise LineError(skipped, f"there are {len(headings)} cells here, but {width} in most lines below")
    names = header.names(headings[:width], skipped) if headings else list(map(str, range(1, width + 1)))
    mark = re.escape(separator)
    quoted = any(
        re.search(rf'(^|{mark}) *"[^"]*(""[^"]*)*" *({mark}|\r?$)', lines[place])
        for place in kept
        if place >= skipped and '"' in lines[place]
    )
    data = [cells for place, cells in rows.items() if place >= skipped and len(cells) == width]
    holds_numbers = _numeric(data + later, width)
    return Layout(
        separator,
        names,
        headings is not None,
        skipped,
        quoted,
        data,
        later,
        frozenset(name for name, holds in zip(names, holds_numbers, strict=True) if holds),
        "\n".join(lines[:skipped]),
        sum(place < first for place in kept),
    )

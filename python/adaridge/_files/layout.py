"""How a text table is laid out: its separator, its header and its columns of numbers."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from adaridge._files.content import HEAD, Content, LineError, decode
from adaridge._files.numbers import SPREADSHEET_ERRORS, is_missing, is_number
from adaridge._tables.columns import is_known

# A space stands for any run of blanks.
SEPARATORS = "\t;,| "
BLANK = r"^[\s,;|\x22\x1a]*$"
TRACK = r"track [^\t]*$|track\s.*="
_REMARK = rf"^(#|{TRACK}|browser [^\t]*$|sep=.\s*$|@(HD|SQ|RG|PG|CO)\t)"
# A row that begins with "#N/A" has a missing value, and is no comment.
_ERROR_FIRST = rf"(?i)^({'|'.join(map(re.escape, SPREADSHEET_ERRORS))})([\s;,|]|$)"
_LINES = 300


@dataclass(frozen=True)
class Layout:
    """``skipped`` lines precede the data. Without a header, the columns are named "1", "2" and so on."""

    separator: str
    names: list[str]
    has_header: bool
    skipped: int
    quoted: bool
    rows: list[list[str]]
    numeric: list[str]

    def preview(self, name: str) -> list[str]:
        place = self.names.index(name)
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
        return line.split() if separator == " " else [cell.strip() for cell in line.split(separator)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _head(content: Content) -> list[str]:
    size = HEAD
    # GATK lists thousands of contigs above its table.
    while size < len(content.data) and (head := content.data[:size]).count(b"\n") < _LINES + head.count(
        b"\n@SQ"
    ):
        size *= 4
    lines = content.data[:size].split(b"\n")
    return decode(b"\n".join(lines if size >= len(content.data) else lines[:-1]), quietly=True).split("\n")


def _later_lines(content: Content) -> list[str]:
    """Lines from all over a long file, since a column may begin with thousands of missing values."""
    size, lines = len(content.data), []
    for place in range(size // 50, size, size // 50 + 1) if size > 4096 else ():
        start = content.data.find(b"\n", place) + 1
        if 0 < start < (end := content.data.find(b"\n", start)):
            lines.append(decode(content.data[start:end], quietly=True))
    return lines


def _separator(lines: list[str]) -> tuple[str, int]:
    """The first separator that cuts most lines into the same number of cells, and that number."""
    body = lines[len(lines) // 2 :][:40]
    for separator in SEPARATORS:
        widths = [len(cells_of(line, separator)) for line in body]
        width = Counter(widths).most_common(1)[0][0]
        if width > 1 and not (separator == "," and _is_one_column_of_decimals(lines)):
            return separator, width
    return "\t", 1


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
    columns = [[row[place] for row in rows if not is_missing(row[place])] for place in range(width)]
    return [2 * sum(map(is_number, column)) >= len(column) for column in columns]


def _is_header(cells: list[str], numeric: list[bool]) -> bool:
    words = [not is_number(cell) and not is_missing(cell) for cell in cells]
    if not any(word and holds_numbers for word, holds_numbers in zip(words, numeric, strict=True)):
        return not any(numeric) or sum(map(is_known, cells)) > 1
    return not any(map(is_number, cells)) or any(map(is_known, cells))


def _names(cells: list[str], line: int) -> list[str]:
    # Columns without a name are row labels or padding; punctuation keeps them from being guessed.
    names = [cell or "_" * (place + 1) for place, cell in enumerate(cells)]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise LineError(line, f"the header names {name!r} {count} times")
    return names


def _first_row(rows: dict[int, list[str]], width: int, numeric: list[bool]) -> int:
    """The line of the header, or of the first data if there is none. Titles have fewer cells."""
    filled = max(sum(map(bool, cells)) for cells in rows.values())
    places = [
        place
        for place, cells in rows.items()
        if (len(cells) >= width and (filled == 1 or any(cells[1:]) or is_number(cells[0])))
        or (len(cells) == width - 1 and sum(map(is_known, cells)) > 1)
    ] or list(rows)
    for place, following in pairwise(places):
        both_words = not any(
            is_number(cell) or (cell and is_missing(cell)) for cell in rows[place] + rows[following]
        )
        weight = [
            sum(map(is_known, rows[line])) * width + sum(map(bool, rows[line])) for line in (place, following)
        ]
        if not (both_words and any(numeric) and weight[1] >= weight[0]):
            return place
    return places[-1]


def sniff(content: Content, needs_header: bool = False) -> Layout:
    lines = _head(content)
    blank = re.compile(BLANK)
    kept = [place for place, line in enumerate(lines) if not blank.match(line) and not is_remark(line)]
    if not kept:
        raise ValueError("the file has no rows of data")
    kept = kept[:_LINES]
    separator, width = _separator([lines[place] for place in kept])
    rows = {place: cells_of(lines[place], separator) for place in kept}
    later = [cells_of(line, separator) for line in _later_lines(content) if not is_remark(line)]
    later = [cells for cells in later if len(cells) == width]
    body = [cells for cells in list(rows.values())[len(rows) // 2 :] if len(cells) == width] + later
    numeric = _numeric(body, width)
    first = _first_row(rows, width, numeric)
    cells = rows[first]
    header: list[str] | None = None
    if needs_header or len(cells) != width or _is_header(cells, numeric):
        header = cells
    if header is None or (needs_header and any(map(is_number, cells))):
        # As in "#chrom start end depth".
        above = [line for line in lines[:first] if line.startswith("#") and is_remark(line)][-1:]
        remarked = [cells_of(line.lstrip("# "), separator) for line in above]
        if remarked and len(remarked[0]) == width > 1 and (needs_header or any(map(is_known, remarked[0]))):
            header, first = remarked[0], first - 1
    skipped = first + (header is not None)
    if skipped > kept[-1]:
        raise ValueError("the file has no rows of data")
    if header is not None and len(header) == width - 1:
        # R leaves out the heading of its row names; a trailing separator leaves an empty last cell.
        header = ["", *header] if any(row[-1] for row in body) else [*header, ""]
    if header is not None and (len(header) < width or any(header[width:])):
        raise LineError(skipped, f"there are {len(header)} cells here, but {width} in most lines below")
    names = _names(header[:width], skipped) if header else [str(place + 1) for place in range(width)]
    mark = re.escape(separator)
    quoted = any(
        re.search(rf'(^|{mark}) *".*" *({mark}|\r?$)', lines[place]) for place in kept if place >= skipped
    )
    data = [cells for place, cells in rows.items() if place >= skipped and len(cells) == width]
    numeric_names = [name for name, holds in zip(names, _numeric(data + later, width), strict=True) if holds]
    return Layout(separator, names, header is not None, skipped, quoted, data, numeric_names)

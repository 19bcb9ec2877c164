"""Which line of a text table is its header, and the names that it gives."""

import re
from collections import Counter
from itertools import count, pairwise

from adaridge._files.content import LineError
from adaridge._files.numbers import is_missing, is_number
from adaridge._tables.headings import is_known

# Headings with a role stand among the first.
_FIRST_CELLS = 100
# A spreadsheet may pad a table to its own width.
_MOST_UNNAMED = 1 << 14


def count_known(cells: list[str]) -> int:
    return sum(map(is_known, cells[:_FIRST_CELLS]))


def with_places(cells: list[str]) -> list[str]:
    """``bedtools nuc`` only numbers the columns of the BED file that it was given."""
    numbered = cells[:3] == ["1_usercol", "2_usercol", "3_usercol"]
    return ["chromosome", "start", "end", *cells[3:]] if numbered else cells


def is_header(cells: list[str], numeric: list[bool]) -> bool:
    words = [not is_number(cell) and not is_missing(cell) for cell in cells]
    if not any(word and holds_numbers for word, holds_numbers in zip(words, numeric, strict=True)):
        return not any(numeric) or count_known(cells) > 1
    return not any(map(is_number, cells)) or count_known(cells) > 0


def names(cells: list[str], line: int) -> list[str]:
    if all(re.fullmatch(r"#?'.*'", cell) for cell in cells):
        cells = [cell.removeprefix("#")[1:-1] for cell in cells]
    # Columns without a name are row labels or padding; punctuation keeps them from being guessed.
    if cells.count("") > _MOST_UNNAMED:
        raise LineError(line, f"more than {_MOST_UNNAMED:,} columns have no name")
    blanks = count(1)
    found = [cell or "_" * next(blanks) for cell in cells]
    name, times = Counter(found).most_common(1)[0]
    if times > 1:
        raise LineError(line, f"the header names {name!r} {times} times")
    return found


def _lacks_heading_of_row_names(cells: list[str], below: list[list[str]], width: int) -> bool:
    """As R writes a table."""
    if len(cells) != width - 1:
        return False
    if count_known(cells) > 1:
        return True
    labels = [row[0] for row in below]
    return (
        width > 2
        and not any(map(is_number, cells))
        and all(len(row) == width for row in below[:1])
        and any(any(map(is_number, row)) for row in below[:1])
        and len(set(labels)) == len(labels)
    )


def first_row(rows: dict[int, list[str]], width: int, numeric: list[bool]) -> int:
    """The line of the header, or of the first data if there is none. Titles have fewer cells."""
    listed = list(rows.values())
    filled = max(len(cells) - cells.count("") for cells in listed)
    places = [
        place
        for number, (place, cells) in enumerate(rows.items(), 1)
        if (len(cells) >= width and (filled == 1 or any(cells[1:]) or is_number(cells[0])))
        or _lacks_heading_of_row_names(cells, listed[number:], width)
    ] or list(rows)
    for place, following in pairwise(places):
        both_words = not any(
            is_number(cell) or (cell and is_missing(cell)) for cell in rows[following] + rows[place]
        )
        weight = [count_known(rows[line]) * width + sum(map(bool, rows[line])) for line in (place, following)]
        # A title such as "Run 7 of March" may hold a number.
        headed = not any(map(is_number, rows[following])) and count_known(rows[following]) > 1
        if not ((both_words or headed) and any(numeric) and weight[1] >= weight[0]):
            return place
    return places[-1]


def refuse_data_as_titles(rows: dict[int, list[str]], first: int, width: int, numeric: list[bool]) -> None:
    """Without a header, a short line above the first full one may be a row that was cut."""
    for place, cells in rows.items():
        wanted = [cell for cell, holds in zip(cells, numeric, strict=False) if holds and cell]
        if place < first and wanted and all(map(is_number, wanted)):
            raise LineError(place + 1, f"there should be {width} cells, but there are {len(cells)}")


def completed(cells: list[str], body: list[list[str]]) -> list[str]:
    """A header that is one cell short: R gives row names no heading, or only the rows end in a separator."""
    return ["", *cells] if not cells[-1] or any(row[-1] for row in body) else [*cells, ""]

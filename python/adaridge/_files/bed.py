"""The columns of bedGraph, BED and other tables without a header."""

import re
from dataclasses import replace
from itertools import groupby

from adaridge._files.layout import Layout
from adaridge._tables import loci
from adaridge._tables.columns import Wanted
from adaridge._tables.headings import listing

# Replicates repeat a few places.
_DISTINCT = 0.8


def is_named_bed(name: str) -> bool:
    return name.lower().endswith((".bed", ".bedgraph", ".bg", ".bdg"))


def _has_intervals(layout: Layout) -> bool:
    if len(layout.names) < 3:
        return False
    pairs = [row[1:3] for row in layout.rows if all(re.fullmatch(r"\d+", cell) for cell in row[1:3])]
    ordered = sum(int(start) < int(end) for start, end in pairs)
    if all(start == end for start, end in pairs):
        ordered = len(pairs)
    return 2 * ordered > len(pairs) >= len(layout.rows) / 4


def _could_be_places(layout: Layout, columns: int) -> bool:
    """Whether the first columns, which hold numbers, behave as a chromosome and a position, or a position.

    Counts do not: they go up and down, and come back.
    """
    rows = [tuple(row[:columns]) for row in layout.rows]
    if columns > 1 and not all(row[0].isalnum() for row in rows):
        return False
    runs = [place for place, _ in groupby(rows)]
    firsts = [first for first, _ in groupby(row[0] for row in rows)]
    named = columns == 1 or all(len(first) <= 2 for first in firsts) or len(firsts) == len(set(firsts))
    return named and len(set(runs)) >= _DISTINCT * len(runs)


def by_place(layout: Layout, name: str, wanted: Wanted) -> Wanted:
    """Complete ``wanted`` from the order of the columns: chromosome, place, then values."""
    filled = [
        column for place, column in enumerate(layout.names) if any(row[place] for row in layout.rows)
    ] or layout.names
    texts = [column for column in filled if column not in layout.numeric]
    if not (wanted.chromosome or wanted.position or wanted.start):
        if texts[:1] == ["1"] and loci.share_of_loci(layout.preview("1")) > 0.5:
            wanted = replace(wanted, position="1")
        elif len(filled) > 2 and (is_named_bed(name) or (len(filled) > 3 and _has_intervals(layout))):
            wanted = replace(wanted, chromosome="1", start="2", end="3")
        elif (
            len(filled) > 1
            and "1" in layout.numeric
            and not _could_be_places(layout, min(len(filled) - 1, 2))
        ):
            if wanted.values is None:
                raise ValueError(
                    "there is no header to say what the columns hold; add one, or name them by number "
                    "with the values and position options"
                )
        elif len(filled) > 2:
            wanted = replace(wanted, chromosome="1", position="2")
        elif len(filled) == 2 and wanted.values in (None, "2", ["2"]):
            wanted = (
                replace(wanted, position="1") if "1" in layout.numeric else replace(wanted, chromosome="1")
            )
    if wanted.values is not None:
        return wanted
    free = [column for column in filled if column not in [*wanted.roles.values(), *wanted.carried]]
    if not free:
        raise ValueError("there are intervals here, but no column of values")
    candidates = [column for column in free if column in layout.numeric] or free[-1:]
    if len(candidates) > 1:
        raise ValueError(
            f"there is no header, and the values could be in any of columns {listing(candidates)}; "
            "name one or more with the values option"
        )
    return replace(wanted, values=candidates[0])

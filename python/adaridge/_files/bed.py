"""The columns of bedGraph, BED and other tables without a header."""

import re
from dataclasses import replace
from itertools import pairwise

from adaridge._files.layout import Layout
from adaridge._tables.columns import Wanted, listing


def is_named_bed(name: str) -> bool:
    return name.lower().endswith((".bed", ".bedgraph", ".bg", ".bdg"))


def is_named_mosdepth(name: str) -> bool:
    return name.lower().endswith(("regions.bed", "per-base.bed"))


def is_depth_by_base(layout: Layout) -> bool:
    """As from ``samtools depth``: positions go up by one, and the whole numbers after them are no ends."""
    if layout.has_header or len(layout.names) < 3:
        return False
    rows = sorted(
        (row[0], int(row[1]), int(row[2]))
        for row in layout.rows
        if all(re.fullmatch(r"\d{1,18}", cell) for cell in row[1:])
    )
    steps = sum(
        following == start + 1 and end not in (start, following) and next_end != end + 1
        for (_, start, end), (_, following, next_end) in pairwise(rows)
    )
    return 3 * steps > len(layout.rows)


def _has_intervals(layout: Layout) -> bool:
    if len(layout.names) < 3:
        return False
    pairs = [row[1:3] for row in layout.rows if all(re.fullmatch(r"\d+", cell) for cell in row[1:3])]
    ordered = sum(int(start) < int(end) for start, end in pairs)
    if all(start == end for start, end in pairs):
        ordered = len(pairs)
    return 2 * ordered > len(pairs) >= len(layout.rows) / 4


def by_place(layout: Layout, name: str, wanted: Wanted) -> Wanted:
    """Complete ``wanted`` from the order of the columns: chromosome, place, then values."""
    filled = [
        column for place, column in enumerate(layout.names) if any(row[place] for row in layout.rows)
    ] or layout.names
    if not (wanted.chromosome or wanted.position or wanted.start):
        if is_depth_by_base(layout):
            depths = [column for column in filled[2:] if column not in vars(wanted).values()]
            return replace(wanted, chromosome="1", position="2", values=wanted.values or depths)
        if len(filled) > 2 and (is_named_bed(name) or (len(filled) > 3 and _has_intervals(layout))):
            wanted = replace(wanted, chromosome="1", start="2", end="3")
        elif len(filled) > 2 and "1" in layout.numeric and not all(row[0].isalnum() for row in layout.rows):
            raise ValueError(
                "there is no header to say what the columns hold; add one, or name them by number"
            )
        elif len(filled) > 2:
            wanted = replace(wanted, chromosome="1", position="2")
        elif len(filled) == 2 and wanted.values in (None, "2", ["2"]):
            wanted = (
                replace(wanted, position="1") if "1" in layout.numeric else replace(wanted, chromosome="1")
            )
    if wanted.values is not None:
        return wanted
    free = [column for column in filled if column not in vars(wanted).values()]
    if not free:
        raise ValueError("there are intervals here, but no column of values")
    if name.lower().endswith("regions.bed"):
        # mosdepth puts the depth last, after a name that may look like a number.
        return replace(wanted, values=free[-1])
    candidates = [column for column in free if column in layout.numeric] or free[-1:]
    if len(candidates) > 1:
        raise ValueError(
            f"there is no header, and the values could be in any of columns {listing(candidates)}; "
            "name one or more with the values option"
        )
    return replace(wanted, values=candidates[0])

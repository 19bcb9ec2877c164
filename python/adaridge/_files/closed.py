"""Signs that the intervals of a table count from 1 and include their ends."""

import re

import polars as pl

from adaridge._files.content import Content
from adaridge._tables.columns import Columns

_FEWEST_TILES = 5
_PROBES = 200


def has_sam_header(content: Content) -> bool:
    """GATK and Picard put one above their tables."""
    return re.match(rb"\s*@(HD|SQ)\t", content.data[:100]) is not None


def looks_closed(frame: pl.DataFrame, columns: Columns) -> bool:
    """Whether a width counts both ends, as in R's GRanges, or bins follow as 1-100, 101-200 do."""
    if columns.start is None:
        return False
    if columns.end is None:
        # Bins that are given by their starts alone, as Control-FREEC's 1, 5001, 10001.
        starts = frame[columns.start].drop_nulls()
        return (starts % 10 == 1).all() and starts.n_unique() >= _FEWEST_TILES
    start, end = frame[columns.start], frame[columns.end]
    if start.has_nulls() or end.has_nulls():
        frame = frame.drop_nulls([columns.start, columns.end])
        start, end = frame[columns.start], frame[columns.end]
    if frame.is_empty() or (start < 1).any():
        return False
    if "width" in frame.columns:
        widths = frame["width"].cast(pl.Float64, strict=False)
        if (widths == end - start + 1).all(ignore_nulls=False):
            return True
    ends = end.gather_every(len(end) // _PROBES + 1).unique()
    if len(ends) < _FEWEST_TILES or start.is_in(ends.to_list()).any():
        return False
    return start.filter(start.is_in((ends + 1).to_list())).n_unique() >= 0.8 * len(ends)

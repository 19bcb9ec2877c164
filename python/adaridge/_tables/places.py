"""The place of each row, as a chromosome and a 0-based, half-open interval."""

import polars as pl

from adaridge._tables import loci
from adaridge._tables.columns import Columns
from adaridge._tables.faults import refuse
from adaridge._tables.frames import as_labels, as_numbers

UNNAMED_CHROMOSOME = "signal"
# Floats count exactly up to here.
LARGEST_COORDINATE = 2**53
# Beside fewer bases than this, a pattern in starts or ends may be chance.
SHORTEST_BIN = 10
_FEWEST_TILES = 5
_PROBES = 200
CLOSED = "intervals read as 1-based and closed"
NUMBERED = "no column of positions was found, so rows are numbered"


def _coordinates(column: pl.Series) -> pl.Series:
    if not column.dtype.is_integer():
        column = as_numbers(column).fill_nan(None)
        refuse(
            column != column.floor(),
            column,
            "but a coordinate must be a whole number; name signals with the values option",
        )
    least, most = column.to_frame().select(least=pl.first().min(), most=pl.first().max()).row(0)
    if least is not None and not 0 <= least <= most <= LARGEST_COORDINATE:
        refuse(column < 0, column, "but a coordinate must not be negative")
        refuse(column > LARGEST_COORDINATE, column, "which is too large for a coordinate")
    return column.cast(pl.Int64)


def _window(starts: pl.Series) -> int | None:
    """The length of equal bins that begin here, if they are such."""
    steps = starts.drop_nulls().unique().sort().diff().drop_nulls()
    if steps.is_empty():
        return None
    window = int(steps.mode().sort()[0])
    return window if 2 * (steps == window).sum() > len(steps) or (steps % window == 0).all() else None


def _follow_as_closed(start: pl.Series, end: pl.Series) -> bool:
    """Whether bins follow as 1-100 and 101-200 do."""
    ends = end.gather_every(len(end) // _PROBES + 1).unique()
    if len(ends) < _FEWEST_TILES or start.is_in(ends.to_list()).any():
        return False
    return start.filter(start.is_in((ends + 1).to_list())).n_unique() >= 0.8 * len(ends)


def looks_closed(frame: pl.DataFrame, columns: Columns, is_bed: bool) -> bool:
    """Whether a table of an unknown tool counts from 1: by its bins, or by a width as in R's GRanges."""
    if columns.start is None:
        return False
    start = frame[columns.start]
    if (start.head(_PROBES) < 1).any():
        return False
    if columns.end is None:
        # Bins that are given by their starts alone, as 1, 5001, 10001.
        start = start.drop_nulls()
        if start.n_unique() < _FEWEST_TILES:
            return False
        window = _window(start) or 0
        return (start % 10 == 1).all() or (window >= SHORTEST_BIN and (start % window == 1).all())
    end = frame[columns.end]
    if start.has_nulls() or end.has_nulls():
        frame = frame.drop_nulls([columns.start, columns.end])
        start, end = frame[columns.start], frame[columns.end]
    if frame.is_empty() or (start.head(_PROBES)[1:] == end.head(_PROBES)[:-1]).any() or (start < 1).any():
        return False
    if "width" in frame.columns and not is_bed:
        widths = frame["width"].cast(pl.Float64, strict=False)
        if (widths == end - start + 1).all(ignore_nulls=False):
            return True
    if is_bed and ((end.head(_PROBES) - start.head(_PROBES)) < SHORTEST_BIN).mode()[0]:
        return False
    return _follow_as_closed(start, end)


def _are_single_bases(start: pl.Series, end: pl.Series) -> bool:
    """Whether each row ends where it starts, which leaves nothing of a half-open interval."""
    return all((start[:count] == end[:count]).all() for count in (_PROBES, len(start)))


def _from_one(start: pl.Series, end: pl.Series) -> tuple[pl.Series, pl.Series]:
    # Some arrays put their first probe at 0. It is taken as the first base.
    return (start - 1).clip(lower_bound=0), end.clip(lower_bound=1)


def of_loci(cells: pl.Series) -> tuple[pl.DataFrame, list[str]]:
    """Genome browsers count such places from 1, but names of bins are often made from a BED file."""
    chromosome, first, last = loci.parse(cells)
    refuse(last < first, cells, "which ends before it starts")
    ranges = last.is_not_null()
    adjoining = first.filter(ranges).is_in(last.filter(first < last).head(_PROBES).to_list())
    half_open = ranges.any() and ((first == 0).any() or 2 * adjoining.sum() > min(ranges.sum(), _PROBES))
    start, end = _from_one(first, last.fill_null(first))
    if half_open:
        start = first.zip_with(ranges, start)
    notes = ["intervals read as 0-based and half-open" if half_open else CLOSED] if ranges.any() else []
    return pl.DataFrame({"chromosome": chromosome, "start": start, "end": end}), notes


def _of_intervals(frame: pl.DataFrame, columns: Columns, closed: bool) -> tuple[pl.DataFrame, list[str]]:
    assert columns.start is not None
    start, tool = _coordinates(frame[columns.start]), columns.tool
    closed |= tool.closed
    if columns.end is not None:
        end = _coordinates(frame[columns.end])
        refuse(end < start, end, "which lies before the start")
        closed = closed or _are_single_bases(start, end)
    elif columns.targets is not None:
        end = loci.parse(frame[columns.targets])["last"].fill_null(start).clip(lower_bound=start)
    else:
        end = start + ((tool.tiled and _window(start)) or 1) - closed
    if closed:
        start, end = _from_one(start, end)
    return pl.DataFrame({"start": start, "end": end}), [CLOSED] if closed and not tool.closed else []


def locate(
    frame: pl.DataFrame, columns: Columns, height: int, closed: bool
) -> tuple[pl.DataFrame, list[str]]:
    """The columns chromosome, start and end, and notes on any guess. ``closed`` is for the intervals."""
    notes: list[str] = []
    if columns.locus is not None:
        places, notes = of_loci(frame[columns.locus])
    elif columns.start is not None:
        places, notes = _of_intervals(frame, columns, closed)
    elif columns.position is not None:
        end = _coordinates(frame[columns.position]).clip(lower_bound=1)
        places = pl.DataFrame({"start": end - 1, "end": end})
    else:
        start = pl.int_range(height, eager=True)
        if groups := [name for name in (columns.sample, columns.chromosome) if name is not None]:
            start = frame.select(pl.int_range(pl.len()).over(groups)).to_series()
        places = pl.DataFrame({"start": start, "end": start + 1})
        if not all(name.isdecimal() for name in set(frame.columns) - columns.used):
            notes = [NUMBERED]
    if columns.chromosome is not None:
        places = places.with_columns(chromosome=as_labels(frame[columns.chromosome]))
    elif columns.locus is None:
        places = places.with_columns(chromosome=pl.lit(UNNAMED_CHROMOSOME))
    return places.select("chromosome", "start", "end"), notes

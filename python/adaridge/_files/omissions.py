"""Tracks of depth that leave out their zeros."""

import numpy as np
import polars as pl

from adaridge._checks import Indices
from adaridge._tables.samples import Batch

# Exons or probes have gaps between most rows. A track of depth has them between few.
_MOST_GAPS = 0.2
_FIRST_LOOK = 1000


def _gaps(rows: pl.DataFrame) -> Indices:
    """From each row to the next on its chromosome."""
    start, end = (rows[name].to_numpy() for name in ("start", "end"))
    lasts = rows["chromosome"].rle().struct.field("len").cum_sum().to_numpy()[:-1] - 1
    return np.delete(start[1:] - end[:-1], lasts)


def left_out_zeros(batch: Batch) -> str | None:
    """A warning if the rows are counts that mostly adjoin, and have gaps where zeros might be."""
    rows, (sample, *_) = batch.rows, batch.samples
    head = rows.head(_FIRST_LOOK)
    by_base = (head["end"] - head["start"] == 1).all()
    if not (batch.weighted_by_length or (by_base and sample.scale == "depth")):
        return None
    value = pl.col("value")
    # Even without -a, samtools prints a zero where all reads have a deletion or a poor base.
    counts = ((value % 1 == 0) & (value >= (0 if by_base else 1))).all()
    if not (head.select(counts).item() and rows.select(counts).item()):
        return None
    if "owner" in rows.columns:
        rows = rows.filter(owner=0)
    found = _gaps(rows)
    if (found < 0).any():
        found = _gaps(rows.sort("chromosome", "start"))
    found = found[found > 0]
    if not 0 < len(found) < _MOST_GAPS * rows.height:
        return None
    return (
        f"{int(found.sum()):,} bases between the rows have no value. If their depth is 0, a deletion gets "
        "too high a level or is missed; write the zeros, with samtools depth -a or bedtools genomecov -bga"
    )

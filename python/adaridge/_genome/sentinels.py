"""Log ratios that stand for no coverage, and are no measurements."""

import numpy as np

from adaridge._checks import Floats, Indices
from adaridge._genome.chromosomes import Points
from adaridge._tables.places import UNNAMED_CHROMOSOME

# CNVkit starts from -20, GATK from -29.9 and QDNAseq from -1022, and their corrections shift these by a few.
# No sequencing is deep enough to measure a ratio of 1 in 30,000.
NO_COVERAGE = -15.0
# The usual log ratio of a sample is smaller than this.
_LARGEST_USUAL = 2.0


def _holds_log_ratios(points: Points, owner: int) -> bool:
    """By their name, or else because they lie along a genome and around 0."""
    if (scale := points.batch.samples[owner].scale) is not None:
        return scale == "log2"
    blocks = points.blocks[owner]
    if points.names[blocks[0]] == UNNAMED_CHROMOSOME:
        return False
    values = np.concatenate([points.values[points.span(block)] for block in blocks])
    measured = values[values > NO_COVERAGE]
    return len(measured) > 0 and bool(np.median(np.abs(measured)) < _LARGEST_USUAL)


def lone(points: Points) -> Indices:
    """The points without coverage whose neighbours have some. A run of them is a deletion."""
    low = np.flatnonzero(points.values <= NO_COVERAGE)
    if not len(low):
        return low
    blocks = np.searchsorted(points.bounds, low, "right") - 1
    apart = np.concatenate([[True], (np.diff(low) > 1) | (np.diff(blocks) > 0), [True]])
    alone = apart[:-1] & apart[1:] & (np.diff(points.bounds)[blocks] > 1)
    low, owners = low[alone], points.owners[blocks[alone]]
    in_logs = [owner for owner in np.unique(owners) if _holds_log_ratios(points, owner)]
    return np.compress(np.isin(owners, in_logs), low)


def bridged(points: Points, sentinels: Indices) -> Floats:
    """The values, with that of a neighbour for each of the lone ``sentinels``."""
    if not len(sentinels):
        return points.values
    values = points.values.copy()
    values[sentinels] = values[np.where(np.isin(sentinels, points.bounds), sentinels + 1, sentinels - 1)]
    return values

"""Depth by the base, as the runs of equal depth that a bedGraph of the same reads would hold."""

from dataclasses import replace

import numpy as np

from adaridge._checks import Floats, Indices
from adaridge._genome.chromosomes import Points
from adaridge._tables.places import UNNAMED_CHROMOSOME

# Bases this far apart still share most of their reads, so they differ at least sqrt(8) times as much as
# neighbours do. Independent points differ equally at any distance. The threshold lies between the two.
_FAR, _GROWTH = 8, 1.7
# A few clean steps grow apart in that way too, and have no noise to be measured.
_FEWEST_MOVES = 20
# So many pairs tell the two cases apart with room to spare.
_PAIRS = 1 << 14


def _are_single_bases(points: Points, own: slice) -> bool:
    start = points.start[own]
    if 2 * np.count_nonzero(np.diff(start) == 1) < len(start) or (points.end[own] - start != 1).any():
        return False
    return points.weights is None or bool((points.weights[own] == 1).all())


def _shares_reads(depths: Floats) -> bool:
    step = len(depths) // _PAIRS + 1
    first, near, far = depths[:-_FAR:step], depths[1 : 1 - _FAR : step], depths[_FAR::step]
    if np.count_nonzero(near != first) < _FEWEST_MOVES or (first < 0).any() or (first % 1).any():
        return False
    return bool(np.abs(far - first).sum() > _GROWTH * np.abs(near - first).sum())


def _is_depth_by_the_base(points: Points, owner: int) -> bool:
    blocks, scale = points.blocks[owner], points.batch.samples[owner].scale
    if scale != "depth" and (scale is not None or points.names[blocks[0]] == UNNAMED_CHROMOSOME):
        return False
    spans = list(map(points.span, blocks))
    return all(
        _are_single_bases(points, own) or own.stop - own.start < _FAR for own in spans
    ) and _shares_reads(np.concatenate([points.values[own] for own in spans]))


def as_runs(points: Points) -> tuple[Points, Indices | None]:
    """The points with each run of a depth by the base made one, and the first base of each, if any changed.

    Most neighbours have the same reads and the same depth, which would pass for a lack of noise.
    """
    firsts, lasts = points.bounds[:-1], points.bounds[1:] - 1
    dense = (points.end[firsts] - points.start[firsts] == 1) & (points.values[firsts] % 1 == 0)
    candidates = np.unique(points.owners[dense & (lasts - firsts >= _FAR)]).tolist()
    owners = [owner for owner in candidates if _is_depth_by_the_base(points, owner)]
    if not owners:
        return points, None
    goes_on = np.repeat(np.isin(points.owners, owners), np.diff(points.bounds))
    goes_on[1:] &= (points.values[1:] == points.values[:-1]) & (points.start[1:] == points.end[:-1])
    goes_on[firsts] = False
    kept = np.flatnonzero(~goes_on)
    sizes = np.diff(kept, append=len(goes_on))
    return replace(
        points,
        start=points.start[kept],
        end=points.end[kept + sizes - 1],
        values=points.values[kept],
        weights=sizes.astype(float) if points.weights is None else np.add.reduceat(points.weights, kept),
        bounds=np.searchsorted(kept, points.bounds),
        rows=None,
        depth=None,
        genes=None,
    ), kept

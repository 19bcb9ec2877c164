"""From breakpoints to the rows of a table of segments."""

from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from adaridge._checks import Floats, Indices
from adaridge._genome.chromosomes import Points
from adaridge._genome.sites import Placed
from adaridge._genome.stretches import Starts
from adaridge._tables.scales import log2_of

# What CNVkit writes for a bin outside any gene.
NO_GENE = ["", "-", ".", "CGH", "Background", "Antitarget"]
# Products of values and weights are taken for about this many points at a time, to spare memory.
_PIECE = 1 << 18
# Halves of the weight that differ by less than this share are equal but for rounding.
_TIE = 1e-9


def _means(values: Floats, weights: Floats | None, firsts: Indices) -> Floats:
    if weights is None:
        return np.add.reduceat(values, firsts) / np.diff(firsts, append=len(values))
    edges, sums = np.append(firsts, len(values)), [np.empty(0)]
    pieces = np.flatnonzero(np.diff(firsts // _PIECE, prepend=-1))
    for first, last in pairwise([*pieces, len(firsts)]):
        own = slice(edges[first], edges[last])
        sums.append(np.add.reduceat(values[own] * weights[own], firsts[first:last] - own.start))
    with np.errstate(invalid="ignore"):
        return np.concatenate(sums) / np.add.reduceat(weights, firsts)


def _medians(values: Floats, weights: Floats | None, sizes: Indices) -> Floats:
    """Where a value ends exactly half of the weight, the median lies midway to the next."""
    rows = pl.DataFrame({"segment": np.repeat(np.arange(len(sizes)), sizes), "value": values})
    value, weight = pl.col("value"), pl.col("weight")
    median = value.median()
    if weights is not None:
        rows = rows.with_columns(weight=weights).filter(weight > 0).sort("segment", "value")
        below = weight.cum_sum() / weight.sum()
        median = (value.filter(below >= 0.5 - _TIE).first() + value.filter(below > 0.5 + _TIE).first()) / 2
    return rows.group_by("segment", maintain_order=True).agg(median)["value"].to_numpy()


def _without(sentinels: Indices, points: Points, firsts: Indices, sizes: Indices) -> Floats | None:
    """The weights, with 0 for the sentinels, unless one is all that its segment has."""
    if not len(sentinels):
        return points.weights
    weights = np.ones(len(points.values)) if points.weights is None else points.weights.copy()
    weights[sentinels[sizes[np.searchsorted(firsts, sentinels, "right") - 1] > 1]] = 0
    return weights


def _genes(genes: pl.Series, sizes: Indices) -> pl.Series:
    """Each segment's genes, once each and in order."""
    names = pl.col("gene").str.split(",").explode().str.strip_chars()
    table = pl.DataFrame({"segment": np.repeat(np.arange(len(sizes)), sizes), "gene": genes})
    joined = names.filter(~names.is_in(NO_GENE)).unique(maintain_order=True).str.join(",")
    return table.group_by("segment", maintain_order=True).agg(joined)["gene"].replace("", "-")


def _intervals(points: Points, starts: Starts, leftmost: Indices) -> dict[str, pl.Series]:
    """A change may lie anywhere between two points. ``leftmost`` begins each segment's chromosome."""
    before = np.maximum(starts.low - 1, leftmost)
    ends = np.minimum(points.end[before], points.start[starts.low]), points.start[starts.high]
    given = np.flatnonzero(~starts.found)
    return {
        name: pl.Series(own).scatter(given, None)
        for name, own in zip(("start_low", "start_high"), ends, strict=True)
    }


def segments_of(
    points: Points, starts: Starts, sentinels: Indices, level: str, sites: Placed | None
) -> pl.DataFrame:
    """``sentinels`` are the points that set no level."""
    firsts = starts.firsts
    sizes, blocks = (
        np.diff(firsts, append=len(points.values)),
        points.bounds.searchsorted(firsts, "right") - 1,
    )
    start, end = points.start[firsts], np.maximum.reduceat(points.end, firsts)
    # Bins may overlap, but segments must not.
    np.minimum(end[:-1], start[1:], out=end[:-1], where=blocks[:-1] == blocks[1:])
    weights, measured = points.weights, _without(sentinels, points, firsts, sizes)
    columns: dict[str, NDArray[Any] | pl.Series] = {
        "sample": pl.Series([one.name for one in points.batch.samples]).gather(points.owners[blocks]),
        "chromosome": points.names.gather(blocks),
        "start": start,
        "end": np.maximum(end, start + 1),
        "n_points": sizes if points.rows is None else np.add.reduceat(points.rows, firsts),
        "mean": _means(points.values, measured, firsts),
    }
    if level == "median":
        columns["median"] = _medians(points.values, measured, sizes)
    if points.in_log2:
        columns |= {name: log2_of(np.asarray(columns[name])) for name in columns.keys() & {"mean", "median"}}
    if sites is not None:
        bounds = np.append(firsts, len(points.values))
        columns |= {"baf": sites.contrast.minor_fractions(bounds), "n_sites": np.diff(sites.bounds[bounds])}
    columns["weight"] = sizes.astype(float) if weights is None else np.add.reduceat(weights, firsts)
    if points.depth is not None:
        known = np.isfinite(points.depth)
        counted = known * (1.0 if weights is None else weights)
        columns["depth"] = _means(np.where(known, points.depth, 0), counted, firsts)
    if points.genes is not None:
        columns["gene"] = _genes(points.genes, sizes)
    columns |= _intervals(points, starts, points.bounds[blocks])
    order = np.argsort(np.argsort(points.order)[blocks], kind="stable")
    return pl.DataFrame(columns, nan_to_null=True)[order]

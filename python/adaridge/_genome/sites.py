"""The sites of a sample, each given to the bin that holds it or lies nearest."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from adaridge._checks import Floats, Indices
from adaridge._genome.chromosomes import Points
from adaridge._models.alleles import FoldedAlleles
from adaridge._tables.alleles import Sites
from adaridge._tables.headings import listing
from adaridge._tables.matching import bare

_ROWS_SEEN = 1000


@dataclass(frozen=True)
class Placed:
    """Point i has the sites from ``bounds[i]`` to ``bounds[i + 1]``. It is group i to the contrast."""

    bounds: Indices
    start: Indices
    fractions: Floats
    contrast: FoldedAlleles
    note: str


def _nearest(start: Indices, end: Indices, places: Indices) -> Indices:
    """The bin of each place, or -1 if none lies within the usual distance from bin to bin."""
    steps = np.diff(start)[:: len(start) // _ROWS_SEEN + 1]
    bins = np.maximum(np.searchsorted(start, places, "right") - 1, 0)
    outside = np.flatnonzero((places >= end[bins]) | (places < start[0]))
    before, after = bins[outside], np.minimum(bins[outside] + 1, len(start) - 1)
    left, right = np.abs(places[outside] - end[before] + 1), np.abs(start[after] - places[outside])
    left = np.minimum(left, np.abs(start[before] - places[outside]))
    near = np.minimum(left, right) <= (np.median(steps) if len(steps) else 0)
    bins[outside] = np.where(near, np.where(left <= right, before, after), -1)
    return bins


def _by_chromosome(points: Points, sites: Sites) -> list[pl.DataFrame]:
    """The sites of each block, in order. A chromosome of the very name goes before one spelt alike."""
    parts = {name: part for (name,), part in sites.rows.partition_by("chromosome", as_dict=True).items()}
    spelt = pl.DataFrame({"name": list(parts)}, {"name": pl.String}).select(bare(pl.first()), own="name")
    alike, keys = dict(spelt.rows()), points.names.to_frame().select(bare(pl.first()))[:, 0]
    names = [name if name in parts else alike.get(key) for name, key in zip(points.names, keys, strict=True)]
    found = [parts.get(name, sites.rows.clear()) for name in names]
    return [part if part["start"].is_sorted() else part.sort("start", "fraction") for part in found]


def place(points: Points) -> Placed | None:
    if (sites := points.batch.sites) is None or not len(points.values):
        return None
    parts, owners = _by_chromosome(points, sites), []
    for block, part in enumerate(parts):
        own = points.span(block)
        bins = _nearest(points.start[own], points.end[own], part["start"].to_numpy())
        parts[block] = part.drop("chromosome").filter(bins >= 0)
        owners.append(bins[bins >= 0] + own.start)
    rows = pl.concat(parts)
    kind = "heterozygous sites" if sites.genotyped else "sites"
    if rows.is_empty():
        named = sites.rows["chromosome"].unique(maintain_order=True).to_list()
        raise ValueError(
            f"{points.batch.samples[0].name!r} has no usable allele fraction ({sites.reading}): of "
            f"{sites.given:,} rows, {sites.rows.height:,} are {kind}, and none of those lies in its bins"
            + (f"; they are on {listing(named)}" if named else "")
        )
    bounds = np.append(0, np.bincount(np.concatenate(owners), minlength=len(points.values)).cumsum())
    arrays: dict[str, Any] = {column.name: column.to_numpy() for column in rows}
    contrast = FoldedAlleles.of(bounds, arrays["fraction"], arrays.get("total"), sites.genotyped)
    note = f"{sites.reading}: {rows.height:,} {kind} used, {sites.given - rows.height:,} skipped"
    if not sites.genotyped:
        note += f", about {contrast.learnt.heterozygous_share:.0%} heterozygous"
    if (balance := contrast.learnt.balance) != 0.5:
        note += f", balance taken to lie at {balance:.2f}"
    return Placed(bounds, arrays["start"], arrays["fraction"], contrast, note)

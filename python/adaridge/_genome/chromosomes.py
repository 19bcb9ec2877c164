"""The usable points of a batch of samples, chromosome by chromosome and in order."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from adaridge._checks import Floats, Indices
from adaridge._segmentation.problem import Track
from adaridge._tables.points import Chromosome, natural_order
from adaridge._tables.samples import LENGTH, Batch
from adaridge._tables.scales import log2_of
from adaridge._threads import MANY_ROWS, parallel_map

# Products and squares of larger numbers could overflow.
LARGEST_VALUE = 1e100
# The columns that a sample's companions add to its rows begin with these words.
NORMAL, COVARIATE = "normal", "covariate"


@dataclass(frozen=True)
class Points:
    """All points of a batch in flat arrays, as in `Chromosome`, so that a small sample costs little.

    A block is one chromosome of one sample. Block i holds the points from ``bounds[i]`` to ``bounds[i + 1]``,
    and has ``names[i]`` and ``owners[i]``. Blocks lie as the table had them, which spares a copy, and
    ``order`` lists them by sample and chromosome.

    ``companions`` holds the normal and the covariates, until the values are corrected for them. The values
    may then be ``ratios`` of counts, whose levels may be shown ``in_log2``, and a loss with the log link
    searches the ``counts`` in their place.
    """

    batch: Batch
    start: Indices
    end: Indices
    values: Floats
    weights: Floats | None
    rows: Indices | None
    depth: Floats | None
    genes: pl.Series | None
    bounds: Indices
    names: pl.Series
    owners: Indices
    order: Indices
    companions: dict[str, Floats]
    ratios: bool = False
    in_log2: bool = False
    counts: Track | None = None

    @cached_property
    def blocks(self) -> list[list[int]]:
        """Those of each sample, in order."""
        limits = np.searchsorted(self.owners[self.order], np.arange(len(self.batch.samples) + 1))
        order = self.order.tolist()
        return [order[first:last] for first, last in pairwise(limits.tolist())]

    def by_sample(self, of_blocks: Indices) -> Indices:
        """Sums for each sample."""
        return np.bincount(self.owners, of_blocks, len(self.batch.samples)).astype(np.int64)

    def span(self, block: int) -> slice:
        return slice(self.bounds[block], self.bounds[block + 1])

    def chromosome(self, block: int) -> Chromosome:
        own = self.span(block)
        columns = self.start, self.end, self.values, self.weights, self.rows, self.genes, self.depth
        parts: list[Any] = [None if column is None else column[own] for column in columns]
        parts[2] = log2_of(parts[2]) if self.in_log2 else parts[2]
        return Chromosome(self.names[block], *parts)

    def subset(self, kept: NDArray[np.bool_]) -> "Points":
        if kept.all():
            return self
        bounds = np.append(0, np.add.reduceat(kept, self.bounds[:-1], dtype=np.int64).cumsum())
        blocks, counts = np.flatnonzero(np.diff(bounds)), self.counts

        def cut(owner: object, *names: str) -> dict[str, Any]:
            return {name: own[kept] for name in names if (own := getattr(owner, name)) is not None}

        return replace(
            self,
            **cut(self, "start", "end", "values", "weights", "rows", "depth"),
            genes=None if self.genes is None else self.genes.filter(kept),
            bounds=np.unique(bounds),
            names=self.names.gather(blocks),
            owners=self.owners[blocks],
            order=np.argsort(np.argsort(self.order)[blocks]),
            companions={name: own[kept] for name, own in self.companions.items()},
            counts=counts and Track(**cut(counts, "values", "weights", "offset")),
        )


def _companions(rows: pl.DataFrame) -> list[str]:
    return [name for name in rows.columns if name.startswith((NORMAL, COVARIATE))]


def _keys(rows: pl.DataFrame) -> list[str]:
    return ["owner", "chromosome"] if "owner" in rows.columns else ["chromosome"]


def _merge_repeats(rows: pl.DataFrame, by_length: bool) -> pl.DataFrame:
    """Rows that start together become one point, since no breakpoint can lie between them."""
    keys = [*_keys(rows), "start"]
    rows = rows.select(*keys, pl.exclude(keys))
    if "weight" not in rows.columns:
        rows = rows.with_columns(weight=LENGTH if by_length else 1.0)
    weight = pl.col("weight")
    merged = [pl.col("end").max(), weight.sum(), pl.len().cast(pl.Int64).alias("rows")]
    for name in [*{"value", "depth"} & set(rows.columns), *_companions(rows)]:
        first = pl.col(name).first()
        merged.append(first + ((pl.col(name) - first) * weight).sum() / weight.sum())
    if "gene" in rows.columns:
        merged.append(pl.col("gene").str.join(","))
    return rows.sort(pl.all()).group_by(keys, maintain_order=True).agg(merged)


def _usable(batch: Batch) -> pl.DataFrame:
    rows = batch.rows
    usable = rows["value"].is_finite()
    for name in ("chromosome", "start", "end"):
        usable &= rows[name].is_not_null()
    for name in _companions(rows):
        usable &= rows[name].abs() <= LARGEST_VALUE
    if batch.weighted_by_length:
        usable &= rows["end"] > rows["start"]
    if "weight" in rows.columns:
        usable &= rows["weight"] > 0
    if not usable.all(ignore_nulls=False):
        rows = rows.filter(usable)
    for name in {"value", "weight"} & set(rows.columns):
        if rows.select((pl.max(name) > LARGEST_VALUE) | (pl.min(name) < -LARGEST_VALUE)).item():
            row = rows.filter(pl.col(name).abs() > LARGEST_VALUE).row(0, named=True)
            sample = batch.samples[row.get("owner", 0)].name
            raise ValueError(f"a {name} of {sample!r} is beyond {LARGEST_VALUE:g}; rescale the {name}s")
    return rows


def _blocks(rows: pl.DataFrame) -> tuple[Indices, pl.DataFrame]:
    """Where the chromosome or the sample changes, with both ends, and the keys from each change on."""
    runs = {key: rows[key].rle().struct.unnest() for key in _keys(rows)}
    ends = {key: own["len"].cast(pl.Int64).cum_sum().to_numpy() for key, own in runs.items()}
    bounds = np.unique(np.concatenate([[0], *ends.values()]))
    # Gathering from the rows themselves would first copy them into one piece.
    keys = {
        key: own["value"].gather(ends[key].searchsorted(bounds[:-1], "right")) for key, own in runs.items()
    }
    return bounds, pl.DataFrame(keys)


def _in_order(batch: Batch, rows: pl.DataFrame, threads: int) -> Points | None:
    """The points, if the rows of each block lie together and their starts increase."""
    bounds, blocks = _blocks(rows)
    if blocks.is_duplicated().any():
        return None
    arrays: list[Any] = parallel_map(
        lambda name: rows[name].to_numpy() if name in rows.columns else None,
        ["start", "end", "value", "weight", "rows", "depth", *_companions(rows)],
        threads if rows.height > MANY_ROWS else 1,
    )
    start, end, values, weights, counts, depth, *others = arrays
    rising = start[1:] > start[:-1]
    rising[bounds[1:-1] - 1] = True
    if not rising.all():
        return None
    if batch.weighted_by_length and weights is None:
        weights = np.subtract(end, start, dtype=float)
    names, genes = blocks["chromosome"], rows["gene"] if "gene" in rows.columns else None
    owners = blocks["owner"].to_numpy() if "owner" in rows.columns else np.zeros(len(names), np.int64)
    ranks = names.cast(pl.Enum(sorted(names.unique(), key=natural_order))).to_physical().to_numpy()
    order = np.lexsort((ranks, owners))
    companions = dict(zip(_companions(rows), others, strict=True))
    return Points(
        batch, start, end, values, weights, counts, depth, genes, bounds, names, owners, order, companions
    )


def arrange(batch: Batch, threads: int) -> Points:
    rows = _usable(batch)
    points = (
        _in_order(batch, rows, threads)
        or _in_order(batch, rows.sort(*_keys(rows), "start"), threads)
        or _in_order(batch, _merge_repeats(rows, batch.weighted_by_length), threads)
    )
    assert points is not None
    return points


def without_points(points: Points) -> dict[int, list[str]]:
    """For each sample that has any, the chromosomes whose rows were all skipped."""
    rows, keys = points.batch.rows, _keys(points.batch.rows)
    if rows.height == len(points.values):
        return {}
    used = pl.DataFrame({"owner": points.owners, "chromosome": points.names})
    named = _blocks(rows)[1].drop_nulls().unique()
    found = defaultdict(list)
    for row in named.join(used, on=keys, how="anti").iter_rows(named=True):
        found[row.get("owner", 0)].append(row["chromosome"])
    return {owner: sorted(names, key=natural_order) for owner, names in found.items()}

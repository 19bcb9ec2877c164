"""A sample's usable points, chromosome by chromosome and in order."""

from typing import Any

import numpy as np
import polars as pl

from adaridge._tables.points import Chromosome, natural_order
from adaridge._tables.samples import LENGTH, Sample
from adaridge._threads import MANY_ROWS, parallel_map

# Products and squares of larger numbers could overflow.
LARGEST_VALUE = 1e100


def _merge_repeats(rows: pl.DataFrame, by_length: bool) -> pl.DataFrame:
    """Rows that start together become one point, since no breakpoint can lie between them."""
    rows = rows.select("chromosome", "start", pl.exclude("chromosome", "start"))
    if "weight" not in rows.columns:
        rows = rows.with_columns(weight=LENGTH if by_length else 1.0)
    weight = pl.col("weight")
    merged = [pl.col("end").max(), weight.sum(), pl.len().cast(pl.Int64).alias("rows")]
    for name in {"value", "depth"} & set(rows.columns):
        first = pl.col(name).first()
        merged.append(first + ((pl.col(name) - first) * weight).sum() / weight.sum())
    if "gene" in rows.columns:
        merged.append(pl.col("gene").str.join(","))
    return rows.sort(pl.all()).group_by("chromosome", "start", maintain_order=True).agg(merged)


def _usable(sample: Sample) -> pl.DataFrame:
    rows = sample.rows
    usable = rows["value"].is_finite()
    for name in ("chromosome", "start", "end"):
        usable &= rows[name].is_not_null()
    if sample.weighted_by_length:
        usable &= rows["end"] > rows["start"]
    if "weight" in rows.columns:
        usable &= rows["weight"] > 0
    if not usable.all(ignore_nulls=False):
        rows = rows.filter(usable)
    for name in {"value", "weight"} & set(rows.columns):
        if rows.select((pl.max(name) > LARGEST_VALUE) | (pl.min(name) < -LARGEST_VALUE)).item():
            raise ValueError(f"a {name} of {sample.name!r} is beyond {LARGEST_VALUE:g}; rescale the {name}s")
    return rows


def _in_order(rows: pl.DataFrame, by_length: bool, threads: int) -> list[Chromosome] | None:
    """The chromosomes, if the rows of each lie together and their starts increase."""
    names, lengths = rows["chromosome"].rle().struct.unnest().select("value", "len")
    if not names.is_unique().all():
        return None
    columns = parallel_map(
        lambda name: rows[name].to_numpy() if name in rows.columns else None,
        ["start", "end", "value", "weight", "rows", "depth"],
        threads if rows.height > MANY_ROWS else 1,
    )
    chromosomes = []
    for name, length, last in zip(names, lengths, lengths.cum_sum(), strict=True):
        own = slice(last - length, last)
        arrays: list[Any] = [None if column is None else column[own] for column in columns]
        start, end, values, weights, counts, depth = arrays
        if not np.all(start[1:] > start[:-1]):
            return None
        if by_length and weights is None:
            weights = np.subtract(end, start, dtype=float)
        genes = rows["gene"][own] if "gene" in rows.columns else None
        chromosomes.append(Chromosome(name, start, end, values, weights, counts, genes, depth))
    return sorted(chromosomes, key=lambda chromosome: natural_order(chromosome.name))


def arrange(sample: Sample, threads: int) -> tuple[list[Chromosome], list[str]]:
    """The chromosomes that have usable points, and the names of those that have none."""
    rows, by_length = _usable(sample), sample.weighted_by_length
    chromosomes = _in_order(rows, by_length, threads)
    if chromosomes is None:
        chromosomes = _in_order(rows.sort("chromosome", "start"), by_length, threads)
    if chromosomes is None:
        chromosomes = _in_order(_merge_repeats(rows, by_length), by_length, threads)
    assert chromosomes is not None
    named = (
        sample.rows["chromosome"].drop_nulls().unique().to_list() if rows.height < sample.rows.height else []
    )
    return chromosomes, sorted(set(named) - {part.name for part in chromosomes}, key=natural_order)

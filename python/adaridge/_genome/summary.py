"""From breakpoints to the rows of a table of segments."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from adaridge._checks import Floats, Indices
from adaridge._tables.points import Chromosome

SCHEMA = {
    "sample": pl.String,
    "chromosome": pl.String,
    "start": pl.Int64,
    "end": pl.Int64,
    "n_points": pl.Int64,
    "mean": pl.Float64,
    "weight": pl.Float64,
}
# What CNVkit writes for a bin outside any gene.
NO_GENE = ["", "-", ".", "CGH", "Background", "Antitarget"]


def _means(values: Floats, weights: Floats | None, firsts: Indices, totals: Floats) -> Floats:
    return np.add.reduceat(values if weights is None else values * weights, firsts) / totals


def _describe(chromosome: Chromosome, firsts: Indices) -> dict[str, NDArray[Any]]:
    weights, sizes = chromosome.weights, np.diff(firsts, append=len(chromosome.values))
    totals = sizes.astype(float) if weights is None else np.add.reduceat(weights, firsts)
    start, end = chromosome.start[firsts], np.maximum.reduceat(chromosome.end, firsts)
    # Bins may overlap, but segments must not.
    end[:-1] = np.minimum(end[:-1], start[1:])
    columns = {
        "start": start,
        "end": np.maximum(end, start + 1),
        "n_points": sizes if chromosome.rows is None else np.add.reduceat(chromosome.rows, firsts),
        "mean": _means(chromosome.values, weights, firsts, totals),
        "weight": totals,
        "size": sizes,
    }
    if chromosome.depth is not None:
        known = np.isfinite(chromosome.depth)
        with np.errstate(invalid="ignore"):
            totals = np.add.reduceat(known * (1.0 if weights is None else weights), firsts)
            columns["depth"] = _means(np.where(known, chromosome.depth, 0), weights, firsts, totals)
    return columns


def _genes(genes: pl.Series, sizes: Indices) -> pl.Series:
    """Each segment's genes, once each and in order."""
    names = pl.col("gene").str.split(",").explode().str.strip_chars()
    table = pl.DataFrame({"segment": np.repeat(np.arange(len(sizes)), sizes), "gene": genes})
    joined = names.filter(~names.is_in(NO_GENE)).unique(maintain_order=True).str.join(",")
    return table.group_by("segment", maintain_order=True).agg(joined)["gene"].replace("", "-")


def segments_of(sample: str, chromosomes: list[Chromosome], firsts: list[Indices]) -> pl.DataFrame:
    """``firsts`` holds the first point of each segment of each chromosome."""
    parts = [_describe(*pair) for pair in zip(chromosomes, firsts, strict=True)]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    sizes = columns.pop("size")
    owners = np.repeat(np.arange(len(firsts)), [len(first) for first in firsts])
    names = pl.Series([chromosome.name for chromosome in chromosomes]).gather(owners)
    table = pl.DataFrame({"sample": sample, "chromosome": names, **columns}, nan_to_null=True)
    if genes := [chromosome.genes for chromosome in chromosomes if chromosome.genes is not None]:
        table = table.with_columns(gene=_genes(pl.concat(genes), sizes))
    return table

"""What is told of each sample."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from adaridge._checks import Indices
from adaridge._genome.chromosomes import Points, without_points
from adaridge._genome.search import Found
from adaridge._genome.stretches import Stretches, usual
from adaridge._plugins.scales import sigma_of
from adaridge._tables.headings import listing
from adaridge._tables.points import without_chr

FEWEST_NEIGHBOURS = 10
NOT_CONVERGED = "not converged"
SCHEMA = {
    "sample": pl.String,
    **dict.fromkeys(["n_segments", "n_points", "n_skipped", "n_clipped"], pl.Int64),
    **dict.fromkeys(["sigma", "penalty"], pl.Float64),
    **dict.fromkeys(["transform", "note"], pl.String),
    "bin_sigma": pl.Float64,
    "columns": pl.String,
}


def _counted(points: Points, chosen: Indices, counts: Indices | None = None) -> list[int]:
    """For each sample, how many of the ``chosen`` points it has, or the sum of their ``counts``."""
    owners = points.owners[np.searchsorted(points.bounds, chosen, "right") - 1]
    found: list[int] = np.bincount(owners, counts, len(points.batch.samples)).astype(np.int64).tolist()
    return found


def _spelt_twice(names: Sequence[str]) -> list[str]:
    """Names such as 1 and chr1, which tables get when files are joined."""
    counts = Counter(map(without_chr, names))
    return [name for name in names if counts[without_chr(name)] > 1]


def _on_rows(stretches: Stretches) -> Iterator[tuple[int, str]]:
    """Notes on what became of the rows, each with its owner."""
    points = stretches.points
    for owner, names in without_points(points).items():
        yield owner, f"no usable point on {listing(names)}"
    for owner, sample in enumerate(points.batch.samples):
        for note in sample.notes:
            yield owner, note
    if stretches.sites is not None:
        yield 0, stretches.sites.note
    if points.rows is not None:
        shared = np.flatnonzero(points.rows > 1)
        pairs = zip(_counted(points, shared, points.rows[shared]), _counted(points, shared), strict=True)
        for owner, (rows, merged) in enumerate(pairs):
            if rows:
                yield owner, f"{rows:,} rows that share a position were merged into {merged:,}"
    if _spelt_twice(points.names.unique().to_list()):
        for owner, blocks in enumerate(points.blocks):
            if alike := _spelt_twice(points.names.gather(blocks).to_list()):
                yield owner, f"chromosomes with alike names were kept apart: {listing(alike)}"
    for owner, count in enumerate(_counted(points, stretches.sentinels)):
        if count:
            yield owner, f"{count:,} lone bin{'s' * (count > 1)} without coverage left out of the levels"


def _bin_sigma(stretches: Stretches, owner: int, found: Found) -> float | None:
    """The noise of a bin, if the weights are lengths and most bins have the same."""
    points = stretches.points
    if found.sigma is None or points.weights is None or not stretches.by_length[owner]:
        return None
    spans = map(points.span, points.blocks[owner])
    lengths = np.concatenate([points.weights[own][:: (own.stop - own.start) // 100 + 1] for own in spans])
    if (length := usual(lengths)) == 1 or 2 * np.count_nonzero(lengths == length) <= len(lengths):
        return None
    return found.sigma / math.sqrt(length) if found.squares else found.sigma


def _on_search(stretches: Stretches, owner: int, found: Found, neighbours: int) -> Iterator[str]:
    points = stretches.points
    if found.noiseless:
        zero = not any(points.values[points.span(block)].any() for block in points.blocks[owner])
        yield "all values are zero" if zero else "no noise: every change of value is a breakpoint"
    elif neighbours < FEWEST_NEIGHBOURS and found.sigma and sigma_of(stretches.options.contrast) is None:
        yield "too few points to estimate the noise well; consider giving sigma"
    if points.batch.samples[owner].scale == "share" and stretches.options.by_default:
        yield "cut by its counts, under the binomial contrast"
    if not found.converged:
        yield NOT_CONVERGED


def samples_of(stretches: Stretches, found: Sequence[Found], firsts: Indices) -> pl.DataFrame:
    points, batch = stretches.points, stretches.points.batch
    sizes = np.diff(points.bounds)
    used = points.by_sample(
        sizes if points.rows is None else np.add.reduceat(points.rows, points.bounds[:-1])
    )
    rows = batch.rows
    given = np.bincount(rows["owner"].to_numpy(), minlength=len(found)) if len(found) > 1 else rows.height
    bin_sigmas = [_bin_sigma(stretches, owner, own) for owner, own in enumerate(found)]
    notes: list[list[str]] = [[] for _ in found]
    for owner, note in _on_rows(stretches):
        notes[owner].append(note)
    for owner, neighbours in enumerate(points.by_sample(sizes - 1).tolist()):
        if batch.weighted_by_length and found[owner].squares and bin_sigmas[owner] is None:
            notes[owner].append("weighted by length, so sigma is that of one base")
        notes[owner] += _on_search(stretches, owner, found[owner], neighbours)
    columns = {
        "sample": [one.name for one in batch.samples],
        "n_segments": _counted(points, firsts),
        "n_points": used,
        "n_skipped": given - used,
        **{
            name: [getattr(own, name) for own in found]
            for name in ("n_clipped", "sigma", "penalty", "transform")
        },
        "note": ["; ".join(own) or None for own in notes],
        "bin_sigma": bin_sigmas,
        "columns": [batch.reading] * len(found),
    }
    return pl.DataFrame(columns, schema=SCHEMA)

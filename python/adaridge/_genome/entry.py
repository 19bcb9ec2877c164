"""Segmentation of samples along a genome."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from adaridge import _checks
from adaridge._checks import Indices
from adaridge._cluster import check_client, cluster_map
from adaridge._genome import summary
from adaridge._genome.chromosomes import arrange
from adaridge._genome.options import Options
from adaridge._genome.result import GenomeSegmentation, combine
from adaridge._models.criteria import Penalty
from adaridge._plugins.interfaces import Contrast
from adaridge._plugins.scales import sigma_of
from adaridge._segmentation.pipeline import Pipeline
from adaridge._segmentation.problem import Channel, Problem, Track
from adaridge._tables import columns, samples
from adaridge._tables.points import Chromosome, without_chr
from adaridge._tables.samples import Sample
from adaridge._threads import MANY_ROWS, parallel_map
from adaridge._warnings import ConvergenceWarning, warn

FEWEST_NEIGHBOURS = 10
NOT_CONVERGED = "not converged"
REPORT = {
    "sample": pl.String,
    **dict.fromkeys(["n_segments", "n_points", "n_skipped", "n_clipped"], pl.Int64),
    **dict.fromkeys(["sigma", "penalty"], pl.Float64),
    **dict.fromkeys(["transform", "note"], pl.String),
}


def _bounds(chromosome: Chromosome, max_gap: int | None) -> list[int]:
    """0, the first point after each large gap, and the number of points."""
    if max_gap is None:
        return [0, len(chromosome.values)]
    gaps = chromosome.start[1:] - np.maximum.accumulate(chromosome.end[:-1])
    return [0, *(np.flatnonzero(gaps > max_gap) + 1).tolist(), len(chromosome.values)]


def _runs(chromosome: Chromosome) -> Indices:
    """Rows of a gapless track, weighted by length, that are as long as two usual ones or longer."""
    start, end, weights = chromosome.start, chromosome.end, chromosome.weights
    if weights is None or weights[0] != end[0] - start[0]:
        return np.empty(0, np.int64)
    usual = np.quantile(weights[:: len(weights) // 1000 + 1], 0.5, method="lower")
    long = np.flatnonzero(weights >= 2 * usual)
    joined = np.concatenate([[True], start[1:] == end[:-1], [True]])
    return np.compress(joined[long] & joined[long + 1], long)


def _tracks(chromosome: Chromosome, bounds: list[int]) -> list[Track]:
    runs, weights = _runs(chromosome), chromosome.weights
    return [
        Track(
            chromosome.values[first:last],
            None if weights is None else weights[first:last],
            runs=runs[np.searchsorted(runs, first) : np.searchsorted(runs, last)] - first,
        )
        for first, last in pairwise(bounds)
    ]


def _weights_are_lengths(sample: Sample) -> bool:
    """`read_signal` hands lengths over as a column of weights."""
    if "weight" not in sample.rows.columns:
        return sample.weighted_by_length
    return bool(sample.rows.select((pl.col("weight") == samples.LENGTH).all()).item())


def _merged(chromosomes: list[Chromosome]) -> list[str]:
    counts = [part.rows[part.rows > 1] for part in chromosomes if part.rows is not None]
    if not counts:
        return []
    shared = np.concatenate(counts)
    return [f"{shared.sum():,} rows that share a position were merged into {len(shared):,}"]


def _spelt_twice(chromosomes: list[Chromosome]) -> list[str]:
    """Names such as 1 and chr1, which tables get when files are joined."""
    counts = Counter(without_chr(part.name) for part in chromosomes)
    alike = [part.name for part in chromosomes if counts[without_chr(part.name)] > 1]
    return [f"chromosomes with alike names were kept apart: {columns.listing(alike)}"] if alike else []


def _segment_one(sample: Sample, options: Options, threads: int) -> GenomeSegmentation:
    chromosomes, empty = arrange(sample, threads)
    segments = pl.DataFrame(schema=summary.SCHEMA)
    report: dict[str, Any] = {"sample": sample.name, "n_clipped": 0}
    notes = [f"no usable point on {columns.listing(empty)}"] if empty else []
    notes += [*sample.notes, *_merged(chromosomes), *_spelt_twice(chromosomes)]
    if chromosomes:
        bounds = [_bounds(chromosome, options.max_gap) for chromosome in chromosomes]
        pairs = zip(chromosomes, bounds, strict=True)
        parts = parallel_map(
            lambda pair: _tracks(*pair), pairs, threads if sample.rows.height > MANY_ROWS else 1
        )
        tracks = [track for part in parts for track in part]
        problem = Problem(
            [Channel(options.contrast, tracks, _weights_are_lengths(sample))], along_genome=True
        )
        pipeline = Pipeline(problem, options.plan, threads)
        answer, channel = pipeline.solve(), pipeline.channels[0]
        found = iter(pipeline.pruned(answer))
        firsts = [np.concatenate([first + np.append(0, next(found)) for first in own[:-1]]) for own in bounds]
        segments = summary.segments_of(sample.name, chromosomes, firsts)
        report |= {"n_clipped": sum(cut.clipped for cut in answer.cuts), "transform": channel.transform}
        report |= {"sigma": sigma_of(channel.contrast), "penalty": answer.price}
        if channel.noiseless:
            zero = not any(chromosome.values.any() for chromosome in chromosomes)
            notes.append("all values are zero" if zero else "no noise: every change of value is a breakpoint")
        elif (
            sigma_of(options.contrast) is None
            and sum(len(part.values) - 1 for part in chromosomes) < FEWEST_NEIGHBOURS
        ):
            notes.append("too few points to estimate the noise well; consider giving sigma")
        if not all(cut.converged for cut in answer.cuts):
            notes.append(NOT_CONVERGED)
    used = int(segments["n_points"].sum())
    report |= {"n_segments": segments.height, "n_points": used, "n_skipped": sample.rows.height - used}
    report["note"] = "; ".join(notes) or None
    return GenomeSegmentation(
        segments,
        pl.DataFrame([report], schema=REPORT),
        {sample.name: chromosomes},
        {sample.name: sample.scale},
    )


def segment_samples(
    cohort: Sequence[Sample], options: Options, threads: int, done: Callable[[], None] = lambda: None
) -> GenomeSegmentation:
    """Share the threads among samples if there are enough, and otherwise among chromosomes."""
    outer = threads if len(cohort) >= threads else 1

    def work(sample: Sample) -> GenomeSegmentation:
        result = _segment_one(sample, options, threads // outer)
        done()
        return result

    return _collect(parallel_map(work, cohort, outer))


def _collect(results: Sequence[GenomeSegmentation]) -> GenomeSegmentation:
    """Warnings are raised here, since the caller would not see those of another process."""
    result = combine(results)
    for name in result.samples.filter(pl.col("note").str.ends_with(NOT_CONVERGED))["sample"]:
        warn(f"the adaptive ridge did not converge on {name!r}; try method='refined'", ConvergenceWarning)
    if result.segments.is_empty():
        raise ValueError("there is no usable point: every row has a missing value or a weight of zero")
    return result


def segment_genome(
    table: Any,
    *,
    values: str | Sequence[str] | None = None,
    chromosome: str | None = None,
    position: str | None = None,
    start: str | None = None,
    end: str | None = None,
    weights: str | None = None,
    sample: str | None = None,
    penalty: Penalty = "auto",
    sigma: float | None = None,
    method: str = "refined",
    contrast: str | Contrast = "gaussian",
    min_size: int = 1,
    n_segments: int | None = None,
    clip_outliers: bool | None = None,
    max_gap: int | None = None,
    n_threads: int | None = None,
    client: Any = None,
) -> GenomeSegmentation:
    """Segment each chromosome of each sample, with noise and penalty pooled over the sample.

    Rows may come in any order. Rows with a missing or infinite value, a missing place or a weight of
    zero are skipped and counted. Rows that start at the same base stay in one segment.

    Parameters
    ----------
    table : polars.DataFrame, pandas.DataFrame or dict of columns
        Wide, with one column a sample, or long, with a column of sample names. `read_signal` gives one.
    values : str or list of str, optional
        The columns to segment. Like the next six, they are guessed from the names if not given.
    chromosome : str, optional
        Without such a column, the table is one chromosome named ``"signal"``.
    position : str, optional
        1-based positions. Without these or intervals, rows are numbered.
    start, end : str, optional
        0-based, half-open intervals. If each row ends where it starts, they are 1-based positions.
    weights : str, optional
        A point's variance is ``sigma**2 / weight``.
    sample : str, optional
        The sample names of a long table.
    penalty : float, str or criterion
        As in `segment`, with n the sample's number of points. Under ``"auto"``, counts and depths are
        searched on a scale that evens out their noise, unless ``sigma`` is given.
    sigma, method, min_size, clip_outliers, n_threads
        As in `segment`.
    contrast : str or Contrast
        The loss that places the breakpoints, with any scale pooled over the sample. The reported
        means are always the weighted means of the values.
    n_segments : int, optional
        Cut each chromosome, or each part between large gaps, into this many segments, or into as
        many as its points allow.
    max_gap : int, optional
        End a segment wherever more than this many bases lie between two usable points.
    client : distributed.Client, optional
        Spread the samples over this Dask cluster. Each then runs on ``n_threads`` threads, by default 1.

    Returns
    -------
    GenomeSegmentation

    Examples
    --------
    >>> import adaridge as ar
    >>> table = {"chr": ["X"] * 6, "pos": [10, 20, 30, 40, 50, 60], "log2": [0, 0, 0, 1, 1, 1]}
    >>> ar.segment_genome(table).segments.select("start", "end", "mean").rows()
    [(9, 30, 0.0), (39, 60, 1.0)]
    """
    options = Options.checked(penalty, sigma, method, contrast, min_size, n_segments, clip_outliers, max_gap)
    threads = _checks.threads(n_threads)
    if client is not None:
        check_client(client)
    wanted = columns.Wanted(values, chromosome, position, start, end, weights, sample)
    frame = samples.as_frame(table, wanted)
    roles = samples.columns_of(frame, wanted)
    cohort = samples.split(frame, roles, "sample")
    if client is None:
        return segment_samples(cohort, options, threads)
    work = partial(_segment_one, options=options, threads=1 if n_threads is None else threads)
    return _collect(cluster_map(client, work, cohort))

"""Batches of samples, from their rows to their segments."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from typing import Any

import polars as pl

from adaridge._cluster import cluster_map
from adaridge._genome import report, summary
from adaridge._genome.chromosomes import Chromosomes, arrange
from adaridge._genome.options import Options
from adaridge._genome.result import GenomeSegmentation, combine
from adaridge._genome.search import Found, search
from adaridge._genome.stretches import Stretches
from adaridge._tables.samples import Batch
from adaridge._threads import parallel_map
from adaridge._warnings import ConvergenceWarning, warn

# Samples with fewer rows are searched in less time than the interpreter needs to pass from thread to thread.
_WORTH_A_THREAD = 2000


def _described(stretches: Stretches, found: Sequence[Found]) -> GenomeSegmentation:
    points, samples = stretches.points, stretches.points.batch.samples
    firsts = stretches.firsts((owner, own.breakpoints) for owner, own in enumerate(found))
    return GenomeSegmentation(
        summary.segments_of(points, firsts, stretches.sentinels, stretches.options.level),
        report.samples_of(stretches, found, firsts),
        {one.name: Chromosomes(points, blocks) for one, blocks in zip(samples, points.blocks, strict=True)},
        {one.name: one.scale for one in samples},
    )


def segment_batches(
    batches: Sequence[Batch],
    options: Options,
    threads: int,
    done: Callable[[], None] = lambda: None,
    client: Any = None,
) -> GenomeSegmentation:
    """Share the threads among samples if there are enough, and otherwise among chromosomes.

    With a ``client``, each sample is searched on a worker, on that many threads.
    """
    each = max(threads // len(batches), 1)
    prepared = parallel_map(lambda batch: Stretches(arrange(batch, each), options), batches, threads)
    jobs = [(own, owner) for own in prepared for owner in range(len(own.points.batch.samples))]
    long = sum(batch.rows.height for batch in batches) >= _WORTH_A_THREAD * len(jobs)
    outer = threads if long and len(jobs) >= threads else 1

    def work(job: tuple[Stretches, int]) -> Found:
        found = search(job[0].channel(job[1]), options.plan, threads // outer)
        done()
        return found

    if client is None:
        found = iter(parallel_map(work, jobs, outer))
    else:
        remote = partial(search, plan=options.plan, threads=threads)
        found = iter(cluster_map(client, remote, (own.channel(owner) for own, owner in jobs)))
    parts = [(own, list(islice(found, len(own.points.batch.samples)))) for own in prepared]
    result = combine(parallel_map(lambda part: _described(*part), parts, threads))
    # Warnings are raised here, since the caller would not see those of another process.
    for name in result.samples.filter(pl.col("note").str.ends_with(report.NOT_CONVERGED))["sample"]:
        warn(f"the adaptive ridge did not converge on {name!r}; try method='refined'", ConvergenceWarning)
    if result.segments.is_empty():
        raise ValueError("there is no usable point: every row has a missing value or a weight of zero")
    return result

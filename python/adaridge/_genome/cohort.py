"""Batches of samples, from their rows to their segments."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate, islice, pairwise
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from adaridge._checks import Indices
from adaridge._cluster import cluster_map
from adaridge._genome import report, summary
from adaridge._genome.chromosomes import arrange
from adaridge._genome.correction import corrected
from adaridge._genome.joint import Member, Union
from adaridge._genome.options import Options
from adaridge._genome.result import GenomeSegmentation, combine
from adaridge._genome.search import Found, placed, search
from adaridge._genome.stretches import Stretches
from adaridge._genome.views import Chromosomes
from adaridge._segmentation.plan import Plan
from adaridge._segmentation.problem import Channel
from adaridge._tables.samples import Batch
from adaridge._threads import parallel_map
from adaridge._warnings import ConvergenceWarning, warn

# Samples with fewer rows are searched in less time than the interpreter needs to pass from thread to thread.
_WORTH_A_THREAD = 2000


class _Cut(NamedTuple):
    """What was found for a sample, and the points at which its segments begin, with their intervals."""

    found: Found
    cuts: Indices


def _described(stretches: Stretches, cuts: Sequence[_Cut]) -> GenomeSegmentation:
    points, samples, sites = stretches.points, stretches.points.batch.samples, stretches.sites
    starts = stretches.starts_of(own.cuts for own in cuts)
    return GenomeSegmentation(
        summary.segments_of(points, starts, stretches.sentinels, stretches.options.level, sites),
        report.samples_of(stretches, [own.found for own in cuts], starts.firsts),
        {one.name: Chromosomes(points, own, sites) for one, own in zip(samples, points.blocks, strict=True)},
        {one.name: "log2" if points.in_log2 else one.scale for one in samples},
    )


def _cut_apart(
    members: list[Member], plan: Plan, threads: int, done: Callable[[], None], client: Any
) -> list[_Cut]:
    """Share the threads among samples if there are enough, and otherwise among chromosomes."""
    spans = [own.spans(owner) for own, owner in members]
    long = sum(span.stop - span.start for own in spans for span in own) >= _WORTH_A_THREAD * len(members)
    outer = threads if long and len(members) >= threads else 1

    def channels(place: int) -> list[list[Channel]]:
        own, owner = members[place]
        return [own.channels(owner, spans[place])]

    def work(place: int) -> list[Found]:
        found = search(channels(place), plan, threads // outer)
        done()
        return found

    if client is None:
        results = parallel_map(work, range(len(members)), outer)
    else:
        remote = partial(search, plan=plan, threads=threads)
        results = cluster_map(client, remote, map(channels, range(len(members))))
    samples = [found for (found,) in results]
    cuts = [cut for found in samples for cut in found.cuts.values()]
    firsts = [own[track].start for found, own in zip(samples, spans, strict=True) for track in found.cuts]
    rows = (
        placed(cuts) + np.repeat(np.array(firsts, np.int64), [len(cut.breakpoints) for cut in cuts])[:, None]
    )
    ends = accumulate(
        (sum([len(cut.breakpoints) for cut in found.cuts.values()]) for found in samples), initial=0
    )
    return [
        _Cut(found, rows[first:last]) for found, (first, last) in zip(samples, pairwise(ends), strict=True)
    ]


def _cut_jointly(members: list[Member], plan: Plan, threads: int, client: Any) -> list[_Cut]:
    union, work = Union(members), partial(search, plan=plan, threads=threads)
    (results,) = [work(union.channels)] if client is None else cluster_map(client, work, [union.channels])
    shared = {track: placed([cut]) for track, cut in max((own.cuts for own in results), key=len).items()}
    return [_Cut(found, union.cuts(place, shared)) for place, found in enumerate(results)]


def segment_batches(
    batches: Sequence[Batch],
    options: Options,
    threads: int,
    done: Callable[[], None] = lambda: None,
    client: Any = None,
) -> GenomeSegmentation:
    """With a ``client``, each search runs on a worker, on that many threads."""
    each = max(threads // len(batches), 1)

    def prepare(batch: Batch) -> Stretches:
        return Stretches(corrected(arrange(batch, each), options, each), options)

    prepared = parallel_map(prepare, batches, threads)
    members = [(own, owner) for own in prepared for owner in range(len(own.points.batch.samples))]
    if options.joint:
        found = iter(_cut_jointly(members, options.plan, threads, client))
    else:
        found = iter(_cut_apart(members, options.plan, threads, done, client))
    parts = [(own, list(islice(found, len(own.points.batch.samples)))) for own in prepared]
    result = combine(parallel_map(lambda part: _described(*part), parts, threads))
    # Warnings are raised here, since the caller would not see those of another process.
    for name in result.samples.filter(pl.col("note").str.ends_with(report.NOT_CONVERGED))["sample"]:
        warn(f"the adaptive ridge did not converge on {name!r}; try method='refined'", ConvergenceWarning)
    if result.segments.is_empty():
        raise ValueError("there is no usable point: every row has a missing value or a weight of zero")
    return result

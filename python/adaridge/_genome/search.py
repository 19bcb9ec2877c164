"""The search of one sample, or of several jointly. What it takes and gives can be sent to a worker."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from adaridge._checks import Floats, Indices
from adaridge._plugins.scales import sigma_of
from adaridge._segmentation import clipping, intervals
from adaridge._segmentation.observations import Observed
from adaridge._segmentation.pipeline import Pipeline
from adaridge._segmentation.plan import Plan
from adaridge._segmentation.problem import Channel, Problem

_INTERVAL_LEVEL = 0.95


class Places(NamedTuple):
    """The breakpoints of a track, and the rungs that describe their intervals."""

    breakpoints: Indices
    rungs: Floats


class Found(NamedTuple):
    """``cuts`` holds those of each track that has a breakpoint. By default, there was nothing to search.

    Under least ``squares``, sigma is that of a point of weight 1, and otherwise that of a usual row.
    """

    cuts: dict[int, Places]
    n_clipped: int = 0
    sigma: float | None = None
    penalty: float | None = None
    transform: str | None = None
    squares: bool = False
    noiseless: bool = False
    converged: bool = True


def _clipped(channel: Observed) -> int:
    return sum(clipping.clipped(channel, stretch, 1)[1] for stretch in range(len(channel.tracks)))


def placed(cuts: Sequence[Places]) -> Indices:
    """A row for each breakpoint of the cuts, with the ends of its interval.

    All are read at once, since for a small sample the calls to NumPy cost more than the search.
    """
    if not cuts:
        return np.empty((0, 3), np.int64)
    rungs = np.concatenate([own.rungs for own in cuts]).reshape(-1, 4)
    counts = np.array([len(own.breakpoints) for own in cuts])
    rungs[:, 0] += np.repeat(counts.cumsum() - counts, [len(own.rungs) // 4 for own in cuts])
    breakpoints = np.concatenate([own.breakpoints for own in cuts])
    return np.column_stack([breakpoints, intervals.at_level(rungs, _INTERVAL_LEVEL)])


def search(members: list[list[Channel]], plan: Plan, threads: int) -> list[Found]:
    """The members share their breakpoints. Each has its values as its first channel."""
    channels = [channel for own in members for channel in own if channel.tracks]
    if not channels:
        return [Found({}) for _ in members]
    pipeline = Pipeline(Problem(channels, along_genome=True), plan, threads)
    answer, first, found = pipeline.solve(), 0, []
    cuts = {
        track: Places(cut.breakpoints, cut.rungs)
        for track, cut in enumerate(answer.cuts)
        if len(cut.breakpoints) and cut.rungs is not None
    }
    for own in members:
        if not own:
            found.append(Found({}))
            continue
        observed, first = pipeline.channels[first], first + len(own)
        clipped = sum([cut.clipped for cut in answer.cuts]) if len(members) == 1 else _clipped(observed)
        found.append(
            Found(
                cuts,
                clipped,
                sigma_of(observed.contrast),
                answer.price,
                observed.transform,
                bool(observed.signals),
                observed.noiseless,
                all([cut.converged for cut in answer.cuts]),
            )
        )
    return found

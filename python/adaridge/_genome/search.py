"""The search of one sample, or of several jointly. What it takes and gives can be sent to a worker."""

from typing import NamedTuple

import numpy as np

from adaridge._checks import Indices
from adaridge._plugins.scales import sigma_of
from adaridge._segmentation import clipping, intervals
from adaridge._segmentation.observations import Observed
from adaridge._segmentation.pipeline import Pipeline
from adaridge._segmentation.plan import Plan
from adaridge._segmentation.problem import Channel, Problem
from adaridge._segmentation.search import Cut

_INTERVAL_LEVEL = 0.95


class Found(NamedTuple):
    """``breakpoints`` holds those of each track that has any, each in a row with the ends of its interval.

    Under least ``squares``, sigma is that of a point of weight 1, and otherwise that of a usual row. By
    default, there was nothing to search.
    """

    breakpoints: dict[int, Indices]
    n_clipped: int = 0
    sigma: float | None = None
    penalty: float | None = None
    transform: str | None = None
    squares: bool = False
    noiseless: bool = False
    converged: bool = True


def _clipped(channel: Observed) -> int:
    return sum(clipping.clipped(channel, stretch, 1)[1] for stretch in range(len(channel.tracks)))


def _placed(cut: Cut) -> Indices:
    assert cut.rungs is not None
    return np.column_stack([cut.breakpoints, intervals.at_level(cut.rungs, _INTERVAL_LEVEL)])


def search(members: list[list[Channel]], plan: Plan, threads: int) -> list[Found]:
    """The members share their breakpoints. Each has its values as its first channel."""
    channels = [channel for own in members for channel in own if channel.tracks]
    if not channels:
        return [Found({}) for _ in members]
    pipeline = Pipeline(Problem(channels, along_genome=True), plan, threads)
    answer, first, found = pipeline.solve(), 0, []
    breakpoints = {track: _placed(cut) for track, cut in enumerate(answer.cuts) if len(cut.breakpoints)}
    for own in members:
        if not own:
            found.append(Found({}))
            continue
        observed, first = pipeline.channels[first], first + len(own)
        clipped = sum([cut.clipped for cut in answer.cuts]) if len(members) == 1 else _clipped(observed)
        found.append(
            Found(
                breakpoints,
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

"""The search of one sample. It takes and gives plain arrays and numbers, so it can be sent away."""

from typing import NamedTuple

from adaridge._checks import Indices
from adaridge._plugins.scales import sigma_of
from adaridge._segmentation.pipeline import Pipeline
from adaridge._segmentation.plan import Plan
from adaridge._segmentation.problem import Channel, Problem


class Found(NamedTuple):
    """``breakpoints`` holds those of each track that has any. By default, there was nothing to search.

    Under least ``squares``, sigma is that of a point of weight 1, and otherwise that of a usual row.
    """

    breakpoints: dict[int, Indices]
    n_clipped: int = 0
    sigma: float | None = None
    penalty: float | None = None
    transform: str | None = None
    squares: bool = False
    noiseless: bool = False
    converged: bool = True


def search(channel: Channel, plan: Plan, threads: int) -> Found:
    if not channel.tracks:
        return Found({})
    pipeline = Pipeline(Problem([channel], along_genome=True), plan, threads)
    answer, observed = pipeline.solve(), pipeline.channels[0]
    return Found(
        {track: own for track, own in enumerate(pipeline.pruned(answer)) if len(own)},
        sum([cut.clipped for cut in answer.cuts]),
        sigma_of(observed.contrast),
        answer.price,
        observed.transform,
        bool(observed.signals),
        observed.noiseless,
        all([cut.converged for cut in answer.cuts]),
    )

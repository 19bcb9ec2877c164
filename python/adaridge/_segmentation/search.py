"""What every search of a stretch offers."""

from typing import NamedTuple, Protocol, TypeAlias

from adaridge import _core
from adaridge._checks import Floats, Indices

# A number of segments, or increasing prices.
Goals: TypeAlias = int | list[float]


class Cut(NamedTuple):
    """One stretch, segmented.

    ``levels`` holds a row for each segment, with a level for each predictor of each channel. ``charged``
    counts the prices that it pays. Clipping has ``hidden`` a part of the loss from the search. ``rungs``
    describe the intervals of the breakpoints. Under a matrix D, ``fit`` tells the rest.
    """

    breakpoints: Indices
    levels: Floats
    loss: float
    charged: int
    clipped: int
    converged: bool
    hidden: float = 0.0
    rungs: Floats | None = None
    fit: _core.SignalFit | None = None


class Searcher(Protocol):
    """The search of one stretch, with ``usable`` points."""

    usable: int

    def search(self, goals: Goals, threads: int) -> list[Cut]: ...

    def refit(self, cut: Cut, breakpoints: Indices, threads: int) -> Cut:
        """The best levels between other breakpoints, which are near some of the cut's."""


def cut_of(found: _core.Cut, kept: Indices | None, clipped: int) -> Cut:
    """The core's answer on the ``kept`` rows, of which ``clipped`` had been clipped beforehand."""
    breakpoints, rungs = found.breakpoints, found.rungs
    if kept is not None:
        breakpoints, rows = kept[breakpoints], rungs.reshape(-1, 4)[:, 1:3]
        rows[:] = kept[rows.astype(int)]
    clipped += found.clipped
    return Cut(
        breakpoints, found.levels, found.loss, len(breakpoints), clipped, found.converged, found.hidden, rungs
    )

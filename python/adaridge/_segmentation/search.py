"""What every search of a stretch offers."""

from typing import NamedTuple, Protocol, TypeAlias

from adaridge import _core
from adaridge._checks import Floats, Indices

# A number of segments, or increasing prices.
Goals: TypeAlias = int | list[float]


class Cut(NamedTuple):
    """One stretch, segmented.

    ``levels`` holds a row for each segment, with a level for each predictor of each channel. ``charged``
    counts the prices that it pays. Under a matrix D, ``fit`` tells the rest.
    """

    breakpoints: Indices
    levels: Floats
    loss: float
    charged: int
    clipped: int
    converged: bool
    fit: _core.SignalFit | None = None


class Searcher(Protocol):
    """The search of one stretch, with ``usable`` points."""

    usable: int

    def search(self, goals: Goals, threads: int) -> list[Cut]: ...


def cut_of(found: _core.Cut, kept: Indices | None, clipped: int) -> Cut:
    """The core's answer on the ``kept`` rows, of which ``clipped`` had been clipped beforehand."""
    breakpoints = found.breakpoints if kept is None else kept[found.breakpoints]
    return Cut(
        breakpoints, found.levels, found.loss, len(breakpoints), found.clipped + clipped, found.converged
    )

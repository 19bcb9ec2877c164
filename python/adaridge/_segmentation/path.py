"""Segmentations at many prices."""

from collections.abc import Iterable
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from adaridge._checks import Floats
from adaridge._pickles import public
from adaridge._segmentation.pipeline import Answer, Pipeline
from adaridge._segmentation.result import Segmentation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Each size in a range may need a search of its own.
_MOST_SIZES = 5000


@public
class SegmentationPath(list[Segmentation]):
    """The list of segmentations that `segment_path` gives.

    Parameters
    ----------
    segmentations : iterable of Segmentation
        The items of the list.
    ranges : ndarray
        A row for each segmentation, with the lowest and the highest penalty at which it was found to be
        the best.
    """

    def __init__(self, segmentations: Iterable[Segmentation], ranges: Floats) -> None:
        super().__init__(segmentations)
        self.ranges = ranges

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the misfit against the size. An elbow marks a good one. It needs the extra ``plot``.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from adaridge._plots.signal import plot_misfit

        sizes = np.array([own._charged for own in self])
        penalties = np.array([own.penalty for own in self])
        return plot_misfit(
            ax, sizes, np.array([own.objective for own in self]) - penalties * sizes, penalties
        )


def _size(answer: Answer) -> int:
    return answer.cuts[0].charged


def _crossing(many: Answer, few: Answer) -> float:
    """The price at which the search rates both alike."""
    (dense,), (sparse,) = many.cuts, few.cuts
    return ((sparse.loss - sparse.hidden) - (dense.loss - dense.hidden)) / (dense.charged - sparse.charged)


def between(pipeline: Pipeline, low: float, high: float) -> tuple[list[Answer], Floats]:
    """Every answer that is the best over some range of prices, by rising price, and those ranges.

    If a size between two neighbours wins anywhere, it wins where these two cross (Haynes, Eckley and
    Fearnhead 2017).
    """
    first, last = pipeline.at([low, high])
    if _size(first) - _size(last) > _MOST_SIZES:
        raise ValueError(
            f"between spans {_size(last):,} to {_size(first):,} breakpoints, and at most {_MOST_SIZES:,} "
            "sizes are searched; raise its lower end"
        )
    found, gaps = {_size(last): last, _size(first): first}, [(first, last)]
    while gaps := [(many, few) for many, few in gaps if _size(many) > _size(few) + 1]:
        prices = [min(max(_crossing(many, few), many.price), few.price) for many, few in gaps]
        tried = zip(gaps, pipeline.at(prices), strict=True)
        new = [(many, own, few) for (many, few), own in tried if _size(few) < _size(own) < _size(many)]
        found |= {_size(own): own for _, own, _ in new}
        gaps = [gap for three in new for gap in pairwise(three)]
    # A method that is not exact may have found some that their neighbours beat.
    hull: list[Answer] = []
    for answer in (found[size] for size in sorted(found, reverse=True)):
        while len(hull) > 1 and _crossing(hull[-2], hull[-1]) >= _crossing(hull[-1], answer):
            hull.pop()
        hull.append(answer)
    ends = np.clip([low, *(_crossing(*pair) for pair in pairwise(hull)), high], low, high)
    return hull, np.column_stack([ends[:-1], ends[1:]])

"""The result of `segment_genome`."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import polars as pl

from adaridge import _html
from adaridge._extras import require
from adaridge._files import atomic, writers
from adaridge._pickles import public
from adaridge._tables.points import Chromosome
from adaridge._tables.scales import Scale
from adaridge._warnings import warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@public
@dataclass(frozen=True, eq=False, repr=False)
class GenomeSegmentation:
    """The segments of one or more samples.

    Attributes
    ----------
    segments : polars.DataFrame
        One row a segment: ``sample``, ``chromosome``, ``start`` and ``end`` (0-based, half-open),
        ``n_points``, the weighted ``mean`` of the values as given, and the sum of the weights,
        ``weight``. If the input had them, also the mean ``depth`` and the names in ``gene``. Under
        ``level="median"``, also the ``median``. With alleles, also ``baf``, the share of the rarer one,
        and ``n_sites``. ``start_low`` and ``start_high`` are the ends of a 95% interval for the breakpoint
        before the segment, and are null where a chromosome begins or a gap ends.
    samples : polars.DataFrame
        One row a sample: ``sample``, ``n_segments``, ``n_points`` (rows used), ``n_skipped``,
        ``n_clipped``, ``sigma``, ``penalty``, the ``transform`` under which the search ran, and a
        ``note`` on anything unusual, such as a chromosome without a usable point. Where the weights are the
        lengths of equal bins, ``sigma`` is that of a base and ``bin_sigma`` that of a bin. ``columns`` says
        which column was taken for what.
    """

    segments: pl.DataFrame
    samples: pl.DataFrame
    _points: dict[str, Sequence[Chromosome]] = field(repr=False)
    _scales: dict[str, Scale | None] = field(repr=False)

    def plot(self, samples: str | Sequence[str] | None = None) -> "Figure":
        """Draw the points and the segment means along the genome, one panel a sample.

        Parameters
        ----------
        samples : str or list of str, optional
            The samples to draw. By default, all.

        Returns
        -------
        matplotlib.figure.Figure
        """
        pyplot = require("matplotlib.pyplot", "plot")
        from adaridge._plots import genome

        return genome.draw(writers.with_levels(self.segments), self._points, samples, pyplot.figure)

    def write(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the segments. A file that is there is replaced only once the new one is whole.

        Parameters
        ----------
        path : str or path
            A name that ends in ``.gz`` is compressed.
        format : {"seg", "cns", "bedgraph", "tsv"}, optional
            By default, what the extension says.
        """
        data, guess = writers.render(
            writers.format_of(path, format), self.segments, self._points, self._scales
        )
        if guess:
            warn(guess, UserWarning)
        atomic.write({path: data})

    def __getstate__(self) -> dict[str, Any]:
        # As plain fields, so that the pickle names no private class.
        points = {name: [vars(part) for part in parts] for name, parts in self._points.items()}
        return vars(self) | {"_points": points}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles of 0.1.0 hold the chromosomes as objects, and the earliest have no scales.
        points = {
            name: [Chromosome(**part) if isinstance(part, dict) else part for part in parts]
            for name, parts in state["_points"].items()
        }
        vars(self).update({"_scales": dict.fromkeys(points)} | state | {"_points": points})

    def __repr__(self) -> str:
        count = self.samples.height
        return f"GenomeSegmentation of {count:,} sample{'s' * (count != 1)}\n{self.segments}"

    def _repr_html_(self) -> str:
        rows, notes = self.segments.head(_html.MOST_ROWS).rows(), _html.left_out(self.segments.height)
        return _html.page(repr(self).partition("\n")[0], self.segments.columns, rows, notes)


def combine(results: Sequence[GenomeSegmentation]) -> GenomeSegmentation:
    return GenomeSegmentation(
        pl.concat([result.segments for result in results], how="diagonal"),
        pl.concat([result.samples for result in results]),
        {name: points for result in results for name, points in result._points.items()},
        {name: scale for result in results for name, scale in result._scales.items()},
    )

"""The result of `segment`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from adaridge import _checks, _html
from adaridge._checks import Floats, Indices
from adaridge._pickles import public
from adaridge._plugins.interfaces import Contrast
from adaridge._segmentation import intervals

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Segmentation:
    """A signal cut into segments.

    Under differences of a higher order, a breakpoint is a knot: for order 2, the index of the kink.
    Under any other ``D``, segments are the runs of equal fitted values in the order of ``y.ravel()``,
    and `selected_rows`, `n_parameters` and `fitted` describe the fit better.

    Attributes
    ----------
    breakpoints : ndarray of int64
        ``b`` means that a segment starts at ``y[b]``. Neither 0 nor ``n`` is listed. Skipped points
        between two segments belong to the earlier one.
    means : ndarray
        The weighted mean of each segment's points as given, without clipping. Under another
        contrast, the inverse link of its level, without the offset. Joint signals have a column each,
        with NaN where one has no value in a segment. So has each class under ``"multinomial"``, and
        ``"mean_variance"`` gives the mean and the standard deviation.
    sigma : float, ndarray or None
        The standard deviation used for a point of weight 1, if the contrast has one.
    penalty : float
        The price used for one breakpoint; 0 under ``n_segments``. The default raises it where y drifts.
    objective : float
        The contrast, without clipping, plus ``penalty`` for each breakpoint or added dimension.
    converged : bool
        False if the iteration stopped at its limit.
    contrast : Contrast
        With any scale that was estimated.
    contrasts : tuple of Contrast
        For joint signals, each column's, with its own scale.
    n_parameters : int
        The fit's dimension: its number of means or regions, or a spline's knots plus its order.
    method : str
        The method asked for.
    n : int
        The length of the input.
    n_skipped, n_clipped : int
        How many points were NaN or had weight 0, and how many were clipped for the search.
    """

    breakpoints: Indices
    means: Floats
    sigma: Any
    penalty: float
    objective: float
    converged: bool
    method: str
    n: int
    n_skipped: int
    n_clipped: int
    contrast: Contrast
    n_parameters: int
    _points: tuple[int, NDArray[Any]]
    contrasts: tuple[Contrast, ...] = ()
    _charged: int = 0
    _rungs: Floats | None = None
    _rows: Indices | None = None
    _fitted: Floats | None = None

    @property
    def n_segments(self) -> int:
        """The number of segments."""
        return len(self.breakpoints) + 1

    @property
    def selected_rows(self) -> Indices:
        """The rows of ``D`` at which the fit is not 0."""
        return self.breakpoints - 1 if self._rows is None else self._rows

    def fitted(self) -> Floats:
        """Spread the fit over the input.

        Returns
        -------
        ndarray
            The fitted value at every position, skipped ones included, in the shape of ``y``.
        """
        if self._fitted is not None:
            return self._fitted.copy()
        return np.repeat(self.means, np.diff(self.breakpoints, prepend=0, append=self.n), axis=0)

    def intervals(self, level: float = 0.95) -> Indices:
        """Say where each breakpoint may truly lie, given that there is one between its neighbours.

        Parameters
        ----------
        level : float
            The confidence for each breakpoint, at most 0.9999.

        Returns
        -------
        ndarray of int64
            A row for each breakpoint: its lowest and highest place, inclusive.
        """
        if self._fitted is not None:
            raise ValueError("intervals need D to be first differences")
        if self._rungs is None:
            raise ValueError(
                "this result was stored by adaridge 0.1, without intervals; segment the signal again"
            )
        return intervals.at_level(self._rungs, level)

    def plot(self, y: ArrayLike | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the signal with its fit, or a fitted image. It needs the extra ``plot``.

        Parameters
        ----------
        y : array_like, optional
            The points to draw. By default, the at most 5,000 of the signal that the result keeps.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from adaridge._plots.signal import plot_image, plot_signal

        step, points = self._points if y is None else (1, _checks.numeric("y", y))
        if self._fitted is None:
            ends = np.concatenate([[0], self.breakpoints, [self.n]]).repeat(2)[1:-1] - 0.5
            lines = self.means
            if self.contrast._predicts_its_scale:
                centres, spreads = lines[:, ::2], lines[:, 1::2]
                lines = np.hstack([centres, centres - spreads, centres + spreads])
            return plot_signal(ax, points, step, (ends, lines.repeat(2, axis=0)))
        if self._fitted.ndim == 2:
            return plot_image(ax, self._fitted)
        return plot_signal(ax, points, step, (np.arange(self.n), self._fitted))

    def __repr__(self) -> str:
        size = f"into {self.n_segments:,}" if self._rows is None else f"with {self.n_parameters:,} parameters"
        with np.printoptions(precision=4, threshold=12, linewidth=100):
            sigma = f"{self.sigma:.4g}" if isinstance(self.sigma, float) else self.sigma
            means = np.array2string(self.means, prefix=" " * 15)
            return (
                f"Segmentation of {self.n:,} points {size} ({self.method}"
                f"{'' if self.converged else ', not converged'})\n"
                f"  breakpoints  {self.breakpoints}\n"
                f"  means        {means}\n"
                f"  {self.contrast if sigma is None else f'sigma {sigma}'}, penalty {self.penalty:.4g}, "
                f"objective {self.objective:.8g}, {self.n_skipped:,} skipped, {self.n_clipped:,} clipped"
            )

    def _repr_html_(self) -> str:
        shown, lines = min(self.n_segments, _html.MOST_ROWS), repr(self).split("\n")
        bounds = [0, *self.breakpoints[:shown].tolist(), self.n]
        means = self.means[:shown].reshape(shown, -1).tolist()
        names = ["mean"] if len(means[0]) == 1 else [f"mean {k}" for k in range(len(means[0]))]
        rows = [(bounds[k], bounds[k + 1], *own) for k, own in enumerate(means)]
        notes = [*_html.left_out(self.n_segments), lines[-1].strip()]
        return _html.page(lines[0], ["start", "end", *names], rows, notes)

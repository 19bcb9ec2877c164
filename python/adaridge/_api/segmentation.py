"""The result of `segment`."""

from dataclasses import dataclass

import numpy as np

from adaridge._checks import Floats, Indices


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Segmentation:
    """A signal cut into segments.

    Attributes
    ----------
    breakpoints : ndarray of int64
        ``b`` means that a segment starts at ``y[b]``. Neither 0 nor ``n`` is listed. Skipped points
        between two segments belong to the earlier one.
    means : ndarray
        The weighted mean of each segment's points as given, without clipping.
    sigma : float
        The standard deviation used for a point of weight 1.
    penalty : float
        The price used for one breakpoint; 0 under ``n_segments``.
    objective : float
        ``sum(weights * (y - fitted())**2) / sigma**2 + penalty * len(breakpoints)``.
    converged : bool
        False if the iteration stopped at its limit.
    method : str
        The method asked for.
    n : int
        The length of the input.
    n_skipped, n_clipped : int
        How many points were NaN or had weight 0, and how many were clipped for the search.
    """

    breakpoints: Indices
    means: Floats
    sigma: float
    penalty: float
    objective: float
    converged: bool
    method: str
    n: int
    n_skipped: int
    n_clipped: int

    @property
    def n_segments(self) -> int:
        """The number of segments."""
        return len(self.breakpoints) + 1

    def fitted(self) -> Floats:
        """Return the fitted value at each of the ``n`` input positions, skipped ones included."""
        return np.repeat(self.means, np.diff(self.breakpoints, prepend=0, append=self.n), axis=0)

    def __repr__(self) -> str:
        with np.printoptions(precision=4, threshold=12, linewidth=100):
            return (
                f"Segmentation of {self.n:,} points into {self.n_segments:,} ({self.method}"
                f"{'' if self.converged else ', not converged'})\n"
                f"  breakpoints  {self.breakpoints}\n"
                f"  means        {self.means}\n"
                f"  sigma {self.sigma:.4g}, penalty {self.penalty:.4g}, objective {self.objective:.8g}, "
                f"{self.n_skipped:,} skipped, {self.n_clipped:,} clipped"
            )

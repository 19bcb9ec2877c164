"""Small jumps that slow waves explain.

Sigma allows for correlation over about n^(1/3) points. Real profiles also drift over thousands, so the
mean of a long segment is less certain than sigma says, and the search cuts the drift into steps. Here
the drift is measured inside the segments, and each small jump is priced against it.
"""

from collections.abc import Sequence

import numpy as np

from adaridge._checks import Floats, Indices
from adaridge._core import MEDIAN_MAGNITUDE

# Waves are faint. A jump of this many sigmas is never put down to them.
LARGEST_JUMP = 0.5
FEWEST_PAIRS = 16


class _Cells:
    """Running sums over all stretches, at each breakpoint and every ``width`` points."""

    def __init__(
        self, signals: Sequence[tuple[Floats, Floats | None]], breakpoints: Sequence[Indices], width: int
    ) -> None:
        sums, masses, places, cuts = [], [], [], []
        for (values, weights), found in zip(signals, breakpoints, strict=True):
            starts = np.union1d(np.arange(0, len(values), width), found)
            mass = (
                np.diff(starts, append=len(values)) if weights is None else np.add.reduceat(weights, starts)
            )
            total = np.add.reduceat(values if weights is None else values * weights, starts)
            sums.append(total - mass * (total.sum() / mass.sum()))
            masses.append(mass)
            places.append(starts)
            cuts.append(np.isin(starts, found))
        self.places, self.cuts = np.concatenate(places), np.concatenate(cuts)
        self.usual_weight = float(np.median(np.concatenate(masses))) / width
        self._sums, self._masses = (np.append(0, np.concatenate(parts).cumsum()) for parts in (sums, masses))

    def bounds(self) -> Indices:
        return np.flatnonzero(np.append(self.cuts | (self.places == 0), True))

    def between(self, first: Indices, last: Indices) -> tuple[Floats, Floats]:
        """The means of ranges of cells, and their variances over sigma^2."""
        mass = self._masses[last] - self._masses[first]
        return (self._sums[last] - self._sums[first]) / mass, 1 / mass


def _drift(cells: _Cells, sigma: float) -> Floats:
    """The variance that waves add to a mean of 1, 2, 4, ... cells. It never rises with the length."""
    bounds = cells.bounds()
    ends = np.repeat(bounds[1:], np.diff(bounds))
    excesses: list[float] = []
    block = 1
    while True:
        first = np.arange(0, len(ends), max(block // 4, 1))
        first = first[first + 2 * block <= ends[first]]
        pairs = len(first) / min(block, 4)
        if pairs < FEWEST_PAIRS:
            return np.maximum.accumulate(np.array(excesses or [0.0])[::-1])[::-1]
        (left, left_noise), (right, right_noise) = (
            cells.between(at, at + block) for at in (first, first + block)
        )
        noise = left_noise + right_noise
        scale = np.median(np.abs(right - left) / np.sqrt(noise)) / MEDIAN_MAGNITUDE
        plain = scale > sigma * (1 + 3 / np.sqrt(pairs))
        excesses.append((scale**2 - sigma**2) * np.median(noise) / 2 if plain else 0.0)
        block *= 2


def _weakest(cells: _Cells, sigma: float, penalty: float) -> Indices:
    """The cuts that are not worth their price, and are worth less than their neighbours."""
    bounds, drift = cells.bounds(), _drift(cells, sigma)
    means, noise = cells.between(bounds[:-1], bounds[1:])
    # Differences of neighbouring blocks miss the slowest waves, so blocks of an eighth of the length count.
    waves = drift[np.ceil(np.log2(np.diff(bounds) / 8)).clip(0, len(drift) - 1).astype(int)]
    variances, jumps = sigma**2 * noise + waves, np.diff(means)
    doubtful = cells.cuts[bounds[1:-1]] & (waves[1:] + waves[:-1] > 0)
    doubtful &= np.abs(jumps) < LARGEST_JUMP * sigma / np.sqrt(cells.usual_weight)
    gains = np.where(doubtful, jumps**2 / (variances[1:] + variances[:-1]), np.inf)
    around = np.pad(gains, 1, constant_values=np.inf)
    return np.compress((gains < penalty) & (gains < around[:-2]) & (gains <= around[2:]), bounds[1:-1])


def prune(
    signals: Sequence[tuple[Floats, Floats | None]], breakpoints: list[Indices], sigma: float, penalty: float
) -> list[Indices]:
    """The breakpoints of each signal, less those that waves explain. Without waves, all stay."""
    if not any(map(len, breakpoints)):
        return breakpoints
    # Weights or values at the limits of floating point give NaN, which drops no breakpoint.
    with np.errstate(all="ignore"):
        cells = _Cells(signals, breakpoints, round(sum(len(values) for values, _ in signals) ** (1 / 3)))
        while len(dropped := _weakest(cells, sigma, penalty)):
            cells.cuts[dropped] = False
    kept = cells.places[cells.cuts | (cells.places == 0)]
    return [part[1:] for part in np.split(kept, np.flatnonzero(kept == 0)[1:])]

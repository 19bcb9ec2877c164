"""A sum of smooth functions of covariates, each a broken line whose bends are penalised."""

from typing import NamedTuple

import numpy as np

from adaridge import _core
from adaridge._checks import Floats, Indices

# A knot needs this many points. With too few for two, a covariate's effect is not worth its noise.
_POINTS_TO_A_KNOT = 25
# The knots are placed on a sample of about this size, less this share at each end.
_SAMPLE, _TAIL = 20_000, 0.0005
# So many more carry the line on into each tail, where the effect is often steepest. Beyond them it is flat.
_OUTER_KNOTS = 4
# A bend between knots weighs as much as this many points, and a rise as much as that many.
_BEND, _RISE = 10.0, 0.1


class _Term(NamedTuple):
    values: Floats
    knots: Floats


def _knots(values: Floats, most: int) -> Floats:
    """Halfway between even and by quantiles, so that neither the bulk nor the tails go short."""
    seen = np.sort(values[:: len(values) // _SAMPLE + 1])
    count, ends = min(most, len(values) // _POINTS_TO_A_KNOT), int(_TAIL * len(seen))
    seen = seen[ends : len(seen) - ends]
    if count < 2 or seen[0] == seen[-1]:
        return seen[:0]
    places = np.linspace(0, 1, len(seen)) + (seen - seen[0]) / (seen[-1] - seen[0])
    knots = np.unique(seen[np.searchsorted(places, np.linspace(0, places[-1], count))])
    steps = np.arange(_OUTER_KNOTS + 1)
    below, above = knots[0] - (knots[1] - knots[0]) * steps, knots[-1] + (knots[-1] - knots[-2]) * steps
    outer = below[1:][below[:-1] > values.min()], above[1:][above[:-1] < values.max()]
    return np.sort(np.concatenate([knots, *outer]))


class Smooths:
    """Each covariate comes with its greatest number of knots. They are fitted on some ``rows``."""

    def __init__(self, covariates: list[tuple[Floats, int]], rows: slice | Indices) -> None:
        terms = (_Term(values, _knots(values, most)) for values, most in covariates)
        self._terms = [term for term in terms if len(term.knots)]
        self._learnt = [_Term(term.values[rows], term.knots) for term in self._terms]
        size, first = sum(len(term.knots) for term in self._terms), 0
        self._heights, self._penalty = np.zeros(size), np.zeros((size, size))
        for _, knots in self._terms:
            rises, own = np.diff(np.eye(len(knots)), axis=0), slice(first, first + len(knots))
            bends = np.diff(rises, axis=0)
            # The levels take up a constant, so the last term only pins it.
            self._penalty[own, own] = _BEND * bends.T @ bends + _RISE * rises.T @ rises + 1 / len(knots)
            first = own.stop

    def __bool__(self) -> bool:
        return bool(self._terms)

    def fit(self, targets: Floats, weights: Floats, bounds: Indices) -> Floats:
        """The sum on the rows, with a mean of 0, beside a free level between each pair of ``bounds``."""
        found = _core.effect_equations(self._learnt, targets, weights / weights.mean(), bounds.tolist())
        self._heights[:] = np.linalg.solve(
            found.gram.reshape(self._penalty.shape) + self._penalty, found.side
        )
        fitted = _core.sum_effects(self._learnt, self._heights, 1)
        centre = np.average(fitted, weights=weights)
        self._heights[: len(self._terms[0].knots)] -= centre
        return fitted - float(centre)

    def everywhere(self, threads: int) -> Floats:
        return _core.sum_effects(self._terms, self._heights, threads)

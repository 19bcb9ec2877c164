"""A contrast on some of its rows, as the search for segments asks for it."""

import heapq
from dataclasses import replace

import numpy as np

from adaridge._checks import Floats, Indices
from adaridge._plugins.binding import BoundContrast, Evaluation, checked_terms, read_only
from adaridge._plugins.interfaces import Contrast
from adaridge._plugins.probing import Habits

# A scale that shrinks without end stops at this curvature, whose sums are still finite.
_SHARPEST = 1e200


def _layers(starts: Indices, ends: Indices) -> Indices:
    """A number for each range, such that ranges with the same number do not overlap."""
    layers = np.empty(len(starts), np.int64)
    free: list[tuple[int, int]] = []
    for place in np.argsort(starts, kind="stable").tolist():
        layers[place] = heapq.heappop(free)[1] if free and free[0][0] <= starts[place] else len(free)
        heapq.heappush(free, (ends[place], layers[place]))
    return layers


class RowsContrast(BoundContrast):
    """The core sees only the ``kept`` rows, or all. ``habits`` are needed if there is no kernel."""

    def __init__(
        self, contrast: Contrast, y: Floats, weights: Floats | None, kept: Indices | None, habits: Habits
    ) -> None:
        super().__init__(contrast, y, weights)
        self.kept, self.habits = kept, habits
        if kept is not None and (kernel := self.kernel) is not None:
            companion, weights = (None if own is None else own[kept] for own in (kernel.companion, weights))
            self.kernel = replace(kernel, y=kernel.y[kept], companion=companion, weights=weights)

    def evaluate_part(self, starts: Indices, ends: Indices, eta: Floats) -> Evaluation:
        """The terms of these ranges of rows, one after the other."""
        eta, sizes = self._in_columns(eta), ends - starts
        rows: slice | Indices = slice(starts[0], ends[-1])
        if (starts[1:] != ends[:-1]).any():
            rows = np.repeat(ends - sizes.cumsum(), sizes) + np.arange(len(eta))
        if self.kept is not None:
            rows = self.kept[rows]
        y = read_only(self.y[rows])
        if self.habits.takes_any_rows:
            terms = checked_terms(self.contrast, y, eta)
        else:
            terms = self._in_layers(
                np.arange(len(self.y))[rows], np.repeat(_layers(starts, ends), sizes), eta
            )
        if self.habits.mean_curvature is not None:
            terms[2] = np.full(len(eta), self.habits.mean_curvature)
        if self.habits.bottomless:
            sharp = ~(terms[2].reshape(len(eta), -1).max(axis=1) < _SHARPEST)
            terms[0] = np.where(sharp, np.inf, terms[0])
        return self._evaluation(terms, y, eta, None if self.weights is None else self.weights[rows])

    def _in_layers(self, rows: Indices, layers: Indices, eta: Floats) -> list[Floats]:
        """For a contrast that holds arrays of its own, and so must always see all rows."""
        terms: list[Floats] = []
        for layer in range(layers.max() + 1):
            own, whole = np.flatnonzero(layers == layer), np.empty((len(self.y), *eta.shape[1:]))
            whole[:] = eta[own[0]]
            whole[rows[own]] = eta[own]
            found = checked_terms(self.contrast, self.y, read_only(whole))
            terms = terms or [np.empty((len(eta), *term.shape[1:])) for term in found]
            for kept, term in zip(terms, found, strict=True):
                kept[own] = term[rows[own]]
        return terms

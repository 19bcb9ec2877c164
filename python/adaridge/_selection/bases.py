"""Regression under a penalty matrix, as selection among the rows of a basis of it.

With independent rows B of D, completed to an invertible matrix, ``theta = B @ beta`` are new
coefficients of which the penalty counts the non-zero ones. That is plain selection on the design
``X @ inverse``. If D has more rows than that, no one basis shows every model at its true price, so
the search goes on in bases that prefer the rows which the best fit leaves at or near 0.
"""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import numpy as np

from adaridge import _checks, _core
from adaridge._checks import Floats, Indices
from adaridge._designs.design import SparseColumns

# The design is made dense, and a general D takes a Gram matrix of all coefficients.
_MOST_COEFFICIENTS = 5000
# Each round gains less than the one before. Two or three are usual.
_MOST_ROUNDS = 10
# The pilots' lam is the penalty over these. At 4 the adaptive ridge matches the criterion.
_PILOT_SCALES = (64, 16, 4)
# Each basis of the rows at 0 offers other moves, so the best fit also gets this many arbitrary ones.
_SHUFFLES = 3
# Outside this range, the pilots would keep every row or none.
_PILOT_PENALTIES = (0.1, 1e3)
# An entry of D @ beta below this share of its terms is rounding, and so is such a gain in the objective.
_ROUNDING, _TIE = 1e-10, 1e-6


class Basis:
    """``beta = inverse @ theta``. The entries ``free`` of theta are not penalised."""

    def __init__(self, rows: SparseColumns, order: Indices) -> None:
        self._core, self.size = _core.RowBasis(rows, order.tolist()), rows.rows
        self.free, self.key = self._core.free(), frozenset(self._core.rows())

    def theta(self, beta: Floats) -> Floats:
        return self._core.theta(beta)

    def coefficients(self, theta: Floats) -> Floats:
        """Beta, with fused coefficients exactly equal. ``theta`` may have several rows."""
        return self._core.coefficients(theta.ravel()).reshape(theta.shape)

    def loadings(self, columns: Indices) -> Floats:
        """These columns of the inverse."""
        return self._core.loadings(columns.tolist()).reshape(len(columns), self.size).T

    def transform(self, X: Floats) -> Floats:
        """``X @ inverse``"""
        return self._core.transform(X).reshape(self.size, len(X)).T


class Fitted(Protocol):
    @property
    def coef(self) -> Floats: ...
    @property
    def objective(self) -> float: ...


_Fit = TypeVar("_Fit", bound=Fitted)


def _require_room_for_blas() -> None:
    """OpenBLAS hangs or ends the process if it cannot map its buffers. Untouched, this array is free."""
    size = (256 + 48 * min(_checks.threads(None), 64)) << 20
    try:
        np.empty(size, np.uint8)
    except MemoryError:
        raise MemoryError(f"this D needs {size >> 20} MiB of address space to spare") from None


class Bases:
    def __init__(self, matrix: Any) -> None:
        self.matrix, self.size = matrix, matrix.shape[1]
        if self.size > _MOST_COEFFICIENTS:
            raise ValueError(f"this D allows at most {_MOST_COEFFICIENTS} coefficients, not {self.size}")
        _require_room_for_blas()
        self.lengths = np.sqrt(matrix.power(2).sum(axis=1))
        self.rows = SparseColumns.of(matrix.T)
        self.first = Basis(self.rows, np.arange(matrix.shape[0]))
        self.rank = len(self.first.key)

    @property
    def independent(self) -> bool:
        return self.rank == np.count_nonzero(self.lengths)

    def check_method(self, method: str) -> None:
        if method == "exact" and not self.independent:
            raise ValueError("method='exact' needs a D whose rows are linearly independent")

    def sizes(self, beta: Floats) -> Floats:
        """How far each row is from 0, with rounding errors removed."""
        sizes = np.abs(self.matrix @ beta)
        sizes[sizes <= _ROUNDING * (abs(self.matrix) @ np.abs(beta))] = 0
        return np.asarray(sizes / np.where(self.lengths > 0, self.lengths, 1))

    def search(
        self,
        fit: Callable[[Basis], _Fit],
        approximation: Callable[[], tuple[Floats, Floats, float]],
        refine: bool,
    ) -> _Fit:
        """``approximation`` gives X, y and a penalty for which the objective is about least squares."""
        if self.independent:
            return fit(self.first)
        tried: dict[frozenset[int], _Fit] = {}

        def fitted(order: Indices) -> _Fit:
            basis = Basis(self.rows, order)
            if basis.key not in tried:
                tried[basis.key] = fit(basis)
            return tried[basis.key]

        pilots = self._pilots(*approximation(), _PILOT_SCALES if refine else _PILOT_SCALES[-1:])
        starts = sorted((fitted(np.argsort(pilot, kind="stable")) for pilot in pilots), key=_objective)
        rows = np.arange(len(self.lengths))

        def descend(current: _Fit, tiebreaks: list[Any]) -> _Fit:
            for _ in range(_MOST_ROUNDS):
                sizes = self.sizes(current.coef)
                better = min((fitted(np.lexsort((ties, sizes))) for ties in tiebreaks), key=_objective)
                if better.objective > current.objective - _TIE:
                    break
                current = better
            return current

        if refine:
            plain = [pilots[0], rows, -rows]
            best = min((descend(start, plain) for start in starts), key=_objective)
            shuffles = np.random.default_rng(0).random((_SHUFFLES, len(rows)))
            descend(best, [*plain, *pilots[1:], *shuffles])
        least = min(map(_objective, tried.values()))
        return next(found for found in tried.values() if found.objective <= least + _TIE)

    def _pilots(self, X: Floats, y: Floats, penalty: float, scales: tuple[int, ...]) -> list[Floats]:
        """The size of each row along a short adaptive ridge path with the whole of D."""
        unit = np.sqrt(np.mean(X**2) * len(X)) or 1.0
        rows = SparseColumns.of((self.matrix / self.lengths.max()).T)
        lams = np.clip(penalty, *_PILOT_PENALTIES) / np.array(scales)
        return _core.pilot_sizes(_checks.native(X / unit), _checks.native(y), rows, lams.tolist(), 1)


def _objective(found: Fitted) -> float:
    return found.objective

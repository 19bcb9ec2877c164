"""Regression under a penalty matrix, as selection among the rows of a basis of it.

With independent rows B of D, completed to an invertible matrix, ``theta = B @ beta`` are new
coefficients of which the penalty counts the non-zero ones. That is plain selection on the design
``X @ inverse``. If D has more rows than that, no one basis shows every model at its true price, so
the search goes on in bases that prefer the rows which the best fit leaves at or near 0.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from adaridge import _checks, _core
from adaridge._checks import Floats, Indices
from adaridge._designs.design import SparseColumns
from adaridge._ridge import ridge_path
from adaridge._warnings import ConvergenceWarning

_MOST_COEFFICIENTS = 5000
_MOST_ROUNDS = 10


@dataclass(frozen=True)
class Basis:
    """``beta = inverse @ theta``. The entries ``free`` of theta are not penalised."""

    inverse: Floats
    free: Indices
    key: frozenset[int]

    def coefficients(self, theta: Floats) -> Floats:
        """Column by column, so that fused coefficients come out exactly equal."""
        beta = np.zeros(theta.shape)
        for j in np.flatnonzero(np.atleast_2d(theta).any(axis=0)):
            beta += theta[..., j, None] * self.inverse[:, j]
        return beta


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
        self.first = self._basis(np.arange(matrix.shape[0]))
        self.rank = len(self.first.key)

    def _basis(self, order: Indices) -> Basis:
        from scipy.linalg import solve_triangular

        pairs = _core.independent_rows(SparseColumns.of(self.matrix.T), order.tolist())
        rows, pivots = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        square = np.eye(self.size)
        chosen = self.matrix[rows].toarray()
        square[pivots] = chosen / np.abs(chosen).max(axis=1, keepdims=True)
        if np.triu(square, 1).any():
            inverse = np.linalg.inv(square).astype(np.float64)
            inverse[np.abs(inverse) < 1e-13] = 0
        else:
            inverse = solve_triangular(square, np.eye(self.size), lower=True)
        return Basis(inverse, np.setdiff1d(np.arange(self.size), pivots), frozenset(rows.tolist()))

    @property
    def independent(self) -> bool:
        return self.rank == np.count_nonzero(self.lengths)

    def check_method(self, method: str) -> None:
        if method == "exact" and not self.independent:
            raise ValueError("method='exact' needs a D whose rows are linearly independent")

    def sizes(self, beta: Floats) -> Floats:
        """How far each row is from 0, with rounding errors removed."""
        sizes = np.abs(self.matrix @ beta)
        cleaned: Floats = np.where(sizes > 1e-10 * (abs(self.matrix) @ np.abs(beta)), sizes, 0) / np.maximum(
            self.lengths, 1e-300
        )
        return cleaned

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

        def best_after(orders: list[Indices]) -> _Fit:
            for basis in map(self._basis, orders):
                if basis.key not in tried:
                    tried[basis.key] = fit(basis)
            return min(tried.values(), key=lambda found: found.objective)

        pilots = self._ridge(*approximation(), [64, 16, 4] if refine else [4])
        best = best_after([np.argsort(pilot, kind="stable") for pilot in pilots])
        rows = np.arange(len(self.lengths))
        for _ in range(_MOST_ROUNDS if refine else 0):
            sizes = self.sizes(best.coef)
            better = best_after([np.lexsort((ties, sizes)) for ties in (pilots[0], rows, -rows)])
            if better.objective > best.objective - 1e-6:
                break
            best = better
        return best

    def _ridge(self, X: Floats, y: Floats, penalty: float, scales: list[int]) -> list[Floats]:
        """The size of each row along a short adaptive ridge path with the whole of D."""
        unit = np.sqrt(np.mean(X**2) * len(X)) or 1.0
        # The faint ridge decides whatever neither the data nor D does.
        X, y = np.vstack([X / unit, 1e-3 * np.eye(self.size)]), np.concatenate([y, np.zeros(self.size)])
        D = self.matrix / self.lengths.max()
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            runs = ridge_path(
                X,
                y,
                np.clip(penalty, 0.1, 1e3) / np.array(scales),
                D=D,
                delta=1e-3,
                max_iter=12,
                history=True,
            )
        return [np.abs(D @ run.history[-1]) for run in runs if run.history is not None]

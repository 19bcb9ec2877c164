"""Design matrices as users hold them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adaridge import _checks, _extras
from adaridge._checks import Floats, Indices, is_sparse
from adaridge._designs import frames
from adaridge._designs.naming import Naming
from adaridge._designs.packed import packed_of

_BORROWED_TYPES = (np.float32, np.int8, np.uint8)


@dataclass(frozen=True)
class SparseColumns:
    """Compressed sparse columns, as the core reads them."""

    rows: int
    starts: Indices
    indices: NDArray[np.int32]
    values: Floats

    @classmethod
    def of(cls, matrix: Any) -> "SparseColumns":
        if max(matrix.shape) >= 2**31:
            raise ValueError(
                f"a sparse matrix must have fewer than 2**31 rows and columns, not {matrix.shape}"
            )
        starts = np.require(matrix.indptr, np.int64, ["C", "A"])
        indices = np.require(matrix.indices, np.int32, ["C", "A"])
        return cls(matrix.shape[0], starts, indices, _checks.native(matrix.data))


class Design:
    """A checked design. Its values are checked for NaN by whoever reads them first.

    ``levels`` are those of a frame's factors in an earlier design, if this one is to match it.
    """

    def __init__(self, X: Any, levels: dict[Any, tuple[str, ...]] | None = None) -> None:
        packed, self.blockwise = packed_of(X), _checks.is_dask(X)
        # Such a matrix is no array, and is asked for its columns and products.
        self.indirect = self.blockwise or packed is not None
        frame = frames.read(X, levels) if frames.is_frame(X) else None
        self.names: tuple[Any, ...] | None = frame.names if frame else None
        self.levels = frame.levels if frame else {}
        X = frame.matrix if frame else X
        self.matrix: Any = packed or (
            _blockwise(X) if self.blockwise else _sparse(X) if is_sparse(X) else _dense(X)
        )
        self.rows: int = self.matrix.shape[0]
        self.columns: int = self.matrix.shape[1]
        known = (frame.names, frame.variables, frame.sources if frame.levels else None) if frame else ()
        self.naming = Naming(self.columns, *known)
        if packed is not None and packed is not X:
            self.names, self.naming = X.names, Naming(self.columns, X.names, X.names)

    def with_values(self, matrix: Floats) -> "Design":
        """Other values under the same names."""
        changed = Design(matrix)
        changed.names, changed.levels, changed.naming = self.names, self.levels, self.naming
        return changed

    def for_core(self, threads: int = 1) -> Any:
        if self.indirect:
            return self.matrix.for_core(threads)
        return SparseColumns.of(self.matrix) if is_sparse(self.matrix) else self.matrix

    def dense(self) -> Floats:
        if self.indirect:
            return np.asarray(self.matrix.dense())
        array = self.matrix.toarray() if is_sparse(self.matrix) else np.asarray(self.matrix)
        return _checks.finite("X", _checks.native(array))

    def times(self, coef: Floats) -> Floats:
        """``X @ coef``, reading only the columns that count."""
        if coef.ndim == 2:
            return np.array([self.times(own) for own in coef.T]).T
        used = np.flatnonzero(coef)
        if self.indirect:
            product: Floats = self.matrix.times(used, coef[used])
        elif is_sparse(self.matrix):
            product = np.asarray(self.matrix[:, used] @ coef[used], dtype=np.float64)
        else:
            # Unlike BLAS, this makes no float64 copy, and does not end the process when memory is short.
            product = np.einsum("ij,j", self.matrix[:, used], coef[used])
        if not np.isfinite(product).all():
            row = int(np.argmin(np.isfinite(product)))
            column = used[np.argmin(np.isfinite(self._entries(row, used)))]
            place = f"X[{row}, {column}]"
            if self.levels and self.names:
                place = f"{self.names[column]!r} in row {row} (counted from 0)"
            raise ValueError(f"X must be finite, without NaN or infinity, but {place} is not")
        return product

    def _entries(self, row: int, columns: Indices) -> Any:
        if self.indirect:
            return self.matrix.gather(row, row + 1, columns)
        part = self.matrix[[row]][:, columns]
        return part.toarray() if is_sparse(part) else part

    def take(self, columns: Indices) -> Any:
        """A few columns in float64, sparse if X is."""
        if self.indirect:
            return self.matrix.gather(0, self.rows, columns).T
        return self.matrix[:, columns].astype(np.float64)


def _dense(X: object) -> NDArray[Any]:
    array = _checks.numeric("X", X)
    return _checks.matrix("X", array.view(np.uint8) if array.dtype == bool else array, keep=_BORROWED_TYPES)


def _check_real_matrix(X: Any) -> None:
    if len(X.shape) != 2 or 0 in X.shape:
        raise ValueError(f"X must be two-dimensional and not empty, but it has shape {X.shape}")
    if X.dtype.kind not in "biuf":
        raise TypeError(f"X must hold real numbers, not {X.dtype}")


def _blockwise(X: Any) -> Any:
    from adaridge._designs.dask_matrix import DaskMatrix

    if not isinstance(X, _extras.require("dask.array", "dask").Array):
        raise TypeError(
            f"X is a lazy {type(X).__name__}; pass a Dask array, such as a data frame's to_dask_array()"
        )
    if np.isnan(X.shape).any():
        X = X.copy().compute_chunk_sizes()
    _check_real_matrix(X)
    return DaskMatrix(X, _borrowed_block)


def _borrowed_block(block: Any) -> Any:
    return Design(block).for_core()


def _sparse(X: Any) -> Any:
    _check_real_matrix(X)
    matrix = X.tocsc()
    if not matrix.has_canonical_format:
        matrix = matrix.astype(np.float64)
        matrix.sum_duplicates()
    return matrix

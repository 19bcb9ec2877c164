"""Design matrices as users hold them, and the ways to name their columns."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adaridge import _checks, _extras
from adaridge._checks import Floats, Indices, is_sparse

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
    """A checked design. Its values are checked for NaN by whoever reads them first."""

    def __init__(self, X: Any) -> None:
        self.names: tuple[Any, ...] | None = None
        self.blockwise = _is_dask(X)
        if not self.blockwise and hasattr(X, "columns") and hasattr(X, "to_numpy"):
            self.names = tuple(X.columns)
            X = _frame_values(X)
        self.matrix: Any = _blockwise(X) if self.blockwise else _sparse(X) if is_sparse(X) else _dense(X)
        self.rows: int = self.matrix.shape[0]
        self.columns: int = self.matrix.shape[1]

    def for_core(self) -> Any:
        return SparseColumns.of(self.matrix) if is_sparse(self.matrix) else self.matrix

    def dense(self) -> Floats:
        if self.blockwise:
            raise ValueError("this D needs all of X in memory, but X is a Dask array; pass X.compute()")
        array = self.matrix.toarray() if is_sparse(self.matrix) else np.asarray(self.matrix)
        return _checks.finite("X", _checks.native(array))

    def times(self, coef: Floats) -> Floats:
        """``X @ coef``, reading only the columns that count."""
        used = np.flatnonzero(coef)
        if self.blockwise:
            product: Floats = self.matrix.times(used, coef[used])
        elif is_sparse(self.matrix):
            product = np.asarray(self.matrix[:, used] @ coef[used], dtype=np.float64)
        else:
            # Unlike BLAS, this makes no float64 copy, and does not end the process when memory is short.
            product = np.einsum("ij,j", self.matrix[:, used], coef[used])
        if not np.isfinite(product).all():
            row = int(np.argmin(np.isfinite(product)))
            column = used[np.argmin(np.isfinite(self._entries(row, used)))]
            raise ValueError(f"X must be finite, without NaN or infinity, but X[{row}, {column}] is not")
        return product

    def _entries(self, row: int, columns: Indices) -> Any:
        if self.blockwise:
            return self.matrix.gather(row, row + 1, columns)
        part = self.matrix[[row]][:, columns]
        return part.toarray() if is_sparse(part) else part

    def locate(self, argument: str, columns: Any) -> Indices:
        """The sorted indices of columns given by index, by name or as a mask."""
        items = list(columns) if isinstance(columns, Iterable) and not isinstance(columns, str) else [columns]
        if items and all(isinstance(item, bool | np.bool_) for item in items):
            if len(items) != self.columns:
                raise ValueError(
                    f"{argument} is a mask of length {len(items)}, but X has {self.columns} columns"
                )
            return np.flatnonzero(items)
        return np.unique(np.array([self._index(argument, item) for item in items], dtype=np.int64))

    def _index(self, argument: str, item: object) -> int:
        if isinstance(item, int | np.integer):
            if not -self.columns <= item < self.columns:
                raise ValueError(f"{argument} holds the index {item}, but X has {self.columns} columns")
            return int(item) % self.columns
        if self.names is None or item not in self.names:
            raise ValueError(f"{argument} holds {item!r}, which is neither an index nor a column name of X")
        return self.names.index(item)

    def group_labels(self, groups: Any) -> Indices:
        """For each column, the first column of its group."""
        if isinstance(groups, str) or not isinstance(groups, Iterable):
            raise TypeError(f"groups must hold a label for each column, or lists of columns, not {groups!r}")
        items = list(groups.values() if isinstance(groups, dict) else groups)
        labels = np.arange(self.columns)
        if all(isinstance(item, list | tuple | set | range | np.ndarray) for item in items):
            members = [self.locate("groups", item) for item in items if len(item)]
            if members and (counts := np.bincount(np.concatenate(members))).max() > 1:
                raise ValueError(f"groups must not overlap, but column {counts.argmax()} is in several")
            for group in members:
                labels[group] = group[0]
            return labels
        if len(items) != self.columns:
            raise ValueError(f"groups has {len(items)} labels, but X has {self.columns} columns")
        firsts: dict[Any, int] = {}
        for column, item in enumerate(items):
            if item is not None and item == item:
                labels[column] = firsts.setdefault(item, column)
        return labels


def _frame_values(frame: Any) -> Any:
    if hasattr(frame, "sparse"):
        return frame.sparse.to_coo()
    for name, dtype in zip(frame.columns, frame.dtypes, strict=True):
        if getattr(dtype, "name", "") == "category":
            raise TypeError(f"column {name!r} of X is categorical; give its dummies, and name them in groups")
    values = frame.to_numpy()
    if values.dtype.kind in "biuf":
        return values
    columns = (
        frame.items() if hasattr(frame, "items") else zip(frame.columns, frame.get_columns(), strict=True)
    )
    return np.array([_checks.numeric(f"column {name!r} of X", column) for name, column in columns]).T


def _dense(X: object) -> NDArray[Any]:
    array = _checks.numeric("X", X)
    return _checks.matrix("X", array.view(np.uint8) if array.dtype == bool else array, keep=_BORROWED_TYPES)


def _check_real_matrix(X: Any) -> None:
    if len(X.shape) != 2 or 0 in X.shape:
        raise ValueError(f"X must be two-dimensional and not empty, but it has shape {X.shape}")
    if X.dtype.kind not in "biuf":
        raise TypeError(f"X must hold real numbers, not {X.dtype}")


def _is_dask(X: object) -> bool:
    """Without importing Dask, which the owner of a Dask collection has done already."""
    dask = sys.modules.get("dask")
    return dask is not None and bool(dask.is_dask_collection(X))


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

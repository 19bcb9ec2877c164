"""Genotypes that stay in their files, at two bits a call."""

import mmap
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adaridge import _core
from adaridge._checks import Floats, Indices

# The bytes of a .bed before its first SNP.
HEADER = 3
# Columns that are unpacked at a time hold about this many values.
_UNPACKED = 1 << 20


@dataclass
class MappedFile:
    """A .bed that is mapped where it is first read, which may be on another machine."""

    path: str
    size: int
    _map: mmap.mmap | None = field(default=None, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return MappedFile, (self.path, self.size)

    def calls(self) -> NDArray[np.uint8]:
        if self._map is None:
            with open(self.path, "rb") as file:
                self._map = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        # Reading past the end of a mapped file would end the process.
        if not self._map.size() == len(self._map) == self.size:
            raise ValueError(f"{self.path} has changed since it was opened; read it again")
        return np.frombuffer(self._map, np.uint8, offset=HEADER)


def _borrowable(values: NDArray[Any]) -> NDArray[Any]:
    """An array that was sent to a worker may lie anywhere in its message."""
    return np.require(values, requirements=["C_CONTIGUOUS", "ALIGNED"])


@dataclass(frozen=True)
class _Calls:
    files: list[NDArray[np.uint8]]
    people: int
    rows: Indices
    columns: Indices


@dataclass(frozen=True)
class _CountedCalls:
    calls: _Calls
    counts: NDArray[np.uint32]


@dataclass(eq=False)
class PackedMatrix:
    """Some ``rows`` of the files' ``people``, at some ``columns`` of their SNPs taken end to end."""

    files: tuple[MappedFile, ...]
    people: int
    rows: Indices
    columns: Indices
    _counts: NDArray[np.uint32] | None = None

    ndim = 2
    dtype = np.dtype(np.float64)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    def counts(self, threads: int = 1) -> NDArray[np.uint32]:
        """For each column, its calls of two copies, missing ones, and those of one copy and of none."""
        if self._counts is None:
            self._counts = _core.count_calls(self._calls(), threads)
        return self._counts

    def frequencies(self, threads: int = 1) -> Floats:
        two, _, one, none = self.counts(threads).T.astype(float)
        return np.asarray((two + one / 2) / np.maximum(two + one + none, 1))

    def missing_rates(self, threads: int = 1) -> Floats:
        return self.counts(threads)[:, 1] / len(self.rows)

    def with_rows(self, rows: Indices) -> "PackedMatrix":
        """Missing calls then take the mean of these rows."""
        return replace(self, rows=self.rows[rows], _counts=None)

    def with_columns(self, columns: Any) -> "PackedMatrix":
        counts = None if self._counts is None else self._counts[columns]
        return replace(self, columns=self.columns[columns], _counts=counts)

    def for_core(self, threads: int = 1) -> _CountedCalls:
        return _CountedCalls(self._calls(), _borrowable(self.counts(threads)))

    def gather(self, start: int, stop: int, columns: Indices) -> Floats:
        """Rows ``start`` to ``stop`` of each of ``columns``, a column in each row of the result."""
        return _core.unpack(self.with_columns(columns).for_core(), start, stop)

    def times(self, columns: Indices, coef: Floats) -> Floats:
        """``X[:, columns] @ coef``"""
        product, step = np.zeros(len(self.rows)), _UNPACKED // len(self.rows) + 1
        for first in range(0, len(columns), step):
            part = slice(first, first + step)
            product += np.einsum("ji,j", self.gather(0, len(self.rows), columns[part]), coef[part])
        return product

    def __getitem__(self, key: tuple[Any, Any]) -> Floats:
        """The values at these rows and these columns."""
        rows, columns = (np.arange(size)[part] for size, part in zip(self.shape, key, strict=True))
        whole = self.with_columns(columns.ravel()).for_core()
        part = replace(whole, calls=replace(whole.calls, rows=self.rows[rows.ravel()]))
        return _core.unpack(part, 0, rows.size).T.reshape(rows.shape + columns.shape)

    def dense(self) -> Floats:
        return self[:, :]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("packed genotypes cannot become an array without a copy")
        return np.asarray(self.dense(), dtype)

    def _calls(self) -> _Calls:
        files = [file.calls() for file in self.files]
        return _Calls(files, self.people, _borrowable(self.rows), _borrowable(self.columns))


def packed_of(X: object) -> PackedMatrix | None:
    """The packed matrix that ``X`` is or holds."""
    held = getattr(X, "__dict__", {}).get("_packed", X)
    return held if isinstance(held, PackedMatrix) else None

"""A Dask array as a design. Sums are taken where its blocks lie, and the search runs in the client."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.base import get_scheduler

from adaridge import _checks, _core, _extras
from adaridge._checks import Floats, Indices, is_sparse
from adaridge._cluster import data_in_tasks

# The client's memory over the share that fetched columns may take, and over that of one fetch.
_MEMORY_OVER_STORE = 4
_MEMORY_OVER_FETCH = 32
_USUAL_WORKING_SET = 256

Borrow = Callable[[Any], Any]


class DaskMatrix:
    """What the core asks of a design, block by block. ``borrow`` makes a block fit for the core."""

    def __init__(self, X: Any, borrow: Borrow) -> None:
        self.array = X.rechunk(tuple(tuple(filter(None, lengths)) for lengths in X.chunks))
        self.shape: tuple[int, int] = self.array.shape
        self.borrow = borrow
        # Optimising would lose the blocks of a persisted array in Dask 2025.1.
        self.blocks = self.array.to_delayed(optimize_graph=False)
        self.row_edges, self.column_edges = (np.cumsum([0, *lengths]) for lengths in self.array.chunks)
        # The core's own threads would not see a scheduler that was chosen for this one.
        self.scheduler = get_scheduler(collections=[self.array])
        memory: int = _extras.require("distributed.system", "dask").MEMORY_LIMIT
        self.allowance = memory // _MEMORY_OVER_STORE
        self.tile_rows = max(memory // _MEMORY_OVER_FETCH // (8 * min(self.shape[1], _USUAL_WORKING_SET)), 1)

    def for_core(self, threads: int) -> "DaskMatrix":
        return self

    def dense(self) -> Floats:
        raise ValueError("this D needs all of X in memory, but X is a Dask array; pass X.compute()")

    def gather(self, start: int, stop: int, columns: Indices) -> Floats:
        """Rows ``start`` to ``stop`` of each of ``columns``, a column in each row of the result."""
        places, pieces = [], []
        groups = list(self._by_block(columns))
        for i, (top, bottom) in enumerate(itertools.pairwise(self.row_edges)):
            first, last = max(start, top), min(stop, bottom)
            for j, members, own in groups if first < last else ():
                places.append((members, slice(first - start, last - start)))
                pieces.append(dask.delayed(_take)(self.blocks[i, j], first - top, last - top, own))
        values = np.empty((len(columns), stop - start))
        for place, piece in zip(places, self._compute(pieces), strict=True):
            values[place] = piece.T
        return values

    def moments(self, shifts: Floats, weights: Floats, vector: Floats) -> Floats:
        """For each column less its shift: the weighted sum and sum of squares, and the product."""
        by_row = [self._spread(values, 0) for values in (weights, vector)]
        return self._sum_rows(_moments, 3, self._spread(shifts, 1), "j", by_row[0], "i", by_row[1], "i")

    def cross(self, vectors: Floats) -> Floats:
        """``X.T @ vectors``"""
        return self._sum_rows(_cross, vectors.shape[1], self._spread(vectors, 0), "ik")

    def times(self, columns: Indices, coef: Floats) -> Floats:
        """``X[:, columns] @ coef``"""
        groups = list(self._by_block(columns))
        if not groups:
            return np.zeros(self.shape[0])
        products = [
            dask.delayed(sum)(
                [dask.delayed(_times)(row[j], own, coef[members]) for j, members, own in groups]
            )
            for row in self.blocks
        ]
        return np.concatenate(self._compute(products))

    def _by_block(self, columns: Indices) -> Iterator[tuple[int, Indices, Indices]]:
        """Each block that holds some of ``columns``, with their places there and in the block."""
        owners = np.searchsorted(self.column_edges, columns, side="right") - 1
        order = np.argsort(owners, kind="stable")
        blocks, starts = np.unique(owners[order], return_index=True)
        for j, members in zip(blocks, np.split(order, starts[1:]), strict=False):
            yield j, members, columns[members] - self.column_edges[j]

    def _spread(self, values: Floats, axis: int) -> Any:
        """``values`` cut like the design's ``axis``."""
        return da.from_array(values, chunks=(self.array.chunks[axis], *values.shape[1:]), name=False)

    def _sum_rows(self, sums: Callable[..., Floats], width: int, *operands: Any) -> Floats:
        parts = da.blockwise(
            sums,
            "ijk",
            self.array,
            "ij",
            *operands,
            new_axes={"k": width},
            adjust_chunks={"i": 1},
            meta=np.empty((0, 0, 0)),
            borrow=self.borrow,
        )
        with data_in_tasks():
            (total,) = self._compute([parts.sum(axis=0)])
        return np.require(total, np.float64, ["C", "A"])

    def _compute(self, collections: list[Any]) -> tuple[Any, ...]:
        return tuple(dask.compute(*collections, scheduler=self.scheduler))


def _take(block: Any, start: int, stop: int, columns: Indices) -> Any:
    if is_sparse(block):
        return block.tocsc()[:, columns][start:stop].toarray()
    return _checks.numeric("X", block[start:stop, columns])


def _times(block: Any, columns: Indices, coef: Floats) -> Any:
    with np.errstate(all="ignore"):
        return _take(block, 0, block.shape[0], columns) @ coef


def _moments(block: Any, shifts: Floats, weights: Floats, vector: Floats, borrow: Borrow) -> Floats:
    if block.shape != (len(weights), len(shifts)):
        raise ValueError(
            f"a block of X has shape {block.shape}, but its chunks say {len(weights), len(shifts)}"
        )
    return _core.block_moments(borrow(block), *map(_checks.native, (shifts, weights, vector)))[None]


def _cross(block: Any, vectors: Floats, borrow: Borrow) -> Floats:
    return _core.block_cross(borrow(block), _checks.native(vectors))[None]

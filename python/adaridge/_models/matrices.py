"""The built-in penalty matrices. SciPy is imported only when one is built."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaridge import _checks
from adaridge._checks import Indices
from adaridge._pickles import public
from adaridge._plugins.building import build_matrix
from adaridge._plugins.interfaces import PenaltyMatrix, hookimpl


def _stencil(columns: Indices, coefficients: ArrayLike, size: int) -> Any:
    """A matrix whose row i has ``coefficients`` in ``columns[i]``."""
    from scipy.sparse import csr_array

    rows, width = columns.shape
    if rows and columns.max() >= size:
        raise ValueError(
            f"D refers to index {columns.max()}, but there are only {size} coefficients or points"
        )
    values = np.tile(np.asarray(coefficients, dtype=float), rows)
    return csr_array((values, columns.flatten(), np.arange(rows + 1) * width), shape=(rows, size))


def _indices(name: str, value: ArrayLike) -> Indices:
    array = _checks.numeric(name, value)
    if array.dtype.kind == "b":
        raise TypeError(f"{name} must hold indices, not True and False")
    _checks.require(name, array, (array >= 0) & (array % 1 == 0), "hold whole numbers from 0 up")
    return array.astype(np.int64)


@public
class Identity(PenaltyMatrix):
    """Penalises each coefficient: variable selection. Its name is ``"identity"``."""

    name = "identity"

    def build(self, size: int) -> Any:
        """Build the matrix; see `PenaltyMatrix.build`."""
        return _stencil(np.arange(size)[:, None], [1], size)


@public
class Subset(PenaltyMatrix):
    """Penalises some coefficients, and leaves the others free. Its name is ``"subset"``.

    Parameters
    ----------
    indices : array_like of int
        The penalised coefficients.
    """

    name = "subset"

    def __init__(self, indices: ArrayLike) -> None:
        self.indices = _indices("indices", indices).ravel()

    def build(self, size: int) -> Any:
        """Build the matrix; see `PenaltyMatrix.build`."""
        return _stencil(self.indices[:, None], [1], size)


@public
class Difference(PenaltyMatrix):
    """Penalises differences of neighbours. Its name is ``"difference"``.

    Parameters
    ----------
    order : int
        1 gives steps, 2 a broken line, 3 a quadratic spline, and so on.
    """

    name = "difference"

    def __init__(self, order: int = 1) -> None:
        self.order = _checks.integer("order", order)

    def build(self, size: int) -> Any:
        """Build the matrix; see `PenaltyMatrix.build`."""
        offsets = np.arange(self.order + 1)
        binomials = [(-1) ** (self.order - k) * math.comb(self.order, k) for k in range(self.order + 1)]
        return _stencil(np.arange(max(size - self.order, 0))[:, None] + offsets, binomials, size)


@public
class Graph(PenaltyMatrix):
    """Penalises differences along the edges of a graph. Its name is ``"graph"``.

    Parameters
    ----------
    edges : array_like of shape (m, 2)
        Pairs of indices.
    """

    name = "graph"

    def __init__(self, edges: ArrayLike) -> None:
        self.edges = _indices("edges", edges)
        if self.edges.size == 0:
            self.edges = self.edges.reshape(0, 2)
        if self.edges.ndim != 2 or self.edges.shape[1] != 2:
            raise ValueError(f"edges must be pairs, but it has shape {self.edges.shape}")

    def build(self, size: int) -> Any:
        """Build the matrix; see `PenaltyMatrix.build`."""
        return _stencil(self.edges, [-1, 1], size)


@public
class Grid(PenaltyMatrix):
    """Penalises differences of neighbouring pixels, stored row by row. Its name is ``"grid"``.

    Parameters
    ----------
    shape : (int, int), optional
        The image's rows and columns. By default it is that of a two-dimensional signal, or a square.
    """

    name = "grid"

    def __init__(self, shape: tuple[int, int] | None = None) -> None:
        if shape is not None and np.shape(shape) != (2,):
            raise ValueError(f"shape must be (rows, columns), not {shape!r}")
        self.shape = None if shape is None else tuple(_checks.integer("shape", side) for side in shape)

    def build(self, size: int) -> Any:
        """Build the matrix: the edges within rows, and then those within columns."""
        shape = self.shape or (math.isqrt(size),) * 2
        if math.prod(shape) != size:
            raise ValueError(
                f"a grid of shape {shape} does not have {size} entries; pass Grid((rows, columns))"
            )
        pixels = np.arange(size).reshape(shape)
        pairs = [(pixels[:, :-1], pixels[:, 1:]), (pixels[:-1], pixels[1:])]
        return _stencil(np.vstack([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs]), [-1, 1], size)


@public
class Stack(PenaltyMatrix):
    """Several matrices, one above the other. Its name is ``"stack"``.

    ``Stack("identity", "difference")`` makes coefficients both sparse and fused.

    Parameters
    ----------
    first, *parts : str, PenaltyMatrix or matrix
        Anything that ``D`` takes.
    """

    name = "stack"

    def __init__(self, first: object, /, *parts: object) -> None:
        self.parts = (first, *parts)

    def build(self, size: int) -> Any:
        """Build the matrix; see `PenaltyMatrix.build`."""
        from scipy.sparse import vstack

        return vstack([build_matrix(part, size) for part in self.parts], format="csr")


@hookimpl
def adaridge_penalty_matrices() -> list[type[PenaltyMatrix]]:
    return [Identity, Subset, Difference, Graph, Grid, Stack]

"""Any ``D`` argument as a checked matrix."""

from typing import Any

import numpy as np

from adaridge import _checks
from adaridge._plugins.interfaces import PenaltyMatrix, PluginError, label
from adaridge._plugins.registry import resolve_matrix


def resolved_matrix(D: object) -> object:
    """A name or a class as its instance; a matrix as it is."""
    return resolve_matrix(D) if isinstance(D, str | type) else D


def build_matrix(D: object, size: int) -> Any:
    """The ``D`` argument as finite float64 compressed rows, sorted and without stored zeros."""
    from scipy.sparse import csr_array

    name, error = "D", ValueError
    if isinstance(D, str | type | PenaltyMatrix):
        plugin = resolve_matrix(D)
        name, error, D = f"the result of {label(plugin)}", PluginError, plugin.build(size)
    source: Any = D if _checks.is_sparse(D) else _checks.numeric(name, D)
    if len(source.shape) != 2 or source.shape[1] != size:
        raise error(f"{name} must be a matrix with {size} columns, but it has shape {source.shape}")
    if source.dtype.kind not in "biuf":
        raise error(f"{name} must hold real numbers, not {source.dtype}")
    matrix = csr_array(source, dtype=np.float64)
    if not (matrix.has_canonical_format and matrix.data.all()):
        matrix = matrix.copy()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        raise error(f"{name} must be finite, without NaN or infinity")
    return matrix

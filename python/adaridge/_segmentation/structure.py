"""What a ``D`` argument amounts to, found without building or converting a large matrix."""

from typing import Any

import numpy as np

from adaridge import _core
from adaridge._checks import is_sparse
from adaridge._models.matrices import Difference


def is_first_difference(D: Any, size: int) -> bool:
    """A quick test. It may miss a first-difference matrix in an unusual form."""
    if type(D) is Difference:
        return D.order == 1
    if not is_sparse(D) or D.shape != (size - 1, size) or D.dtype.kind not in "if":
        return False
    if D.format == "dia":
        if sorted(D.offsets) != [0, 1] or D.data.shape[1] < size:
            return False
        left, right = D.data[D.offsets.argmin(), : size - 1], D.data[D.offsets.argmax(), 1:size]
        return bool(0 < abs(left[0]) < np.inf and (left == left[0]).all() and (right == -left[0]).all())
    if D.format not in ("csr", "csc", "coo") or size >= 2**30 or D.nnz != 2 * (size - 1):
        return False
    places = (D.row, D.col) if D.format == "coo" else (D.indptr, D.indices)
    first, second = (np.require(part, np.int32, ["C", "A"]) for part in places)
    values = np.require(D.data, np.float64, ["C", "A"])
    if D.format == "coo":
        return _core.is_first_difference_by_coordinates(first, second, values)
    return _core.is_first_difference(D.format == "csr", first, second, values)

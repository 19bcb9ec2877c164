"""Designs under a contrast that compares rows only within strata."""

import numpy as np

from adaridge._checks import Indices
from adaridge._designs.design import Design

# A design that is held more compactly than as floats is copied up to this many entries, or 256 MB.
_MOST_ENTRIES = 2**25


def centred_within(design: Design, strata: Indices | None) -> Design:
    """The same fits, but columns are ranked by their spread within strata, which is all that counts."""
    if strata is None or design.blockwise:
        return design
    is_floats = type(design.matrix) is np.ndarray and design.matrix.dtype.kind == "f"
    if not is_floats and design.rows * design.columns > _MOST_ENTRIES:
        return design
    order, sizes = np.argsort(strata, kind="stable"), np.bincount(strata)
    X, centred = design.dense(), np.empty((design.rows, design.columns))
    for rows in np.split(order, sizes.cumsum()[:-1]):
        # From the first row, so that a constant leaves exact zeros.
        part = X[rows] - X[rows[0]]
        centred[rows] = part - part.mean(axis=0)
    return design.with_values(centred)

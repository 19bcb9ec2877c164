"""An offset that travels as a column of X, and so follows the rows through any split, pipeline or scorer."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from adaridge import _checks
from adaridge._checks import is_sparse
from adaridge._designs import frames
from adaridge._designs.naming import Naming


class OffsetColumn:
    """The search sees zeros in its place, and keeps them free of charge. Its coefficient is then set to 1."""

    def __init__(self, X: Any, column: Any) -> None:
        self.names = tuple(X.columns) if frames.is_frame(X) else None
        self.naming = Naming(X.shape[1], self.names, self.names)
        places = self.naming.locate("offset_column", column)
        if len(places) != 1:
            raise ValueError(f"offset_column must be one column of X, not {column!r}")
        self.place = int(places[0])
        values = X[:, [self.place]] if self.names is None else X[self.names[self.place]]
        self.values = _checks.numeric(
            "offset_column", values.toarray() if is_sparse(values) else values
        ).ravel()

    def added_to(self, offset: Any) -> Any:
        if offset is None:
            return self.values
        return self.values + _checks.finite_vector("offset", offset, len(self.values), "X has {} rows")

    def forced(self, force: Any) -> NDArray[np.bool_]:
        places = [self.place, *self.naming.locate("force", () if force is None else force)]
        return np.isin(np.arange(self.naming.count), places)

    def taken_out(self, X: Any) -> Any:
        if self.names is not None and hasattr(X, "with_columns"):
            return X.with_columns(**{self.names[self.place]: 0.0})
        if is_sparse(X):
            X = X.tocsc(copy=True)
            X.data[X.indptr[self.place] : X.indptr[self.place + 1]] = 0
            return X
        X = X.copy()
        X[(slice(None), self.place) if self.names is None else self.names[self.place]] = 0
        return X

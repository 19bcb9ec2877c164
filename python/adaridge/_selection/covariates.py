"""The search takes covariates as forced columns behind those of X. Results keep the two apart."""

from dataclasses import replace
from typing import Any

import numpy as np

from adaridge._designs.beside import Covariates
from adaridge._selection.result import Selection


def widened(matrix: Any, columns: int) -> Any:
    """A penalty matrix in compressed rows that leaves the further columns free."""
    return type(matrix)((matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], columns))


def set_apart(fit: Selection, covariates: Covariates) -> Selection:
    p, path = len(fit.coef) - covariates.values.shape[1], fit.path
    own, size = path._columns < p, np.count_nonzero(fit.support < p)
    return replace(
        fit,
        support=fit.support[:size],
        coef=fit.coef[:p],
        standard_errors=fit.standard_errors[:p],
        path=replace(
            path,
            supports=tuple(support[support < p] for support in path.supports),
            _columns=path._columns[own],
            _values=path._values[:, own],
            _spreads=None if path._spreads is None else path._spreads[own],
            _width=p,
        ),
        credible_sets=None if fit.credible_sets is None else fit.credible_sets[:size],
        inclusion=None if fit.inclusion is None else fit.inclusion[:p],
        scan=None if fit.scan is None else fit.scan[:p],
        covariate_coef=fit.coef[p:],
        covariate_standard_errors=fit.standard_errors[p:],
        covariate_names=covariates.names,
        _covariate_levels=covariates.levels,
    )

"""Dense covariates behind the columns of any design."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from adaridge import _checks
from adaridge._checks import Floats, Indices, is_sparse
from adaridge._designs import frames
from adaridge._designs.design import Design


@dataclass(frozen=True)
class Covariates:
    values: Floats
    names: tuple[Any, ...] | None
    levels: dict[Any, tuple[str, ...]]

    @classmethod
    def of(cls, given: Any, rows: int, levels: dict[Any, tuple[str, ...]] | None = None) -> "Covariates":
        """``levels`` are those of the factors among earlier covariates, if these are to match them."""
        given = _checks.computed(given)
        given = given.to_frame() if hasattr(given, "to_frame") else given
        frame = frames.read(given, levels) if frames.is_frame(given) else None
        values = frame.matrix if frame else given
        values = _checks.numeric("covariates", values.toarray() if is_sparse(values) else values)
        values = _checks.matrix("covariates", values[:, None] if values.ndim == 1 else values)
        if len(values) != rows:
            raise ValueError(f"covariates has {len(values)} rows, but X has {rows}")
        _checks.finite("covariates", values)
        return cls(values, frame.names, frame.levels) if frame else cls(values, None, {})


@dataclass(frozen=True)
class _Parts:
    parts: list[Any]


@dataclass(frozen=True)
class _Joined:
    """What a design asks of a matrix that is not in memory."""

    main: Design
    extra: Floats

    def for_core(self, threads: int) -> _Parts:
        return _Parts([self.main.for_core(threads), self.extra])

    def gather(self, start: int, stop: int, columns: Indices) -> Floats:
        own, values = columns < self.main.columns, np.empty((len(columns), stop - start))
        taken = self.main.take(columns[own])
        values[own] = (taken.toarray() if is_sparse(taken) else taken)[start:stop].T
        values[~own] = self.extra[start:stop, columns[~own] - self.main.columns].T
        return values

    def times(self, columns: Indices, coef: Floats) -> Floats:
        every = np.zeros(self.main.columns + self.extra.shape[1])
        every[columns] = coef
        main, extra = np.split(every, [self.main.columns])
        return np.asarray(self.main.times(main) + self.extra @ extra)

    def dense(self) -> Floats:
        return np.hstack([self.main.dense(), self.extra])


def beside(design: Design, covariates: Covariates) -> Design:
    """Its names are still those of X alone."""
    joined = copy.copy(design)
    joined.matrix, joined.columns = (
        _Joined(design, covariates.values),
        design.columns + covariates.values.shape[1],
    )
    joined.indirect = True
    return joined

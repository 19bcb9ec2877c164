"""The kinds of weights. The search knows only one, which counts rows, so the others are rescaled to it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from adaridge import _checks
from adaridge._checks import Floats
from adaridge._warnings import warn

KINDS = ("frequency", "precision", "sampling")
# Rows seldom repeat this often in the median, and surveys seldom sample a larger share than one in as many.
_USUAL_COUNT = 20
# Gains that are off by this factor change a model as much as another criterion would.
_MISJUDGED = 2.0


@dataclass(frozen=True)
class Weights:
    """``values`` are the given weights over ``unit``, and ``n`` is the criterion's sample size."""

    values: Floats
    n: float
    kind: str | None
    unit: float = 1.0

    @classmethod
    def of(cls, weights: ArrayLike | None, kind: str | None, rows: int) -> "Weights":
        if kind is not None:
            _checks.choice("weight_kind", kind, KINDS)
        if weights is None:
            return cls(np.ones(rows), float(rows), kind if kind == "sampling" else None)
        values = _checks.non_negative_vector("weights", weights, rows, "X has {} rows")
        if not values.any():
            raise ValueError("weights are all zero")
        if kind == "precision":
            return cls(values, float(np.count_nonzero(values)), kind)
        if kind == "sampling":
            # They sum to Kish's effective sample size, at which a useless column gains what it usually does.
            shares = values / values.max()
            factor = float(shares.sum() / np.sum(shares**2))
            return cls(shares * factor, float(shares.sum() * factor), kind, float(values.max()) / factor)
        total = float(values.sum())
        if not math.isfinite(total) or (total <= 1 + 1e-9 and values.max() < 1):
            raise ValueError(
                f"weights count repeats of rows, so their sum is the sample size, but it is {total:g}; "
                "for other weights, set weight_kind to 'sampling' or 'precision'"
            )
        if kind is None:
            warn_unless_counts(values)
        return cls(values, total, "frequency")

    def warn_if_they_follow(self, gradient: Floats) -> None:
        """Kish's factor takes all rows to pull alike, which fails where weights depend on the class."""
        pulls = self.values * np.square(gradient).reshape(len(gradient), -1).sum(axis=1)
        if not pulls.any() or 1 / _MISJUDGED < (gain := (pulls @ self.values) / pulls.sum()) < _MISJUDGED:
            return
        warn(
            f"the weights depend on the class, so a useless column gains {gain:.2g} where the criterion "
            f"expects 1, and too {'few' if gain < 1 else 'many'} columns may be selected; select without "
            "the weights, and then refit those columns with them",
            UserWarning,
        )

    def relative(self) -> "Weights":
        """Precisions with a mean of 1, for a contrast whose estimated scale takes up their unit."""
        unit = float(np.sum(self.values / self.n))
        return Weights(self.values / unit, self.n, self.kind, unit)


def warn_unless_counts(values: Floats) -> None:
    counted = values[values > 0]
    if not np.allclose(counted, np.round(counted), rtol=1e-9, atol=0):
        doubt = "they are not whole numbers"
    elif len(counted) and (usual := np.median(counted)) > _USUAL_COUNT:
        doubt = f"their median is {usual:,.10g}"
    else:
        return
    warn(
        f"the weights are taken as counts of rows, which makes n = {values.sum():,.6g} of {len(counted):,} "
        f"rows, but {doubt}; set weight_kind (--weight-kind) to 'sampling' for survey weights, 'precision' "
        "for inverse variances, or 'frequency' if they are counts",
        UserWarning,
    )

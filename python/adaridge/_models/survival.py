"""The loss of survival times."""

import copy
import zlib
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from adaridge import _checks, _core
from adaridge._checks import Floats, Indices
from adaridge._models import follow_up
from adaridge._models.built_in import BuiltIn, mean
from adaridge._pickles import public
from adaridge._plugins import binding
from adaridge._plugins.interfaces import Contrast, Kernel

# exp of this is 1e300, which leaves new rows some room before it overflows.
_LARGEST_ETA = 690.0
_FOLLOW_THE_ROWS = f"to let them follow the rows, give y as a frame with a column {follow_up.STRATA!r}"


@public
class Cox(BuiltIn):
    """Cox's partial likelihood. Its name is ``"cox"``.

    ``y`` has the columns time and event, or start, stop and event. An event is 1, and censoring 0.
    scikit-survival's structured array serves too. There is no intercept.

    Parameters
    ----------
    ties : {"breslow", "efron"}
        How events at the same time are treated.
    strata : array_like, optional
        A label for each row. Each stratum has its own baseline hazard. A frame or structured ``y`` may
        hold them instead, in a column ``"strata"``, as cross-validation needs.

    Attributes
    ----------
    reference : float
        The linear predictor whose relative hazard is 1. It is 0 unless a fit's hazards would then pass
        1e300 or 1e-300, as they may with a column of years. It is then the fit's mean.
    """

    name = "cox"
    has_intercept = False
    can_separate = True
    _sums_over_rows = False

    strata: NDArray[Any] | None = None
    reference = 0.0
    # What a fit leaves: the steps of the baseline hazard, and a checksum of y.
    _baseline: dict[str, Floats] | None = None
    _checksum: int | None = None

    def __init__(self, ties: str = "breslow", strata: ArrayLike | None = None) -> None:
        self.ties = _checks.choice("ties", ties, ["breslow", "efron"])
        if strata is not None:
            self.strata = follow_up.read_strata(strata)

    def _encoded(self, y: Any) -> tuple[Self, Any]:
        y, strata = follow_up.split_response(y)
        if strata is None:
            return self, y
        own = copy.copy(self)
        own.strata = strata
        if self.strata is not None and self._baseline is None and not np.array_equal(self.strata, strata):
            raise ValueError("both y and the contrast hold strata, and they differ")
        return own, y

    def _strata(self) -> Indices | None:
        return None if self.strata is None else np.unique(self.strata, return_inverse=True)[1]

    def _kernel(self, y: Floats, weights: Floats | None) -> Kernel:
        *starts, stops, events = np.ascontiguousarray(y.T)
        strata = self._strata()
        numbers = None if strata is None else strata.astype(float)
        return Kernel(self.ties, (0.0, 0.0), stops, events, weights, starts[0] if starts else None, numbers)

    def evaluate(self, y: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """Raise TypeError, because the partial likelihood is no sum over rows."""
        raise TypeError("the cox contrast is no sum over rows, and serves regression only")

    @property
    def _is_compiled(self) -> bool:
        return type(self).evaluate is Cox.evaluate

    def _rough_derivatives(self, y: Floats) -> tuple[Floats, Floats]:
        terms = _core.risk_terms(self._kernel(y, None), np.zeros(len(y)))
        return terms.gradient, terms.curvature

    def inverse_link(self, eta: Floats) -> Floats:
        """Return the relative hazard, ``exp(eta - reference)``."""
        return np.exp(eta - self.reference)

    def check_response(self, y: Floats) -> None:
        """Refuse anything but columns of times and events, with at least one event."""
        follow_up.check(y)
        if self.strata is not None and len(self.strata) != len(y):
            raise ValueError(
                f"strata has length {len(self.strata)}, but y has length {len(y)}; {_FOLLOW_THE_ROWS}"
            )

    def _check_regression(self, y: Floats, weights: Floats) -> None:
        if not y[weights > 0, -1].any():
            raise ValueError("y has no event in a row of positive weight")

    def _fitted(self, y: Floats, eta: Callable[[], Floats], weights: Floats) -> Contrast:
        own, fitted = copy.copy(self), eta()
        found = _core.baseline_hazard(self._kernel(y, weights), fitted)
        own._baseline = {"strata": found.strata, "times": found.times, "log_hazards": found.log_hazards}
        own._checksum = _checksum_of(y)
        vars(own).pop("reference", None)
        if np.abs(fitted[weights > 0]).max() > _LARGEST_ETA:
            own.reference = mean(fitted, weights)
        return own

    def _score(self, y: Any, eta: Floats, weights: Any) -> float:
        own, y = self._encoded(y)
        if own is self and self.strata is not None and _checksum_of(y) != self._checksum:
            raise ValueError(f"the strata belong to the rows of the fit; {_FOLLOW_THE_ROWS}")
        y = binding.response(own, y, len(eta))
        if weights is not None:
            weights = _checks.non_negative_vector("sample_weight", weights, len(eta), "X has {} rows")
        return _core.concordance(own._kernel(y, weights), eta)

    def _survival(self, eta: Floats, times: ArrayLike, strata: Any) -> Floats:
        if (baseline := self._baseline) is None:
            raise ValueError("this fit is from release 0.1, which kept no baseline hazard; fit it again")
        times = _checks.finite_vector("times", np.atleast_1d(times))
        numbers, rows = np.unique(self._strata_of_new_rows(strata, len(eta)), return_inverse=True)
        log_hazards = np.empty((len(numbers), len(times)))
        for curve, number in zip(log_hazards, numbers, strict=True):
            own = slice(*np.searchsorted(baseline["strata"], [number, number + 1]))
            steps = np.append(-np.inf, baseline["log_hazards"][own])
            curve[:] = steps[np.searchsorted(baseline["times"][own], times, side="right")]
        with np.errstate(over="ignore"):
            return np.exp(-np.exp(log_hazards[rows] + eta[:, None]))

    def _strata_of_new_rows(self, strata: Any, rows: int) -> Indices:
        if self.strata is None:
            if strata is not None:
                raise ValueError("strata is given, but the fit has none")
            return np.zeros(rows, np.int64)
        if strata is None:
            raise ValueError("the fit has strata, so pass strata: a label for each row of X, or one for all")
        labels = follow_up.read_strata([strata] * rows if np.ndim(strata) == 0 else strata)
        if len(labels) != rows:
            raise ValueError(f"strata has length {len(labels)}, but X has {rows} rows")
        return follow_up.places_of(labels, np.unique(self.strata))


def _checksum_of(y: Any) -> int:
    return zlib.crc32(_checks.native(_checks.numeric("y", y)).tobytes())

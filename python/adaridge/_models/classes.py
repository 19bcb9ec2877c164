"""Losses of classes, and of successes in trials."""

import copy
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from adaridge import _checks
from adaridge._checks import Floats
from adaridge._models.built_in import NEARLY_NONE, BuiltIn
from adaridge._pickles import public
from adaridge._plugins.interfaces import Contrast, Kernel

# Each row holds a second derivative for each pair of classes, and more labels are seldom classes at all.
_MOST_CLASSES = 100


@public
class Binomial(BuiltIn):
    """Successes, with the logit link. Its name is ``"binomial"``.

    Parameters
    ----------
    trials : float or array_like, optional
        Each row's number of trials; ``y`` then counts the successes. Joint signals may have a column
        each. By default ``y`` is 0 or 1, or has two columns: successes and failures.
    """

    name = "binomial"
    can_separate = True
    _ar_scale = 5.0
    _stand_in = 0.0

    def __init__(self, trials: ArrayLike | None = None) -> None:
        self.trials = None
        if trials is not None:
            given = np.atleast_1d(_checks.numeric("trials", trials))
            checked = (_checks.matrix if given.ndim == 2 else _checks.vector)("trials", given)
            _checks.require("trials", checked, _checks.finite("trials", checked) >= 0, "not be negative")
            self.trials = checked

    def _in_column(self, column: int) -> Contrast:
        if self.trials is None or self.trials.ndim == 1:
            return self
        if column >= self.trials.shape[1]:
            raise ValueError(f"trials has shape {self.trials.shape}, but y has more columns")
        own = copy.copy(self)
        own.trials = np.ascontiguousarray(self.trials[:, column])
        return own

    def _encoded(self, y: Any) -> tuple[Contrast, Any]:
        if self.trials is None and _checks.is_tuple_of_columns(y) and len(y) == 2:
            successes, failures = (_checks.numeric("y", column) for column in y)
            if len(successes) != len(failures):
                raise ValueError(f"y has {len(successes)} successes, but {len(failures)} failures")
            y = np.column_stack([successes, failures])
        return self, y

    def _counts(self, y: Floats) -> tuple[Floats, Floats]:
        """The successes and the trials."""
        if y.ndim == 2:
            return np.ascontiguousarray(y[:, 0]), y[:, 0] + y[:, 1]
        if self.trials is None or self.trials.shape == (1,):
            return y, np.full(len(y), 1.0 if self.trials is None else self.trials[0])
        if self.trials.ndim != 1:
            raise ValueError(f"trials must be one-dimensional, but it has shape {self.trials.shape}")
        if len(self.trials) != len(y):
            raise ValueError(
                f"trials has length {len(self.trials)}, but y has length {len(y)}; to let them follow the "
                "rows, as cross-validation needs, give y as two columns: successes and failures"
            )
        return y, self.trials

    def _kernel(self, y: Floats, weights: Floats | None) -> Kernel:
        return Kernel("binomial", (0.0, 0.0), *self._counts(y), weights)

    def inverse_link(self, eta: Floats) -> Floats:
        """Return the probability of a success."""
        return np.exp(-np.logaddexp(0, -eta))

    def check_response(self, y: Floats) -> None:
        """Refuse anything but 0 and 1, successes and failures or, with trials, counts up to them."""
        if self.trials is None and y.shape[1:] == (2,):
            return _checks.require("y", y, y >= 0, "hold successes and failures, which are not negative")
        super().check_response(y)
        if self.trials is None:
            demand = (
                "be 0 or 1 for the binomial contrast "
                "(for counts, use Binomial(trials=...) or two columns, successes and failures)"
            )
            return _checks.require("y", y, (y == 0) | (y == 1), demand)
        return _checks.require("y", y, (y >= 0) & (y <= self._counts(y)[1]), "lie between 0 and trials")

    def start(self, y: Floats, weights: Floats) -> float:
        """Return the log odds of a success."""
        y, trials = self._counts(y)
        successes, failures = np.sum(weights * y), np.sum(weights * (trials - y))
        return math.log((successes or NEARLY_NONE) / (failures or NEARLY_NONE))

    def _as_signal(self, y: Floats) -> Floats:
        y, trials = self._counts(y)
        with np.errstate(invalid="ignore", divide="ignore"):
            return y / trials

    def _informative(self, y: Floats) -> NDArray[np.bool_] | None:
        return None if self.trials is None and y.ndim == 1 else self._counts(y)[1] != 0

    def _trials(self, y: Floats) -> Floats:
        return self._counts(y)[1]

    def _rows_that_show_dispersion(self, y: Floats) -> NDArray[np.bool_] | None:
        several = self._counts(y)[1] > 1
        return several if self._is_compiled and several.any() else None

    def _dispersion_remedy(self, dispersion: float) -> str:
        return (
            f"for a quasi-binomial fit, give each row the weight 1 / {dispersion:.3g} with "
            "weight_kind='precision', and again if that still warns"
        )

    def _check_regression(self, y: Floats, weights: Floats) -> None:
        successes, trials = (own[weights > 0] for own in self._counts(y))
        if not successes.any() or (successes == trials).all():
            raise ValueError(f"y has only one class, {successes[0]:g}; the binomial contrast needs both")


@public
class Multinomial(BuiltIn):
    """Labels of two or more classes. Its name is ``"multinomial"``.

    Each class but the first has a predictor: its log odds against the first.

    Parameters
    ----------
    classes : array_like, optional
        The labels. By default those that y holds, sorted.
    """

    name = "multinomial"
    _takes_labels = True
    can_separate = True
    _ar_scale = 5.0
    _stand_in = 0.0

    def __init__(self, classes: ArrayLike | None = None) -> None:
        self.classes = None if classes is None else np.asarray(classes)
        if self.classes is not None and not len(set(self.classes.ravel())) == len(self.classes) > 1:
            raise ValueError(f"classes must list two or more different labels, not {classes!r}")

    def _encoded(self, y: Any) -> tuple[Contrast, Any]:
        codes, found = _codes(y)
        own = copy.copy(self)
        if self.classes is None:
            if len(found) < 2:
                raise ValueError(
                    f"y has only the classes {found.tolist()}; the multinomial contrast needs two"
                )
            own.classes = found
            return own, codes
        places = {label: place for place, label in enumerate(self.classes.tolist())}
        if unknown := [label for label in found.tolist() if label not in places]:
            raise ValueError(f"y holds {unknown[0]!r}, which is not among the classes")
        renumbered = np.array([*(places[label] for label in found.tolist()), np.nan])
        return own, renumbered[np.nan_to_num(codes, nan=-1).astype(np.intp)]

    def predictors(self, y: Floats) -> int:
        """Count the classes but the first. Here ``y`` holds their places: 0, 1, 2 and so on."""
        return max(int(y.max()), 1) if self.classes is None else len(self.classes) - 1

    def _predictor_names(self) -> list[Any] | None:
        return None if self.classes is None else list(self.classes[1:].tolist())

    def _kernel(self, y: Floats, weights: Floats | None) -> Kernel:
        return Kernel("multinomial", (0.0, self.predictors(y) + 1.0), y, None, weights)

    def inverse_link(self, eta: Floats) -> Floats:
        """Return a column of probabilities for each class."""
        odds = np.column_stack([np.zeros(len(eta)), eta])
        odds = np.exp(odds - odds.max(axis=1, keepdims=True))
        return np.asarray(odds / odds.sum(axis=1, keepdims=True))

    def check_response(self, y: Floats) -> None:
        """Refuse anything but the places of classes."""
        super().check_response(y)
        last = _MOST_CLASSES - 1 if self.classes is None else len(self.classes) - 1
        _checks.require(
            "y", y, (y >= 0) & (y <= last) & (y == np.floor(y)), f"number a class from 0 to {last}"
        )

    def start(self, y: Floats, weights: Floats) -> Floats:
        """Return each class's log odds against the first."""
        counts = np.bincount(y.astype(np.intp), weights, self.predictors(y) + 1)
        logs = np.log(np.where(counts > 0, counts, NEARLY_NONE))
        return np.asarray(logs[1:] - logs[0])

    def _check_regression(self, y: Floats, weights: Floats) -> None:
        if np.ptp(y[weights > 0]) == 0:
            raise ValueError("y has only one class; the multinomial contrast needs two")


def _are_small_counts(labels: NDArray[Any]) -> bool:
    return labels.dtype.kind in "iu" and labels.size > 0 and 0 <= labels.min() <= labels.max() < _MOST_CLASSES


def _codes(y: Any) -> tuple[Floats, NDArray[Any]]:
    """Each label's place among the sorted ones, or NaN where it is missing, and those labels."""
    labels = np.asarray(y)
    if labels.dtype.kind in "US" and isinstance(y, list | tuple):
        # NumPy would spell a NaN among texts as "nan".
        labels = np.array(y, dtype=object)
    if _are_small_counts(labels) and not np.ma.isMaskedArray(y):
        # Counting takes a tenth of the time of sorting.
        occurs = np.bincount(labels.ravel().astype(np.intp, copy=False)) > 0
        return (np.cumsum(occurs) - 1.0)[labels], np.flatnonzero(occurs).astype(labels.dtype)
    known = ~np.ma.getmaskarray(y) if np.ma.isMaskedArray(y) else np.ones(labels.shape, bool)
    if labels.dtype.kind == "O":
        is_label = [not _checks.is_missing(one) for one in labels.flat]
        known &= np.reshape(is_label, labels.shape)
    elif labels.dtype.kind == "f":
        known &= ~np.isnan(labels)
    try:
        found = np.unique(labels[known])
    except TypeError as error:
        raise TypeError(f"the labels in y cannot be sorted: {error}") from None
    if len(found) > _MOST_CLASSES or (
        found.dtype.kind == "f" and 2 * len(found) > labels.size and (found % 1).any()
    ):
        raise ValueError(
            f"y has {len(found):,} different values, and the multinomial contrast takes labels of "
            f"at most {_MOST_CLASSES} classes"
        )
    codes = np.full(labels.shape, np.nan)
    codes[known] = np.searchsorted(found, labels[known])
    return codes, found

"""The scikit-learn regressor."""

from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_array, column_or_1d

from adaridge import _checks
from adaridge._checks import Floats
from adaridge._estimators.base import AdaptiveRidge, spread
from adaridge._models.criteria import Penalty
from adaridge._pickles import public
from adaridge._plugins.interfaces import Contrast
from adaridge._plugins.registry import resolve_contrast
from adaridge._selection.pairing import warn_of_shuffled_rows


@public
class AdaptiveRidgeRegressor(RegressorMixin, AdaptiveRidge):  # type: ignore[misc]
    """Regression on the columns that `select` chooses. It needs the extra ``sklearn``.

    Parameters
    ----------
    penalty, sigma, method, contrast, D, force, groups, bounds, max_size
        As in `select`.
    weight_kind, missing, progress, n_threads
        Likewise.
    credible_level : float, optional
        As in `select`. The sets are in ``result_``.
    fit_intercept : bool
        Fit an intercept.
    offset_column : str or int, optional
        A column of X that is an offset, so that it follows the rows through cross-validation.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,) or (n_predictors, n_features)
        A factor has a coefficient for each level but its first, as in ``result_.names``.
    intercept_ : float or ndarray of shape (n_predictors,)
    support_ : ndarray of bool
        Which columns of X are in the model. `transform` keeps those.
    result_ : Selection
        The full result, with its path and summary.
    """

    # With scikit-learn's metadata routing on, an offset follows the rows unasked.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"offset": True}
    __metadata_request__score: ClassVar[dict[str, bool]] = {"offset": True}

    def __init__(
        self,
        penalty: Penalty = "auto",
        *,
        sigma: float | None = None,
        method: str = "refined",
        contrast: str | Contrast = "gaussian",
        D: Any = None,
        fit_intercept: bool = True,
        force: Any = None,
        groups: Any = None,
        bounds: Any = None,
        max_size: int | None = None,
        credible_level: float | None = None,
        weight_kind: str | None = None,
        offset_column: Any = None,
        missing: str = "raise",
        progress: bool | Callable[[int, float], object] = False,
        n_threads: int | None = None,
    ) -> None:
        self.penalty, self.method, self.contrast, self.D = penalty, method, contrast, D
        self.fit_intercept, self.force, self.groups, self.max_size = fit_intercept, force, groups, max_size
        self.credible_level = credible_level
        self.weight_kind, self.offset_column, self.missing = weight_kind, offset_column, missing
        self.progress, self.n_threads = progress, n_threads
        self.sigma, self.bounds = sigma, bounds

    def __sklearn_tags__(self) -> Any:
        tags, loss = super().__sklearn_tags__(), self._loss()
        if loss is not None:
            tags.target_tags.multi_output = loss._is_least_squares
            tags.target_tags.positive_only = _takes(loss, [1.0, 2.0]) and not _takes(loss, [-1.0, 2.0])
        return tags

    def fit(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Self:
        """Select and fit the model.

        Parameters
        ----------
        X : array_like, sparse matrix or data frame of shape (n_samples, n_features)
        y : array_like
            The response, as in `select`.
        sample_weight : array_like or float, optional
            The weights, of the kind that ``weight_kind`` says.
        offset : array_like, optional
            Added to the linear predictor.

        Returns
        -------
        self
        """
        with self._fitting():
            warn_of_shuffled_rows(X, y=y, sample_weight=sample_weight)
            X, y = self._validate(X, reset=True), self._response(self._require_y(y))
            result = self._select(X, y, sample_weight, offset, sigma=self.sigma)
            self.coef_, self.intercept_ = result.coef.T, result.intercept
        return self

    def _response(self, y: Any) -> Any:
        loss = resolve_contrast(self.contrast)
        if not loss._sums_over_rows:
            # Times, events and strata are not for scikit-learn to convert.
            return y
        finite = "allow-nan" if self.missing == "drop" else True
        values = _checks.numeric("y", y) if np.ma.isMaskedArray(y) else y
        checked = check_array(values, ensure_2d=False, ensure_all_finite=finite, input_name="y", dtype=float)
        if checked.shape[1:] in ((), (1,)):
            return column_or_1d(checked, warn=not loss._is_least_squares)
        return y if hasattr(y, "columns") else checked

    def predict(self, X: Any, offset: Any = None) -> Floats:
        """Predict the mean response.

        Parameters
        ----------
        X : array_like, sparse matrix or data frame of shape (n_samples, n_features)
        offset : array_like, optional
            Added to the linear predictor. That of `fit` is not remembered.

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_responses)
        """
        predicted = self._predict(X, offset)
        return predicted[:, 0] if self.result_.contrast._predicts_its_scale else predicted

    def predict_survival(self, X: Any, times: Any, *, strata: Any = None, offset: Any = None) -> Floats:
        """Predict the chance to survive each time, under Cox's contrast.

        Parameters
        ----------
        X, times, strata, offset
            As in `Selection.predict_survival`.

        Returns
        -------
        ndarray of shape (n_samples, n_times)
        """
        eta = self._predict(X, offset, linear=True)
        return self.result_.contrast._survival(eta, times, strata)

    def score(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> float:
        """Measure the fit by R squared or, under Cox's contrast, by Harrell's concordance.

        Parameters
        ----------
        X, y, sample_weight, offset
            As in `fit`. Successes in trials are scored as shares, weighted by their trials.

        Returns
        -------
        float
        """
        eta, y = self._predict(X, offset, linear=True), _checks.computed(y)
        self._warn_unless_scored_with(offset)
        loss, weights = self.result_.contrast, spread(sample_weight, eta)
        if (own := loss._score(y, eta, weights)) is not None:
            return own
        y, predicted = _checks.numeric("y", y), self.predict(X, offset)
        if (trials := loss._trials(y[:, 0] if y.shape[1:] == (1,) else y)) is not None:
            y = y.reshape(len(y), -1)[:, 0] / np.where(trials > 0, trials, 1)
            weights = trials * (1 if weights is None else np.asarray(weights))
        if y.shape[1:] not in (predicted.shape[1:], (1,)):
            raise ValueError("R squared cannot score this response; pass a scorer of your own as scoring")
        return float(r2_score(y, predicted, sample_weight=weights))


def _takes(loss: Contrast, y: list[float]) -> bool:
    try:
        loss.check_response(np.array(y))
    except (ValueError, IndexError):
        return False
    return True

"""The scikit-learn regressor."""

from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin

from adaridge._checks import Floats
from adaridge._estimators.base import AdaptiveRidge
from adaridge._models.criteria import Penalty
from adaridge._pickles import public
from adaridge._plugins.interfaces import Contrast
from adaridge._plugins.registry import resolve_contrast


@public
class AdaptiveRidgeRegressor(RegressorMixin, AdaptiveRidge):  # type: ignore[misc]
    """Regression on the columns that `select` chooses. It needs the extra ``sklearn``.

    Parameters
    ----------
    penalty, sigma, method, contrast, D, force, groups, max_size, n_threads
        As in `select`.
    fit_intercept : bool
        Fit an intercept.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
    intercept_ : float
    support_ : ndarray of bool
        Which columns are in the model.
    result_ : Selection
        The full result, with its path and summary.
    """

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
        max_size: int | None = None,
        n_threads: int | None = None,
    ) -> None:
        super().__init__(penalty, method, contrast, D, fit_intercept, force, groups, max_size, n_threads)
        self.sigma = sigma

    def fit(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Self:
        """Select and fit the model.

        Parameters
        ----------
        X : array_like, sparse matrix or data frame of shape (n_samples, n_features)
        y : array_like
            The response, as in `select`.
        sample_weight : array_like, optional
            How many times each row counts.
        offset : array_like, optional
            Added to the linear predictor.

        Returns
        -------
        self
        """
        if resolve_contrast(self.contrast)._sums_over_rows:
            X, y = self._validate(X, y, y_numeric=True, multi_output=_has_several_columns(y))
        else:
            # Times, events and strata are not for scikit-learn to convert.
            X, _ = self._validate(X, np.zeros(np.shape(X)[:1]))
        result = self._select(X, y, sample_weight, offset, self.sigma)
        self.coef_, self.intercept_ = result.coef, result.intercept
        return self

    def predict(self, X: Any, offset: Any = None) -> Floats:
        """Predict the mean response.

        Parameters
        ----------
        X : array_like, sparse matrix or data frame of shape (n_samples, n_features)
        offset : array_like, optional
            Added to the linear predictor. That of `fit` is not remembered.

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        return self._predict(X, offset)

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

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Measure the fit by R squared or, under Cox's contrast, by Harrell's concordance.

        Parameters
        ----------
        X, y, sample_weight
            As in `fit`.

        Returns
        -------
        float
        """
        eta = self._predict(X, None, linear=True)
        if (own := self.result_.contrast._score(y, eta, sample_weight)) is not None:
            return own
        if _has_several_columns(y):
            raise ValueError("R squared cannot score this response; pass a scorer of your own as scoring")
        return float(super().score(X, y, sample_weight))


def _has_several_columns(y: Any) -> bool:
    """As successes and failures have."""
    return len(getattr(y, "shape", ())) == 2 and y.shape[1] > 1

"""The scikit-learn classifier."""

from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets

from adaridge._checks import Floats
from adaridge._estimators.base import AdaptiveRidge
from adaridge._models.criteria import Penalty
from adaridge._pickles import public
from adaridge._plugins.interfaces import Contrast


@public
class AdaptiveRidgeClassifier(ClassifierMixin, AdaptiveRidge):  # type: ignore[misc]
    """Binary classification on the columns that `select` chooses. It needs the extra ``sklearn``.

    Parameters
    ----------
    penalty, method, D, force, groups, max_size, n_threads
        As in `select`.
    contrast : str or Contrast
        It sees the second class as 1 and the first as 0. Its inverse link must give a probability.
    fit_intercept : bool
        Fit an intercept.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
    coef_ : ndarray of shape (1, n_features)
    intercept_ : ndarray of shape (1,)
    support_ : ndarray of bool
        Which columns are in the model.
    result_ : Selection
        The full result, with its path and summary.
    """

    def __init__(
        self,
        penalty: Penalty = "auto",
        *,
        method: str = "refined",
        contrast: str | Contrast = "binomial",
        D: Any = None,
        fit_intercept: bool = True,
        force: Any = None,
        groups: Any = None,
        max_size: int | None = None,
        n_threads: int | None = None,
    ) -> None:
        super().__init__(penalty, method, contrast, D, fit_intercept, force, groups, max_size, n_threads)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Self:
        """Select and fit the model.

        Parameters
        ----------
        X : array_like, sparse matrix or data frame of shape (n_samples, n_features)
        y : array_like
            Any two labels.
        sample_weight : array_like, optional
            How many times each row counts.
        offset : array_like, optional
            Added to the linear predictor.

        Returns
        -------
        self
        """
        X, y = self._validate(X, y)
        check_classification_targets(y)
        classes, codes = np.unique(y, return_inverse=True)
        if len(classes) > 2:
            raise ValueError(f"Only binary classification is supported. y has {len(classes)} classes.")
        if len(classes) < 2:
            raise ValueError(f"y has only one class, {classes[0]}; a classifier needs two")
        result = self._select(X, codes, sample_weight, offset)
        self.classes_, self.coef_, self.intercept_ = classes, result.coef[None], np.array([result.intercept])
        return self

    def decision_function(self, X: Any, offset: Any = None) -> Floats:
        """Compute the linear predictor.

        Parameters
        ----------
        X : array_like, sparse matrix or data frame of shape (n_samples, n_features)
        offset : array_like, optional
            Added to the linear predictor. That of `fit` is not remembered.

        Returns
        -------
        ndarray of shape (n_samples,)
            The log odds of the second class.
        """
        return self._predict(X, offset, linear=True)

    def predict_proba(self, X: Any, offset: Any = None) -> Floats:
        """Predict the probabilities of the classes.

        Parameters
        ----------
        X, offset
            As in `decision_function`.

        Returns
        -------
        ndarray of shape (n_samples, 2)
        """
        second = self._predict(X, offset)
        if not ((second >= 0) & (second <= 1)).all():
            raise ValueError(f"the inverse link of contrast={self.contrast!r} does not give probabilities")
        return np.column_stack([1 - second, second])

    def predict(self, X: Any, offset: Any = None) -> Any:
        """Predict the likelier class.

        Parameters
        ----------
        X, offset
            As in `decision_function`.

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        second = self._predict(X, offset) > 0.5
        return self.classes_[second.astype(int)]

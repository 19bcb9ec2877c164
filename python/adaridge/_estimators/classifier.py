"""The scikit-learn classifier."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import assert_all_finite, check_consistent_length, column_or_1d

from adaridge import _checks
from adaridge._checks import Floats
from adaridge._estimators import cuts
from adaridge._estimators.base import AdaptiveRidge, spread
from adaridge._estimators.class_weights import weighted_by_class
from adaridge._models.criteria import Penalty
from adaridge._pickles import public
from adaridge._plugins.binding import checked_terms
from adaridge._plugins.interfaces import Contrast
from adaridge._plugins.registry import resolve_contrast
from adaridge._selection import missing as gaps
from adaridge._selection.pairing import warn_of_shuffled_rows


@public
class AdaptiveRidgeClassifier(ClassifierMixin, AdaptiveRidge):  # type: ignore[misc]
    """Classification on the columns that `select` chooses. It needs the extra ``sklearn``.

    Parameters
    ----------
    penalty, method, D, force, groups, bounds, max_size, weight_kind, missing, progress, n_threads
        As in `select`.
    credible_level : float, optional
        As in `select`. The sets are in ``result_``.
    contrast : str or Contrast
        It sees the classes as 0, 1 and so on. With more than two, ``"binomial"`` becomes ``"multinomial"``.
        If its inverse link gives no probabilities, the class with the least loss is predicted.
    class_weight : dict or "balanced", optional
        A factor on the weights of each class. It adds nothing to the sample size, unless
        ``weight_kind`` says so.
    fit_intercept : bool
        Fit an intercept.
    offset_column : str or int, optional
        A column of X that is an offset, so that it follows the rows through cross-validation.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    coef_ : ndarray of shape (1, n_features) or (n_classes, n_features)
        Of more than two classes, the first is the baseline, and has zeros. A factor has a coefficient
        for each level but its first, as in ``result_.names``.
    intercept_ : ndarray of shape (1,) or (n_classes,)
    support_ : ndarray of bool
        Which columns of X are in the model. `transform` keeps those.
    result_ : Selection
        The full result, with its path and summary.
    """

    # With scikit-learn's metadata routing on, an offset follows the rows unasked.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"offset": True}
    __metadata_request__score: ClassVar[dict[str, bool]] = {"offset": True}

    # Classifiers that earlier releases pickled lack this.
    class_weight: Any = None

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
        bounds: Any = None,
        max_size: int | None = None,
        credible_level: float | None = None,
        class_weight: Any = None,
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
        self.class_weight, self.progress, self.n_threads = class_weight, progress, n_threads
        self.bounds = bounds

    def __sklearn_tags__(self) -> Any:
        tags, loss = super().__sklearn_tags__(), self._loss()
        tags.classifier_tags.multi_class = loss is None or _for_many_classes(loss) is not None
        return tags

    def fit(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Self:
        """Select and fit the model.

        Parameters
        ----------
        X : array_like, sparse matrix or data frame of shape (n_samples, n_features)
        y : array_like
            Labels of two or more classes.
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
            X, y = self._validate(X, reset=True), self._require_y(y)
            weights, loss = spread(sample_weight, X), resolve_contrast(self.contrast)
            classes, codes = self._encoded(X, y, weights, offset)
            if len(classes) > 2:
                if (wider := _for_many_classes(loss)) is None:
                    raise ValueError(
                        f"Only binary classification is supported. y has {len(classes)} classes, "
                        f"and contrast={self.contrast!r} has one predictor."
                    )
                loss = wider
            if getattr(loss, "classes", None) is not None:
                raise ValueError("the classifier takes its classes from y, so the contrast must list none")
            kind = self.weight_kind
            if self.class_weight is not None:
                weights, kind = weighted_by_class(self.class_weight, classes, codes, weights, kind)
            result = self._select(X, codes, weights, offset, contrast=loss, weight_kind=kind)
            if np.size(result.intercept) + 1 == len(classes) > 2:
                self.result_ = replace(result, predictors=tuple(classes[1:].tolist()))
            self.classes_ = classes
            self.coef_ = self._by_class(result.coef.reshape(len(result.coef), -1)).T
            self.intercept_ = self._by_class(np.atleast_2d(result.intercept))[0]
        return self

    def _encoded(self, X: Any, y: Any, weights: Any, offset: Any) -> tuple[Any, Floats]:
        """The classes, and each row's place among them, which is NaN in a row that is to be dropped."""
        if self.missing == "drop":
            kept = gaps.complete_rows(X=X, y=y, sample_weight=weights, offset=offset)
            y = np.array(gaps.take(y, kept).tolist()) if isinstance(y, list | tuple) else gaps.take(y, kept)
        elif np.ma.is_masked(y):
            raise ValueError("y has masked values; missing='drop' leaves such rows out")
        labels = column_or_1d(y, warn=True)
        assert_all_finite(labels, input_name="y")
        check_classification_targets(labels)
        classes, places = np.unique(labels, return_inverse=True)
        if len(classes) < 2:
            raise ValueError(f"y has only one class, {classes[0]}; a classifier needs two")
        if self.missing != "drop":
            check_consistent_length(X, places)
            return classes, places.astype(float)
        codes = np.full(len(kept), np.nan)
        codes[kept] = places
        return classes, codes

    def _by_class(self, values: Floats) -> Floats:
        """With a first column of zeros, if the first of several classes is the baseline."""
        has_baseline = values.shape[1] + 1 == len(self.classes_) > 2
        return np.column_stack([np.zeros(len(values)), values]) if has_baseline else values

    def decision_function(self, X: Any, offset: Any = None) -> Floats:
        """Compute the linear predictor.

        Parameters
        ----------
        X : array_like, sparse matrix or data frame of shape (n_samples, n_features)
        offset : array_like, optional
            Added to the linear predictor. That of `fit` is not remembered.

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_classes)
            The log odds against the first class. Under another binary contrast, the distance from
            the linear predictor at which the classes are even.
        """
        eta = self._predict(X, offset, linear=True)
        return cuts.margins(self.result_.contrast, eta) if eta.ndim == 1 else self._by_class(eta)

    def predict_proba(self, X: Any, offset: Any = None) -> Floats:
        """Predict the probabilities of the classes.

        Parameters
        ----------
        X, offset
            As in `decision_function`.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
        """
        shares = self._probabilities(self._predict(X, offset, linear=True))
        if shares is None:
            raise ValueError(f"the inverse link of contrast={self.contrast!r} does not give probabilities")
        return shares

    def predict_log_proba(self, X: Any, offset: Any = None) -> Floats:
        """Predict the logs of the probabilities of the classes.

        Parameters
        ----------
        X, offset
            As in `decision_function`.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
        """
        with np.errstate(divide="ignore"):
            return np.log(self.predict_proba(X, offset))

    def _probabilities(self, eta: Floats) -> Floats | None:
        loss = self.result_.contrast
        shares = loss.inverse_link(eta)
        if shares.ndim == 1:
            if not cuts.predicts_shares(loss):
                return None
            shares = np.column_stack([1 - shares, shares])
        valid = shares.shape[1] == len(self.classes_) and (shares >= 0).all()
        return shares if valid and np.allclose(shares.sum(axis=1), 1) else None

    def predict(self, X: Any, offset: Any = None) -> Any:
        """Predict the likeliest class.

        Parameters
        ----------
        X, offset
            As in `decision_function`.

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        eta = self._predict(X, offset, linear=True)
        loss = self.result_.contrast
        if eta.ndim == 1:
            return self.classes_[(cuts.margins(loss, eta) > 0).astype(int)]
        if (shares := self._probabilities(eta)) is not None:
            return self.classes_[shares.argmax(axis=1)]
        losses = [checked_terms(loss, np.full(len(eta), float(y)), eta)[0] for y in range(len(self.classes_))]
        return self.classes_[np.argmin(losses, axis=0)]

    def score(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> float:
        """Measure the fit by its accuracy.

        Parameters
        ----------
        X, y, sample_weight, offset
            As in `fit`.

        Returns
        -------
        float
        """
        predicted = self.predict(X, offset)
        self._warn_unless_scored_with(offset)
        weights = spread(sample_weight, predicted)
        return float(accuracy_score(_checks.computed(y), predicted, sample_weight=weights))


def _for_many_classes(loss: Contrast) -> Contrast | None:
    """A contrast that counts its predictors may take any number of classes."""
    if type(loss).predictors is not Contrast.predictors:
        return loss
    return (
        resolve_contrast("multinomial")
        if loss.name == "binomial" and type(loss).__module__ == "adaridge"
        else None
    )

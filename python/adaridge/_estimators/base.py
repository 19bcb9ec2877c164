"""What the regressor and the classifier share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from adaridge import _checks
from adaridge._checks import Floats
from adaridge._designs import frames
from adaridge._designs.packed import packed_of
from adaridge._estimators import nested
from adaridge._estimators.offsets import OffsetColumn
from adaridge._models.criteria import Penalty
from adaridge._plugins.interfaces import Contrast
from adaridge._plugins.registry import resolve_contrast
from adaridge._selection.entry import select
from adaridge._selection.result import Selection
from adaridge._warnings import warn

_DESIGN = {"accept_sparse": ["csc", "csr"], "dtype": [np.float64, np.float32, np.int8, np.uint8]}
# The parameters that `select` takes under the same name.
_PASSED_ON = (
    "penalty",
    "method",
    "contrast",
    "D",
    "force",
    "groups",
    "bounds",
    "max_size",
    "credible_level",
    "weight_kind",
    "missing",
    "progress",
    "n_threads",
)


class AdaptiveRidge(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    penalty: Penalty
    method: str
    contrast: str | Contrast
    D: Any
    fit_intercept: bool
    force: Any
    groups: Any
    max_size: int | None
    n_threads: int | None
    # Estimators that earlier releases pickled lack these.
    credible_level: float | None = None
    bounds: Any = None
    weight_kind: str | None = None
    offset_column: Any = None
    missing: str = "raise"
    progress: bool | Callable[[int, float], object] = False
    _had_offset = False

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _loss(self) -> Contrast | None:
        """For the tags, which must be there even if the parameters are wrong."""
        try:
            return resolve_contrast(self.contrast)
        except (TypeError, ValueError):
            return None

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Get the parameters, with those of a contrast or a criterion as in ``contrast__level``.

        Parameters
        ----------
        deep : bool
            Include the nested ones.

        Returns
        -------
        dict
        """
        parameters: dict[str, Any] = super().get_params(deep)
        return parameters | nested.listed(parameters) if deep else parameters

    def set_params(self, **params: Any) -> Self:
        """Set parameters. A nested one makes a new contrast or criterion, and leaves the old one as it was.

        Parameters
        ----------
        **params
            As `get_params` names them.

        Returns
        -------
        self
        """
        super().set_params(**nested.applied(super().get_params(deep=False), params))
        return self

    @contextmanager
    def _fitting(self) -> Iterator[None]:
        """A fit that fails leaves the estimator unfitted."""

        def forget() -> None:
            for name in [name for name in vars(self) if name.endswith("_") and not name.startswith("_")]:
                delattr(self, name)

        forget()
        try:
            yield
        except BaseException:
            forget()
            raise

    def _validate(self, X: Any, reset: bool) -> Any:
        """The design to pass on. A frame keeps its names and its factors."""
        is_frame = frames.is_frame(X)
        if packed_of(X) or (is_frame and (frames.factors_of(X) if reset else self.result_.levels)):
            return validate_data(self, X, reset=reset, skip_check_array=True)
        finite = "allow-nan" if self.missing == "drop" else True
        checked = validate_data(self, X, reset=reset, ensure_all_finite=finite, **_DESIGN)
        return X if is_frame and reset else checked

    def _require_y(self, y: Any) -> Any:
        if y is None:
            raise ValueError(f"{type(self).__name__} requires y to be passed, but the target y is None")
        return _checks.computed(y)

    def _select(self, X: Any, y: Any, weights: Any, offset: Any, **own: Any) -> Selection:
        options = {name: getattr(self, name) for name in _PASSED_ON} | own
        self._had_offset = offset is not None
        column = None if self.offset_column is None else OffsetColumn(X, self.offset_column)
        if column is not None:
            X, offset, options["force"] = (
                column.taken_out(X),
                column.added_to(offset),
                column.forced(self.force),
            )
        fit = select(X, y, weights=spread(weights, X), offset=offset, intercept=self.fit_intercept, **options)
        sources = _sources(fit)
        if column is not None:
            fit = replace(fit, coef=np.where(sources == column.place, 1.0, fit.coef))
        self.result_ = fit
        self.support_ = np.isin(np.arange(self.n_features_in_), sources[fit.support])
        return fit

    def _predict(self, X: Any, offset: Any, linear: bool = False) -> Floats:
        check_is_fitted(self, "result_")
        return self.result_.predict(self._validate(X, reset=False), offset=offset, linear=linear)

    def _warn_unless_scored_with(self, offset: Any) -> None:
        if self._had_offset and offset is None:
            warn(
                "the model was fitted with an offset, but is scored without one; for cross-validation, "
                "make it a column of X and name that in offset_column, or call "
                "sklearn.set_config(enable_metadata_routing=True)",
                UserWarning,
            )

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self, "result_")
        return self.support_

    def transform(self, X: Any) -> Any:
        """Keep the selected columns.

        Parameters
        ----------
        X : array_like, sparse matrix or data frame of shape (n_samples, n_features)

        Returns
        -------
        array, sparse matrix or data frame
            A frame with factors stays a frame.
        """
        check_is_fitted(self, "result_")
        if not (self.result_.levels and frames.is_frame(X)):
            return super().transform(X)
        X = self._validate(X, reset=False)
        return X[[name for name, kept in zip(X.columns, self.support_, strict=True) if kept]]


def spread(weights: Any, X: Any) -> Any:
    """A lone number is the weight of each row."""
    is_number = isinstance(weights, int | float) or getattr(weights, "shape", None) == ()
    return np.full(X.shape[0], weights, dtype=float) if is_number else weights


def _sources(fit: Selection) -> NDArray[np.intp]:
    """For each coefficient, the column of X that it belongs to."""
    if not (fit.levels and fit._variables):
        return np.arange(len(fit.coef))
    widths = [len(fit.levels[name]) - 1 if name in fit.levels else 1 for name in fit._variables]
    return np.repeat(np.arange(len(widths)), widths)

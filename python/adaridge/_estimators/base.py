"""What the regressor and the classifier share."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from adaridge._checks import Floats
from adaridge._models.criteria import Penalty
from adaridge._plugins.interfaces import Contrast
from adaridge._selection.entry import select
from adaridge._selection.result import Selection

_DESIGN = {"accept_sparse": ["csc", "csr"], "dtype": [np.float64, np.float32, np.int8, np.uint8]}


class AdaptiveRidge(BaseEstimator):  # type: ignore[misc]
    def __init__(
        self,
        penalty: Penalty,
        method: str,
        contrast: str | Contrast,
        D: Any,
        fit_intercept: bool,
        force: Any,
        groups: Any,
        max_size: int | None,
        n_threads: int | None,
    ) -> None:
        self.penalty, self.method, self.contrast, self.D = penalty, method, contrast, D
        self.fit_intercept, self.force, self.groups = fit_intercept, force, groups
        self.max_size, self.n_threads = max_size, n_threads

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _validate(self, X: Any, y: Any, **options: bool) -> tuple[Any, Any]:
        """The design and the response to pass on. A frame keeps its names."""
        checked, y = validate_data(self, X, y, **_DESIGN, **options)
        return (X if hasattr(self, "feature_names_in_") else checked), y

    def _select(self, X: Any, y: Any, weights: Any, offset: Any, sigma: float | None = None) -> Selection:
        self.result_ = select(
            X,
            y,
            penalty=self.penalty,
            sigma=sigma,
            method=self.method,
            contrast=self.contrast,
            D=self.D,
            weights=weights,
            offset=offset,
            intercept=self.fit_intercept,
            force=self.force,
            groups=self.groups,
            max_size=self.max_size,
            n_threads=self.n_threads,
        )
        self.support_ = np.zeros(len(self.result_.coef), dtype=bool)
        self.support_[self.result_.support] = True
        return self.result_

    def _predict(self, X: Any, offset: Any, linear: bool = False) -> Floats:
        check_is_fitted(self, "result_")
        return self.result_.predict(
            validate_data(self, X, reset=False, **_DESIGN), offset=offset, linear=linear
        )

"""Sampling weights of classes, and rows whose labels disagree."""

import adaridge as ar
import numpy as np
import pytest


@pytest.mark.filterwarnings("error")
def test_weights_that_follow_the_class_get_a_warning(rng):
    X = rng.standard_normal((400, 5))
    y = rng.random(400) < 1 / (1 + np.exp(-1.5 * X[:, 0]))
    options = {"contrast": "binomial", "weight_kind": "sampling"}
    with pytest.warns(UserWarning, match="too few columns"):
        ar.select(X, y, weights=np.where(y, 50, 1), **options)
    assert ar.select(X, y, weights=rng.choice([1, 50], 400), **options).support[0] == 0


def test_shuffled_labels_are_noticed_in_tuples_and_by_estimators(rng):
    pd = pytest.importorskip("pandas")
    X, y = pd.DataFrame(rng.standard_normal((50, 2))), pd.Series(rng.exponential(size=50))[::-1]
    with pytest.warns(UserWarning, match=r"y\[0\].loc"):
        ar.select(X, (y, np.ones(50)), contrast="cox")
    with pytest.warns(UserWarning, match="different orders"):
        ar.AdaptiveRidgeRegressor().fit(X, y)

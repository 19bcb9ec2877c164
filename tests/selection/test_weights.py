"""Sampling weights of classes, and rows whose labels disagree."""

import adaridge as ar
import numpy as np
import pytest


def test_weights_that_follow_the_class_neither_hide_effects_nor_invent_them(rng):
    X = rng.standard_normal((400, 200))
    y = rng.random(400) < 1 / (1 + np.exp(-1.5 * X[:, 0]))
    options = {"contrast": "binomial", "weights": np.where(y, 50, 1), "weight_kind": "sampling"}
    assert ar.select(X, y, **options).support.tolist() == [0]
    flat = ar.select(X[:, 1:2], y, penalty=1e9, **options).objective
    gains = [
        flat - ar.select(X[:, [j]], y, penalty=1e9, force=[0], **options).objective for j in range(1, 200)
    ]
    assert 0.7 < np.mean(gains) < 1.5


def test_shuffled_labels_are_noticed_in_tuples_and_by_estimators(rng):
    pd = pytest.importorskip("pandas")
    X, y = pd.DataFrame(rng.standard_normal((50, 2))), pd.Series(rng.exponential(size=50))[::-1]
    with pytest.warns(UserWarning, match=r"y\[0\].loc"):
        ar.select(X, (y, np.ones(50)), contrast="cox")
    with pytest.warns(UserWarning, match="different orders"):
        ar.AdaptiveRidgeRegressor().fit(X, y)

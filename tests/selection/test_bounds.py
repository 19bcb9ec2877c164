import math

import adaridge as ar
import bounded_optima
import numpy as np
import pandas as pd
import pytest
from scipy import sparse


@pytest.mark.parametrize("kind", bounded_optima.KINDS)
@pytest.mark.parametrize("contrast", ["gaussian", "binomial", "poisson"])
def test_searches_reach_the_bounded_optimum(contrast, kind):
    X, y, (lower, upper) = bounded_optima.problem(contrast, kind, seed=0, p=8)
    best = bounded_optima.optimum(X, y, contrast, (lower, upper), math.log(len(y)))
    for method in ["refined", "exact", "stepwise"]:
        fit = ar.select(X, y, contrast=contrast, bounds=(lower, upper), penalty="bic", method=method)
        for coef in [fit.coef, *fit.path.coefficients]:
            assert ((lower <= coef) & (coef <= upper)).all()
        assert np.array_equal(fit.support, np.flatnonzero(fit.coef))
        own = fit.support
        value = bounded_optima.least_contrast(X[:, own], y, contrast, lower[own], upper[own])
        assert fit.objective == pytest.approx(value + len(own) * math.log(len(y)), abs=1e-5)
        assert method == "stepwise" or fit.objective == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_columns_of_the_wrong_sign_do_not_crowd_out_the_others(form, rng):
    X = rng.standard_normal((600, 2000))
    shared = rng.standard_normal(600)
    X[:, :300] += 3 * shared[:, None]
    y = X[:, -3:].sum(axis=1) - shared + rng.standard_normal(600)
    assert ar.select(form(X), y, bounds=(0, None)).support.tolist() == [1997, 1998, 1999]


@pytest.mark.parametrize("contrast", ["huber", "student_t", "gamma", "negative_binomial", "cox"])
def test_other_contrasts_keep_within_bounds(contrast, rng):
    X = rng.standard_normal((400, 6))
    eta = X[:, 0] - X[:, 1] + 0.4 * X[:, 2]
    y = {
        "gamma": rng.gamma(5, np.exp(eta)),
        "negative_binomial": rng.poisson(rng.gamma(5, np.exp(eta))),
        "cox": np.column_stack([rng.exponential(np.exp(-eta)), np.ones(400)]),
    }.get(contrast, eta + 0.5 * rng.standard_normal(400))
    fit = ar.select(X, y, contrast=contrast, bounds=(0, 0.5), penalty=12)
    assert (fit.support.tolist(), fit.coef[0]) == ([0, 2], 0.5)


def test_bounds_by_name_on_factors_forced_columns_and_estimators(rng):
    X = pd.DataFrame(
        {"a": rng.normal(size=300), "f": rng.choice(list("xyz"), 300), "b": rng.normal(size=300)}
    )
    y = 2 * X.a + 2 * (X.f == "y") - 2 * (X.f == "z") + rng.normal(size=300)
    options = {"bounds": ({"f": -1, "b": 0.25}, {"a": 1.5, "f": 1}), "force": ["b"]}
    assert ar.select(X, y, **options).coef.tolist() == [1.5, 1, -1, 0.25]
    assert ar.AdaptiveRidgeRegressor(**options).fit(X, y).coef_.tolist() == [1.5, 1, -1, 0.25]
    assert ar.AdaptiveRidgeClassifier(bounds=(None, {"a": 0})).fit(X, y > 0).coef_[0, 0] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": 0}, "pair"),
        ({"bounds": (1, -1)}, "no coefficient meets"),
        ({"bounds": (1, None)}, "force"),
        ({"bounds": (np.nan, None)}, "a number for each column"),
        ({"bounds": ([0, 0], None)}, "2 values"),
        ({"method": "ar"}, "method='ar'"),
        ({"D": "difference"}, "ties columns"),
        ({"contrast": "quantile"}, "kinks"),
        ({"contrast": "mean_variance"}, "one linear predictor"),
    ],
)
def test_bounds_that_cannot_hold_are_refused(options, message, rng):
    with pytest.raises(ValueError, match=message):
        ar.select(rng.normal(size=(30, 4)), rng.normal(size=30), **{"bounds": (0, None)} | options)

"""A linear predictor with several columns."""

import itertools
import pickle

import adaridge as ar
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from regression_plugins import MeanAndSpread, Softmax
from scipy import sparse


def classes(rng, n, p, count=4, support=(1, 5, 7)):
    X = rng.standard_normal((n, p))
    effects = rng.permuted(np.tile(np.linspace(-1.2, 1.2, count), (len(support), 1)), axis=1)
    return X, np.argmax(X[:, support] @ effects + rng.gumbel(size=(n, count)), axis=1)


def responses(rng, n, p, rho=0.5):
    X = rng.standard_normal((n, p))
    noise = rng.multivariate_normal(np.zeros(3), rho + (1 - rho) * np.eye(3), n)
    return X, X[:, [2, 4]] @ [[1, 0, -1], [0, 1, 1]] + noise


def test_the_multinomial_refit_is_that_of_statsmodels(rng):
    X, codes = classes(rng, 500, 30)
    X = X * np.geomspace(0.01, 100, 30) + 3
    fit = ar.select(X, np.array(list("abcd"))[codes], contrast="multinomial", penalty="mbic")
    assert_array_equal(fit.support, [1, 5, 7])
    theirs = sm.MNLogit(codes, sm.add_constant(X[:, fit.support])).fit(disp=0, tol=1e-9)
    assert_allclose(np.vstack([fit.intercept, fit.coef[fit.support]]), theirs.params, rtol=1e-6)
    assert_allclose(fit.standard_errors[fit.support], theirs.bse[1:], rtol=1e-6)
    assert_allclose(fit.intercept_standard_error, theirs.bse[0], rtol=1e-6)
    assert_allclose(fit.predict(X), theirs.predict(), atol=1e-8)
    assert fit.objective == pytest.approx(-2 * theirs.llf + 9 * np.log(500) + 6 * np.log(30 / 2))
    assert fit.predictors == ("b", "c", "d")
    assert fit.path.coefficients.shape == (len(fit.path.lam), 30, 3)
    assert fit.table().shape == (12, 4)
    assert pickle.loads(pickle.dumps(fit)).summary() == fit.summary()


@pytest.mark.parametrize("method", ["refined", "ar", "stepwise"])
@pytest.mark.parametrize("container", [np.asarray, sparse.csc_array, np.float32])
def test_classes_among_many_columns(rng, method, container):
    X, y = classes(rng, 300, 600)
    assert_array_equal(ar.select(container(X), y, contrast="multinomial", method=method).support, [1, 5, 7])


def test_a_column_that_a_member_masks_is_found(rng):
    X = rng.standard_normal((400, 500))
    X[:, 9] = X[:, 3] + 0.15 * X[:, 9]
    signal = 8 * (X[:, 9] - X[:, 3]) + X[:, 3]
    y = signal[:, None] * [1, -1] + rng.standard_normal((400, 2))
    assert_array_equal(ar.select(X, y).support, [3, 9])


def test_two_classes_are_the_binomial(rng):
    X, y = classes(rng, 200, 10, count=2)
    ours, binomial = (ar.select(X, y, contrast=name) for name in ("multinomial", "binomial"))
    assert_allclose(ours.coef, binomial.coef, atol=1e-7)
    assert_allclose(ours.predict(X)[:, 1], binomial.predict(X), atol=1e-7)


def test_weights_force_groups_and_offsets(rng):
    X, y = classes(rng, 200, 10)
    counts, shift = rng.integers(0, 3, 200), np.array([0.5, -1, 2])
    options = {"contrast": "multinomial", "force": [0], "groups": [[5, 6]]}
    repeated = ar.select(X.repeat(counts, axis=0), y.repeat(counts), **options)
    weighted = ar.select(X, y, weights=counts, offset=X[:, :1] * shift, **options)
    assert {0, 5, 6} <= set(weighted.support)
    assert_allclose(weighted.coef + np.eye(10)[:, :1] * shift, repeated.coef, atol=1e-6)
    with pytest.raises(ValueError, match=r"a column for each predictor, and so the shape \(200, 3\)"):
        ar.select(X, y, contrast="multinomial", offset=X[:, 0])


def test_separated_classes_are_reported(rng):
    X = rng.standard_normal((90, 6))
    with pytest.warns(ar.SeparationWarning):
        fit = ar.select(X, np.digitize(X[:, 2], [-0.5, 0.5]), contrast="multinomial")
    assert_array_equal(fit.support, [2])
    assert np.isnan(fit.standard_errors[2]).all()


def test_several_responses_are_least_squares_in_any_units(rng):
    X, y = responses(rng, 150, 300)
    frame = pd.DataFrame(y * [1e-6, 1, 1e6], columns=["a", "b", "c"])
    fit = ar.select(X, frame)
    assert_array_equal(fit.support, [2, 4])
    assert fit.predictors == ("a", "b", "c")
    for k, name in enumerate(frame):
        theirs = sm.OLS(frame[name].to_numpy(), sm.add_constant(X[:, [2, 4]])).fit()
        assert_allclose(fit.coef[[2, 4], k], theirs.params[1:], rtol=1e-7)
        assert_allclose(fit.standard_errors[[2, 4], k], theirs.bse[1:], rtol=1e-6)
        assert fit.sigma[k] == pytest.approx(np.sqrt(theirs.scale))


@pytest.mark.parametrize("rho", [0.99, 1])
def test_correlated_responses_do_not_count_their_noise_twice(rng, rho):
    X, y = rng.standard_normal((100, 1000)), rng.standard_normal((100, 1))
    y = X[:, :1] + y + np.sqrt(1 - rho) * rng.standard_normal((100, 6))
    assert_array_equal(ar.select(X, y).support, [0])


@pytest.mark.parametrize("method", ["refined", "exact"])
@pytest.mark.parametrize("sigma", [None, 1.5])
def test_several_responses_reach_the_best_subset(rng, method, sigma):
    X, y = responses(rng, 40, 7)

    def objective(columns):
        own = sm.add_constant(X)[:, [0, *(j + 1 for j in columns)]]
        residuals = y - own @ np.linalg.lstsq(own, y, rcond=None)[0]
        squares = residuals.T @ residuals
        loss = np.trace(squares) / sigma**2 if sigma else 40 * np.linalg.slogdet(squares / 40)[1]
        return loss + 3 * len(columns)

    best = min(objective(own) for k in range(8) for own in itertools.combinations(range(7), k))
    assert ar.select(X, y, penalty=3, sigma=sigma, method=method).objective == pytest.approx(best, abs=1e-5)


def test_exact_constant_and_more_responses_than_rows(rng):
    X = rng.standard_normal((30, 8))
    exact = np.column_stack([X[:, 1], X[:, 1] - X[:, 3], np.full(30, 7.0)])
    fit = ar.select(X, exact)
    assert_array_equal(fit.support, [1, 3])
    assert_allclose(fit.predict(X), exact, atol=1e-7)
    assert_array_equal(ar.select(X, 2 * X[:, :1] + rng.standard_normal((30, 40))).support, [0])


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("contrast", ["mean_variance", MeanAndSpread()])
def test_columns_that_move_the_mean_or_the_noise(rng, contrast, unit):
    X = rng.standard_normal((400, 100))
    y = X[:, 3] + np.exp(0.5 * X[:, 8]) * rng.standard_normal(400)
    fit = ar.select(X, unit * y, contrast=contrast)
    assert_array_equal(fit.support, [3, 8])
    assert_allclose(fit.coef[[3, 8]] / [unit, 1], [[1, 0], [0, 0.5]], atol=0.12)
    assert_allclose(fit.standard_errors[[3, 8], 1], np.sqrt(1 / 800), rtol=0.2)


def test_a_plugin_gives_the_built_in_multinomial(rng):
    X, y = classes(rng, 200, 80)
    ours, plugin = (ar.select(X, y, contrast=own) for own in ("multinomial", Softmax()))
    assert_allclose(plugin.coef, ours.coef, atol=1e-7)
    assert_allclose(plugin.standard_errors, ours.standard_errors, atol=1e-7)


def test_what_needs_one_predictor_says_so(rng):
    X, y = classes(rng, 60, 8)
    with pytest.raises(ValueError, match="this D needs a contrast with one linear predictor"):
        ar.select(X, y, contrast="multinomial", D="difference")
    with pytest.raises(ValueError, match="needs a contrast with one linear predictor"):
        ar.adaptive_ridge(X, y, 1, contrast="multinomial")
    with pytest.raises(ValueError, match="at most 100 predictors"):
        ar.select(X, rng.standard_normal((60, 101)))

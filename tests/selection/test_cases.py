"""Awkward data, and the options that shape a model."""

import adaridge as ar
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

METHODS = ["refined", "ar", "stepwise", "exact"]
CONTRASTS = ["gaussian", "binomial", "poisson"]
every_method = pytest.mark.parametrize("method", METHODS)
every_contrast = pytest.mark.parametrize("contrast", CONTRASTS)


@every_method
@every_contrast
def test_constant_and_duplicate_columns(contrast, method):
    sim = ar.simulate.regression(600, 4, 2, contrast=contrast, seed=1)
    X = np.column_stack([np.full(600, 0.1), sim.X, sim.X, 3 - 2 * sim.X])
    assert_array_equal(ar.select(X, sim.y, contrast=contrast, method=method).support, sim.support + 1)


def test_the_first_duplicate_is_kept_in_wide_data():
    sim = ar.simulate.regression(150, 301, 5, seed=2)
    expected = ar.select(sim.X, sim.y, penalty=25).support
    assert_array_equal(ar.select(np.tile(sim.X, 3), sim.y, penalty=25).support, expected)


@every_method
@every_contrast
@pytest.mark.parametrize("p", [1, 3])
def test_all_true_columns_are_kept(p, contrast, method):
    sim = ar.simulate.regression(400, p, p, contrast=contrast, seed=3)
    assert len(ar.select(sim.X, sim.y, contrast=contrast, method=method).support) == p


@every_method
@pytest.mark.parametrize("value", [0.0, 0.1, 1e9])
def test_a_constant_response(value, method, rng):
    fit = ar.select(rng.standard_normal((30, 5)), np.full(30, value), method=method)
    assert (len(fit.support), fit.intercept) == (0, value)
    assert np.isfinite(fit.objective)


@pytest.mark.parametrize(("method", "p"), [*((method, 10) for method in METHODS), ("refined", 500)])
@pytest.mark.parametrize("noise", [0, 1e-9])
def test_an_exact_fit(noise, method, p, rng):
    X = rng.standard_normal((80, p))
    y = 7 + X[:, [1, 4, 8]] @ [2, -1, 0.001] + noise * rng.standard_normal(80)
    fit = ar.select(X, y, method=method, penalty=25)
    assert_array_equal(fit.support, [1, 4, 8])
    assert_allclose(fit.coef[fit.support], [2, -1, 0.001], atol=1e-8)
    assert np.isfinite(fit.objective)


@every_contrast
@pytest.mark.parametrize("p", [10, 400])
def test_units_do_not_matter(contrast, p):
    sim = ar.simulate.regression(300, p, 4, contrast=contrast, seed=4)
    expected = ar.select(sim.X, sim.y, contrast=contrast)
    for X in [sim.X * np.resize([1e6, 1, 1e-6], p), sim.X + np.resize([1e8, 0, 1e8], p)]:
        fit = ar.select(X, sim.y, contrast=contrast)
        assert_array_equal(fit.support, expected.support)
        assert fit.objective == pytest.approx(expected.objective, abs=1e-4)


@every_method
@pytest.mark.parametrize("complete", [True, False])
def test_separation_warns(complete, method, rng):
    X = rng.standard_normal((100, 6))
    y = X[:, 2] > 0
    if not complete:
        X[:, 2] = y
        y = y | (rng.random(100) < 0.3)
    with pytest.warns(ar.SeparationWarning, match="separation"):
        fit = ar.select(X, y, contrast="binomial", method=method)
    assert 2 in fit.support
    assert np.isfinite(fit.coef).all()


@every_method
@pytest.mark.parametrize("seed", range(4))
def test_poisson_with_huge_counts(seed, method):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((1000, 10))
    fit = ar.select(
        X, rng.poisson(np.exp(X[:, :3] @ [5, 3, -2])), contrast="poisson", method=method, penalty="mbic"
    )
    assert_array_equal(fit.support, [0, 1, 2])
    assert_allclose(fit.coef[:3], [5, 3, -2], atol=0.01)
    X[:, 5] = rng.uniform(0, 3000, 1000)
    fit = ar.select(X, rng.poisson(np.exp(X[:, 5] / 400)), contrast="poisson", method=method, penalty="mbic")
    assert_array_equal(fit.support, [5])


@every_contrast
@pytest.mark.parametrize("p", [10, 200])
def test_weights_are_repeats(contrast, p, rng):
    sim = ar.simulate.regression(300, p, 3, contrast=contrast, seed=5)
    weights = rng.integers(0, 4, 300)
    sim.X[weights == 0] *= 1e4
    # Repeats pass for independent rows, and a milder criterion would pay to separate them.
    options = {"contrast": contrast, "penalty": "mbic"}
    weighted = ar.select(sim.X, sim.y, weights=weights, **options)
    repeated = ar.select(sim.X.repeat(weights, axis=0), sim.y.repeat(weights), **options)
    assert weighted.n == weights.sum()
    assert weighted.objective == pytest.approx(repeated.objective)
    assert_allclose(weighted.coef, repeated.coef, atol=1e-8)
    assert_allclose(weighted.standard_errors, repeated.standard_errors, atol=1e-8)


@every_method
def test_forced_columns_are_free(method):
    sim = ar.simulate.regression(200, 8, 2, seed=6)
    fit = ar.select(sim.X, sim.y, force=[0, 7], sigma=1, penalty=20, method=method)
    assert_array_equal(fit.support, [0, 2, 6, 7])
    assert fit.objective == pytest.approx(np.sum((sim.y - fit.predict(sim.X)) ** 2) + 2 * 20)
    assert len(ar.select(sim.X, sim.y, force=range(8), method=method).support) == 8


@pytest.mark.parametrize(("method", "factors"), [*((method, 5) for method in METHODS), ("refined", 150)])
@every_contrast
def test_groups_enter_whole_and_pay_for_their_rank(contrast, method, factors, rng):
    levels = rng.integers(0, 4, (900, factors))
    X = (levels[:, :, None] == np.arange(4)).reshape(900, -1)
    eta = 1.5 * (levels[:, 1] == 2) - 1.5 * (levels[:, 3] == 0)
    y = {"gaussian": rng.normal(eta), "binomial": rng.logistic(eta) > 0, "poisson": rng.poisson(np.exp(eta))}[
        contrast
    ]
    options = {"contrast": contrast, "penalty": 8, "method": method}
    fit = ar.select(X, y, groups=np.arange(4 * factors) // 4, **options)
    assert_array_equal(fit.support, [4, 5, 6, 7, 12, 13, 14, 15])
    forced = ar.select(X[:, fit.support], y, force=range(8), **options)
    assert fit.objective == pytest.approx(forced.objective + 6 * 8)
    assert (
        ar.select(X, y, groups=np.arange(4 * factors).reshape(-1, 4).tolist(), **options).objective
        == fit.objective
    )


def test_without_an_intercept_a_constant_column_can_serve(rng):
    X = np.column_stack([np.ones(100), rng.standard_normal((100, 4))])
    fit = ar.select(X, 5 + X[:, 2] + 0.1 * rng.standard_normal(100), intercept=False, penalty=15)
    assert (fit.support.tolist(), fit.intercept) == ([0, 2], 0)


@every_method
def test_max_size_is_respected(method):
    sim = ar.simulate.regression(200, 12, 6, seed=7)
    assert [len(ar.select(sim.X, sim.y, max_size=k, method=method).support) for k in [0, 1, 3]] == [0, 1, 3]


def test_the_default_bound_says_when_it_binds():
    sim = ar.simulate.regression(40, 500, 0, seed=8)
    with pytest.warns(ar.SizeWarning, match="max_size"):
        assert len(ar.select(sim.X, sim.y, penalty="aic").support) == 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"X": [[1, 2], [3, 4], [5, np.nan], [0, 1]]}, r"X\[2, 1\] is NaN"),
        ({"X": [[np.inf, 2], [3, 4], [5, 1], [0, 1]]}, r"X\[0, 0\] is inf"),
        ({"X": np.eye(4) * 1e200}, "column 0 of X is too large"),
        ({"X": np.eye(4) * 1e-170}, "too small"),
        ({"X": np.ones(4)}, "X must be two-dimensional"),
        ({"y": [0, np.nan, 1, 1]}, r"y\[1\] is NaN"),
        ({"y": [0, 1]}, "y has length 2, but X has 4 rows"),
        ({"y": np.ones((4, 2)), "contrast": "huber"}, "y must be one-dimensional"),
        ({"y": [0, 1, -1, 1], "contrast": "poisson"}, r"not be negative.*y\[2\]"),
        ({"y": [0, 1, 2, 1], "contrast": "binomial"}, r"0 or 1.*y\[2\]"),
        ({"weights": [0, 1, 0, 1], "contrast": "binomial"}, "only one class"),
        ({"weights": [1, 1, -1, 1]}, r"weights\[2\]"),
        ({"weights": [0.25] * 4}, "sum is the sample size"),
        ({"offset": [1, 2]}, "offset has length 2"),
        ({"force": [9]}, "index 9"),
        ({"force": ["age"]}, "'age'"),
        ({"groups": [0, 1]}, "groups has 2 labels"),
        ({"groups": [[0, 1], [1, 2]]}, "overlap"),
        ({"contrast": "normal"}, "unknown contrast 'normal'.*'gaussian'"),
        ({"contrast": "poisson", "sigma": 2}, "sigma applies"),
        ({"penalty": lambda k, n, p: np.nan}, "penalty.* must be finite"),
        ({"penalty": ar.MBIC(p=2)}, "there are 4 candidates"),
        ({"method": "lasso"}, "unknown method"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ar.select(**{"X": np.eye(4), "y": [0, 1, 0, 1]} | change)


@pytest.mark.filterwarnings("ignore::adaridge.SizeWarning")
@pytest.mark.parametrize(
    ("n", "p", "k"), [(100, 1000, 8), (50, 100, 5), (200, 400, 20), (100, 51, 40), (100, 200, 15)]
)
def test_clear_effects_are_found_without_a_slide_into_noise(n, p, k, rng):
    X = rng.standard_normal((n, p))
    y = 2 * X[:, :k].sum(axis=1) + 0.3 * rng.standard_normal(n)
    fit = ar.select(X, y)
    assert set(range(k)) <= set(fit.support)
    assert len(fit.support) <= k + 2
    assert fit.objective == pytest.approx(
        n * np.log(np.mean((y - fit.predict(X)) ** 2)) + ar.MBIC2()(len(fit.support), n, p)
    )


def test_powers_of_years_are_told_apart(rng):
    years = np.linspace(1990, 2020, 200)
    y = (years - 2005) ** 3 / 200 + rng.standard_normal(200)
    fit = ar.select(years[:, None] ** [1, 2, 3], y, force=[0, 1, 2])
    assert fit.coef[2] == pytest.approx(np.polyfit(years - 2005, y, 3)[0], rel=1e-4)


@every_method
@pytest.mark.parametrize("seed", range(4))
def test_a_rare_column_that_separates_warns(seed, method):
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.arange(200) < 6, rng.standard_normal((200, 11))])
    with pytest.warns(ar.SeparationWarning):
        ar.select(X, (rng.random(200) < 0.1) | (X[:, 0] == 1), contrast="binomial", method=method)


def test_shuffled_row_labels_are_pointed_out(rng):
    X = pd.DataFrame(rng.standard_normal((50, 3)))
    with pytest.warns(UserWarning, match="X and y have the same row labels in different orders"):
        ar.select(X.iloc[::-1], X[1] + rng.standard_normal(50))


def test_hubers_scale_holds_when_most_responses_are_equal(rng):
    fit = ar.select(rng.standard_normal((200, 10)), np.repeat([0, 1], [180, 20]), contrast="huber")
    assert 0.05 < fit.sigma < 0.3
    assert len(fit.support) == 0


def test_the_summary_marks_a_reference_level(rng):
    X = np.eye(3)[rng.integers(3, size=90)]
    summary = ar.select(X, 5 * X[:, 2] + rng.standard_normal(90), groups=[[0, 1, 2]]).summary()
    assert [line.split()[0] for line in summary.splitlines() if "not estimated" in line] == ["x2"]

"""Losses with a scale, with kinks, or without convexity, built in and as plugins."""

import itertools
import warnings

import adaridge as ar
import losses
import numpy as np
import pytest
import regression_plugins as plugins
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog
from statsmodels.tools.numdiff import approx_hess


def two_effects(rng, noise, n=200, p=40):
    X = rng.standard_normal((n, p))
    return X, 2 * X[:, 3] - 1.5 * X[:, 7] + noise(n)


def least_pinball(X, y, level, weights):
    costs = np.concatenate([np.zeros(X.shape[1]), level * weights, (1 - level) * weights])
    bounds = [(None, None)] * X.shape[1] + [(0, None)] * (2 * len(y))
    return linprog(costs, A_eq=np.hstack([X, np.eye(len(y)), -np.eye(len(y))]), b_eq=y, bounds=bounds)


@pytest.mark.parametrize(
    "contrast",
    [
        *(plugins.LogCosh(), plugins.Cauchy(), plugins.Tukey()),
        *("student_t", "quantile", ar.Quantile(0.8), "tweedie", ar.Tweedie(3), "quasi_poisson"),
    ],
    ids=str,
)
def test_supports_do_not_depend_on_units(rng, contrast):
    X, y = two_effects(rng, rng.standard_normal)
    y = np.exp(y / 4) if "weedie" in str(contrast) or contrast == "quasi_poisson" else y
    fits = [ar.select(X, unit * y, contrast=contrast, penalty="mbic") for unit in (1e-6, 1, 1e6)]
    assert [fit.support.tolist() for fit in fits] == [[3, 7]] * 3


def test_the_negative_binomial_as_a_plugin(rng):
    X = rng.standard_normal((300, 30))
    y = rng.poisson(np.exp(1 + 0.6 * X[:, 2] - 0.4 * X[:, 9]) * rng.gamma(2, 1 / 2, 300))
    ours, plugin = (
        ar.select(X, y, contrast=own) for own in ("negative_binomial", plugins.NegativeBinomial())
    )
    assert_array_equal(plugin.support, ours.support)
    assert plugin.contrast.alpha == pytest.approx(ours.contrast.alpha, rel=1e-4)
    assert f"alpha {ours.contrast.alpha:.4g}" in ours.summary()


@pytest.mark.parametrize(
    "contrast", [plugins.Cauchy(), plugins.Tukey(), ar.StudentT(1), ar.StudentT()], ids=str
)
def test_cauchy_noise_hides_no_effect_and_makes_none(rng, contrast):
    assert sum(losses.finds_effects_in_cauchy_noise(contrast, rng) for _ in range(10)) >= 8


@pytest.mark.parametrize("case", losses.CASES)
# Fisher's scoring may creep on a poor subset.
@pytest.mark.filterwarnings("ignore::adaridge.ConvergenceWarning")
def test_the_search_reaches_the_best_of_all_subsets(rng, case):
    contrast, noise = losses.CASES[case]
    X, y = losses.regression(noise, rng, p=5)
    fit = ar.select(X, y, contrast=contrast, penalty=3)
    subsets = [own for size in range(6) for own in itertools.combinations(range(5), size)]
    objectives = [
        ar.select(X, y, contrast=fit.contrast, force=own, max_size=0).objective + 3 * len(own)
        for own in subsets
    ]
    assert fit.converged
    assert fit.objective == pytest.approx(min(objectives), abs=1e-4)


def test_a_scale_of_zero_is_blamed_on_calibrate(rng):
    with pytest.raises(ar.PluginError, match=r"calibrate .* need a floor on the scale"):
        ar.select(rng.standard_normal((30, 3)), np.ones(30), contrast=plugins.Cauchy())


def test_standard_errors_take_the_true_curvature_of_a_loss_that_is_not_convex(rng):
    X, y = two_effects(rng, rng.standard_cauchy)
    fit = ar.select(X + 5, y, contrast=ar.StudentT(1, sigma=1))
    own, best = sm.add_constant(X[:, fit.support] + 5), np.append(fit.intercept, fit.coef[fit.support])
    hessian = approx_hess(best, lambda beta: np.log1p((y - own @ beta) ** 2).sum())
    errors = np.append(fit.intercept_standard_error, fit.standard_errors[fit.support])
    assert_allclose(errors, np.sqrt(np.linalg.inv(hessian).diagonal()), rtol=1e-3)


@pytest.mark.parametrize("level", [0.05, 0.5, 0.9])
@pytest.mark.parametrize("kind", [ar.Quantile, plugins.Pinball])
@pytest.mark.parametrize("tied", [False, True])
def test_quantile_refits_solve_the_linear_programme(rng, kind, level, tied):
    X, y = two_effects(rng, rng.standard_cauchy, n=120, p=10)
    X, y = (X.round(), y.round()) if tied else (X, y)
    weights, offset = rng.integers(0, 4, 120), X[:, 0]
    fit = ar.select(X, y + offset, contrast=kind(level), weights=weights, offset=offset, force=[3, 7])
    best = least_pinball(sm.add_constant(X[:, fit.support]), y, level, weights)
    residuals = y - fit.predict(X)
    assert weights @ (residuals * (level - (residuals < 0))) == pytest.approx(best.fun, rel=1e-9)
    if not tied:
        assert_allclose(fit.coef[fit.support], best.x[1 : 1 + len(fit.support)], atol=1e-6)


@pytest.mark.parametrize("contrast", ["quantile", plugins.Pinball()], ids=str)
def test_a_loss_without_curvature_has_no_standard_errors(contrast):
    engel = sm.datasets.engel.load_pandas().data
    fit = ar.select(engel[["income"]], engel["foodexp"], contrast=contrast)
    assert fit.coef[0] == pytest.approx(0.5601806, abs=1e-6)
    assert np.isnan([fit.standard_errors[0], fit.intercept_standard_error]).all()
    assert "no standard errors, because the loss has no curvature" in fit.summary()


def test_a_hinge_is_refitted_exactly(rng):
    class Hinge(ar.Contrast):
        def evaluate(self, y, eta):
            short = np.maximum(1 - y * eta, 0)
            return 2 * short, -2 * y * (short > 0), 0 * eta

    X, y = two_effects(rng, rng.standard_normal, n=100, p=8)
    fit = ar.select(X, np.sign(y), contrast=Hinge(), penalty=8)
    assert_array_equal(fit.support, [3, 7])
    margins = np.hstack([np.sign(y)[:, None] * sm.add_constant(X[:, [3, 7]]), np.eye(100)])
    bounds = [(None, None)] * 3 + [(0, None)] * 100
    best = linprog([0] * 3 + [2] * 100, A_ub=-margins, b_ub=-np.ones(100), bounds=bounds)
    assert fit.objective == pytest.approx(best.fun + 16, abs=1e-6)


@pytest.mark.parametrize("power", [1, 1.5, 2, 3])
def test_the_tweedie_refit_is_that_of_statsmodels(rng, power):
    X = rng.standard_normal((300, 10))
    y = np.exp(0.5 * X[:, 3]) * rng.gamma(3, 1 / 3, 300) * (rng.random(300) > 0.2 * (power < 2))
    fit = ar.select(X, y, contrast=ar.Tweedie(power))
    family = sm.families.Tweedie(var_power=power) if power > 1 else sm.families.Poisson()
    theirs = sm.GLM(y, sm.add_constant(X[:, fit.support]), family).fit(tol=1e-14, scale="X2")
    assert 3 in fit.support
    assert_allclose(np.append(fit.intercept, fit.coef[fit.support]), theirs.params, atol=1e-6)
    if power == 1:
        assert_allclose(fit.standard_errors[fit.support], theirs.bse[1:], rtol=1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_a_separable_probit_ends_well(seed):
    X = np.random.default_rng(seed).standard_normal((60, 200))
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        fit = ar.select(X, X[:, 0] + X[:, 1] > 0, contrast=plugins.Probit())
    assert_array_equal(fit.support, [0, 1])
    assert fit.converged
    assert "predicted perfectly" in fit.summary()

import itertools
import math

import adaridge as ar
import naive
import numpy as np
import pytest
import real_data
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

FAMILIES = {
    "gaussian": sm.families.Gaussian,
    "binomial": sm.families.Binomial,
    "poisson": sm.families.Poisson,
}
PROVEN = ["prostate", "diabetes", "pollution", "saheart", "biochemists", "insurance", "veteran"]


def refit(X, y, support, contrast, **options):
    """statsmodels' fit, and its contrast."""
    design = np.column_stack([np.ones(len(y)), X[:, list(support)]])
    fit = sm.GLM(y, design, FAMILIES[contrast](), **options).fit(tol=1e-13)
    return fit, len(y) * np.log(fit.deviance / len(y)) if contrast == "gaussian" else -2 * fit.llf


@pytest.mark.parametrize("name", [*PROVEN, "diabetes64", "riboflavin", "trim32", "eyedata", "wheat", "mice"])
def test_reaches_the_best_known_optima(data, name):
    X, y, options, known = real_data.regression(data, name)
    assert ar.select(X, y, **options).objective <= known["value"] + 1e-6
    if name in PROVEN:
        exact = ar.select(X, y, method="exact", **options)
        assert exact.objective == pytest.approx(known["value"], abs=1e-6)
        assert set(X.columns[exact.support]) == set(known["subset"])


@pytest.mark.filterwarnings("ignore::adaridge.SeparationWarning")
@pytest.mark.parametrize("name", ["colon", "leukemia"])
def test_microarrays_give_small_models(data, name):
    X, y, options, _ = real_data.regression(data, name)
    fit = ar.select(X, y, **options)
    assert 1 <= len(fit.support) <= 5
    assert np.isfinite(fit.coef).all()


@pytest.mark.parametrize("method", ["refined", "ar", "stepwise", "exact"])
@pytest.mark.parametrize("contrast", FAMILIES)
def test_the_refit_and_the_path_match_statsmodels(contrast, method, rng):
    sim = ar.simulate.regression(300, 12, 3, contrast=contrast, seed=1)
    X, offset = sim.X * rng.uniform(0.1, 10, 12) + 5, rng.normal(0, 0.3, 300)
    fit = ar.select(X, sim.y, contrast=contrast, method=method, offset=offset)
    expected, loss = refit(X, sim.y, fit.support, contrast, offset=offset)
    assert set(sim.support) <= set(fit.support)
    assert_allclose([fit.intercept, *fit.coef[fit.support]], expected.params, rtol=1e-7)
    assert_allclose(
        [fit.intercept_standard_error, *fit.standard_errors[fit.support]], expected.bse, rtol=1e-5
    )
    assert_allclose(fit.predict(X, offset=offset), expected.fittedvalues, rtol=1e-6)
    assert fit.objective == pytest.approx(loss + len(fit.support) * np.log(300), abs=1e-7)
    assert (np.diff(fit.path.lam) > 0).all()
    assert len(fit.path.supports[-1]) == 0
    for support, coef, value in zip(
        fit.path.supports, fit.path.coefficients, fit.path.criterion, strict=True
    ):
        expected, loss = refit(X, sim.y, support, contrast, offset=offset)
        assert value == pytest.approx(loss + len(support) * np.log(300), abs=1e-6)
        assert_allclose(coef[support], expected.params[1:], atol=1e-3)


@pytest.mark.parametrize(
    "criterion", [ar.AIC(), ar.BIC(), ar.MBIC2(), ar.EBIC(), lambda k, n, p: 9 * math.sqrt(k)]
)
def test_exact_equals_enumeration(criterion):
    for seed in range(8):
        sim = ar.simulate.paper_correlated(1, 0.7, seed)
        expected = naive.all_subsets(sim.X[:, :11], sim.y, lambda k: criterion(k, 50, 11))
        assert ar.select(sim.X[:, :11], sim.y, penalty=criterion, method="exact").objective == pytest.approx(
            expected
        )


@pytest.mark.parametrize("contrast", ["binomial", "poisson"])
def test_exact_equals_enumeration_in_glms(contrast):
    sim = ar.simulate.regression(80, 6, 3, rho=0.8, contrast=contrast, effect=0.5, seed=3)
    subsets = itertools.chain.from_iterable(itertools.combinations(range(6), k) for k in range(7))
    expected = min(refit(sim.X, sim.y, subset, contrast)[1] + 2 * len(subset) for subset in subsets)
    assert ar.select(
        sim.X, sim.y, contrast=contrast, penalty="aic", method="exact"
    ).objective == pytest.approx(expected)


def test_exact_refuses_large_problems(rng):
    with pytest.raises(ValueError, match="at most 40"):
        ar.select(rng.standard_normal((100, 41)), rng.standard_normal(100), method="exact")


@pytest.mark.parametrize("scenario", [1, 2])
@pytest.mark.parametrize("rho", [0, 0.4, 0.8])
def test_refined_finds_the_optimum_in_the_papers_scenarios(scenario, rho):
    def gap(sim):
        refined, exact = (ar.select(sim.X, sim.y, penalty="bic", method=m) for m in ["refined", "exact"])
        return refined.objective - exact.objective

    assert (
        np.mean([gap(ar.simulate.paper_correlated(scenario, rho, seed)) < 1e-6 for seed in range(100)])
        >= 0.98
    )


@pytest.mark.parametrize(
    ("draw", "contrast"), [(ar.simulate.paper_poisson, "poisson"), (ar.simulate.paper_logistic, "binomial")]
)
def test_refined_is_no_worse_than_stepwise(draw, contrast):
    def gap(sim):
        fits = [
            ar.select(sim.X, sim.y, penalty="bic", contrast=contrast, method=m)
            for m in ["refined", "stepwise"]
        ]
        return fits[0].objective - fits[1].objective

    assert np.mean([gap(draw(seed=seed)) < 1e-6 for seed in range(50)]) >= 0.98


def test_ar_is_the_papers_iteration():
    for seed in range(10):
        sim = ar.simulate.paper_correlated(2, 0.5, seed)
        run = ar.adaptive_ridge(sim.X, sim.y - sim.y.mean(), np.log(50) / 4)
        assert_array_equal(ar.select(sim.X, sim.y, penalty="bic", sigma=1, method="ar").support, run.support)


@pytest.mark.parametrize("contrast", FAMILIES)
def test_wide_data_is_fitted_at_least_as_well_as_by_the_truth(contrast):
    sim = ar.simulate.regression(400, 3000, 8, rho=0.9, contrast=contrast, seed=4)
    fit = ar.select(sim.X, sim.y, contrast=contrast)
    assert fit.penalty == "mbic2"
    assert fit.objective <= refit(sim.X, sim.y, sim.support, contrast)[1] + ar.MBIC2()(8, 400, 3000) + 1e-6


@pytest.mark.filterwarnings("ignore::adaridge.SeparationWarning", "ignore::adaridge.SizeWarning")
@pytest.mark.parametrize("contrast", FAMILIES)
def test_noise_selects_nothing(contrast):
    draws = (
        ar.simulate.regression(100, 10_000, 0, rho=0, contrast=contrast, seed=seed) for seed in range(20)
    )
    assert np.mean([len(ar.select(sim.X, sim.y, contrast=contrast).support) == 0 for sim in draws]) >= 0.8


def test_criteria_follow_their_formulas():
    assert ar.MBIC(c=4)(3, 100, 1000) == pytest.approx(3 * np.log(100 * 1000**2 / 16))
    assert ar.MBIC(p=1000)(3, 100, 20) == ar.MBIC()(3, 100, 1000)
    assert ar.MBIC()(1, 100, 1) == ar.BIC()(1, 100, 1)
    assert ar.MBIC2()(3, 100, 1000) == pytest.approx(ar.MBIC()(3, 100, 1000) - 2 * np.log(6))
    assert ar.MBIC2()(2, 3, 2) == ar.AIC()(2, 3, 2)
    assert ar.EBIC(g=0.5)(2, 100, 10) == pytest.approx(2 * np.log(100) + np.log(45))

"""Cox's model against a naive twin, statsmodels and, where it is installed, R's survival."""

import json
import pickle
import shutil
import subprocess

import adaridge as ar
import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, special
from sklearn.model_selection import KFold, cross_val_score

TIES = ["breslow", "efron"]
ALL = {"force": [0, 1, 2], "penalty": 5}
R_FIT = """
library(survival); d <- read.csv("rows.csv")
f <- coxph(Surv(start, stop, event) ~ a + b + c + strata(site), d, ties = "%s", eps = 1e-11)
curve <- summary(survfit(f, d[1, ]), times = c(2, 5.5, 9), extend = TRUE)$surv
found <- c(coef(f), sqrt(diag(vcov(f))), -2 * f$loglik[2], concordance(f)$concordance, curve)
cat("[", paste(sprintf("%%.15g", found), collapse = ","), "]")
"""


@pytest.fixture
def cohort(rng):
    """Tied times, late entry, and strata of which one has no event."""
    X, site = rng.standard_normal((300, 3)), rng.choice(["north", "east", "west"], 300)
    start = rng.integers(0, 4, 300)
    stop = start + np.ceil(rng.exponential(np.exp(X @ [-0.8, 0.5, 0]) * np.where(site == "east", 8, 3)))
    event = rng.random(300) < 0.7
    site[-4:], event[-4:] = "calm", False
    return X, np.column_stack([start, stop, event]), site


def naive_loss(y, site, eta, ties):
    start, stop, event = y.T
    loss = -eta @ event
    for own, time in set(zip(site[event > 0], stop[event > 0], strict=True)):
        at_risk = (site == own) & (start < time) & (time <= stop)
        failing = (event * (stop == time))[at_risk]
        for removed in np.arange(failing.sum()) / failing.sum() * (ties == "efron"):
            loss += special.logsumexp(eta[at_risk], b=1 - removed * failing)
    return 2 * loss


def naive_concordance(y, site, eta, weights):
    start, stop, event = y.T
    time = stop[:, None]
    later = (stop > time) | ((stop == time) & (event == 0))
    pairs = np.outer(weights * event, weights) * (later & (start < time) & (site == site[:, None]))
    return np.sum(pairs * (np.sign(eta[:, None] - eta) + 1)) / 2 / pairs.sum()


@pytest.mark.parametrize("ties", TIES)
@pytest.mark.parametrize("method", ["refined", "ar", "stepwise", "exact"])
def test_strata_late_entry_and_weights_equal_statsmodels(method, ties, cohort, rng):
    X, y, site = cohort
    weights = rng.integers(0, 3, 300)
    start, stop, event = y.repeat(weights, axis=0).T
    # For statsmodels a row is at risk at its entry too.
    expected = sm.PHReg(
        stop, X[:, :2].repeat(weights, axis=0), event, start + 0.5, site.repeat(weights), ties=ties
    ).fit()
    fit = ar.select(X, y, contrast=ar.Cox(ties, site), weights=weights, penalty=15, method=method)
    assert_allclose(fit.coef, [*expected.params, 0], atol=1e-7)
    assert_allclose(fit.standard_errors, [*expected.bse, 0], atol=1e-7)
    assert fit.objective == pytest.approx(30 - 2 * expected.llf, abs=1e-7)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
@pytest.mark.parametrize("ties", TIES)
def test_fit_concordance_and_curve_equal_r(ties, cohort, tmp_path):
    X, y, site = cohort
    rows = pl.DataFrame(np.hstack([X, y]), ["a", "b", "c", "start", "stop", "event"])
    rows.with_columns(site=site).write_csv(tmp_path / "rows.csv")
    done = subprocess.run(["Rscript", "-"], input=R_FIT % ties, cwd=tmp_path, capture_output=True, text=True)
    if "there is no package called" in done.stderr:
        pytest.skip("R lacks the package survival")
    assert done.returncode == 0, done.stderr
    model = ar.AdaptiveRidgeRegressor(contrast=ar.Cox(ties, site), **ALL).fit(X, y)
    fit, curve = model.result_, model.predict_survival(X[:1], [2, 5.5, 9], strata=site[0])
    found = [*fit.coef, *fit.standard_errors, fit.objective, model.score(X, y), *curve[0]]
    assert_allclose(found, json.loads(done.stdout), atol=1e-7, rtol=0)


@pytest.mark.parametrize("ties", TIES)
@pytest.mark.parametrize("trend", [-4, 4])
def test_hazards_that_differ_hugely_over_time_lose_no_digits(trend, ties, cohort):
    X, y, site = cohort
    offset = 10 * trend * y[:, 0]
    fit = ar.select(X, y, contrast=ar.Cox(ties, site), offset=offset, **ALL)
    assert fit.objective == pytest.approx(naive_loss(y, site, X @ fit.coef + offset, ties), abs=1e-8)


def test_cutting_rows_into_episodes_changes_nothing(cohort):
    X, y, _ = cohort
    middle = y[:, :2].mean(axis=1)
    episodes = np.vstack([np.c_[y[:, 0], middle, np.zeros(300)], np.c_[middle, y[:, 1:]]])
    whole, cut = (
        ar.select(*data, contrast="cox", penalty=9) for data in [(X, y), (np.vstack([X, X]), episodes)]
    )
    assert_allclose([cut.objective, *cut.coef], [whole.objective, *whole.coef], atol=1e-8)


@pytest.mark.parametrize("layout", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("method", ["refined", "ar", "stepwise", "exact"])
def test_a_column_that_the_strata_fix_is_not_estimated(method, layout, cohort):
    X, y, site = cohort
    options = {"contrast": ar.Cox(strata=site), "method": method}
    expected = ar.select(X, y, penalty=0.01, **options)
    for force in [[], [3]]:
        fit = ar.select(layout(np.c_[X, 0.7 * (site == "east")]), y, penalty=0.01, force=force, **options)
        assert_allclose(
            [*fit.coef, *fit.standard_errors], [*expected.coef, 0, *expected.standard_errors, 0], atol=1e-6
        )


@pytest.mark.parametrize("layout", [np.asarray, sparse.csc_array])
def test_columns_that_vary_mostly_between_strata_are_found(layout, rng):
    X, pair = rng.standard_normal((600, 800)), np.arange(600) // 4
    y = np.c_[rng.exponential(np.exp(X[:, :3] @ [0.7, -0.7, 0.7])), np.ones(600)]
    X[:, :400] += 30 * rng.standard_normal((150, 400))[pair]
    assert_array_equal(ar.select(layout(X), y, contrast=ar.Cox(strata=pair), penalty=20).support, [0, 1, 2])


def test_the_forms_of_y_agree(cohort):
    X, y, site = cohort
    start, stop, event = *y.T[:2], y[:, 2] > 0
    columns = {"start": start, "stop": stop, "event": event, "strata": site}
    for forms, expected in [
        (
            [np.rec.fromarrays([event, stop]), (stop, event), pd.DataFrame({"e": event, "t": stop})],
            (y[:, 1:], None),
        ),
        (
            [
                pd.DataFrame(columns),
                pl.DataFrame(columns),
                np.rec.fromarrays(columns.values(), names=[*columns]),
            ],
            (y, site),
        ),
    ]:
        coef = ar.select(X, expected[0], contrast=ar.Cox(strata=expected[1])).coef
        for form in forms:
            assert_array_equal(ar.select(X, form, contrast="cox").coef, coef)
            assert_array_equal(ar.AdaptiveRidgeRegressor(contrast="cox").fit(X, form).coef_, coef)
            assert ar.adaptive_ridge(X, form, 1, contrast="cox").support.tolist() == [0, 1]


@pytest.mark.parametrize("year", [-2000, 2000])
def test_relative_hazards_are_finite_beside_a_year(year, cohort):
    X, y, _ = cohort
    plain, dated = (ar.select(own, y, contrast="cox") for own in (X, X + np.array([year, 0, 0])))
    assert_allclose(plain.predict(X), np.exp(X @ plain.coef))
    later = X + np.array([year, 0, 0])
    assert_allclose(dated.predict(later), np.exp((X - X.mean(axis=0)) @ plain.coef), rtol=1e-6)
    assert_allclose(dated.predict(later, linear=True), later @ dated.coef)
    assert_allclose(dated.predict_survival(later, [3, 6]), plain.predict_survival(X, [3, 6]), atol=1e-7)
    assert_array_equal(ar.select(X, y, contrast=dated.contrast).predict(X), plain.predict(X))


def test_curves_follow_breslows_estimator(cohort, rng):
    X, y, site = cohort
    weights, offset, times = rng.integers(0, 3, 300), rng.normal(0, 0.3, 300), [7, 0, 2.5, 1e9]
    fit = pickle.loads(
        pickle.dumps(ar.select(X, y, contrast=ar.Cox(strata=site), weights=weights, offset=offset))
    )
    (start, stop, event), hazards = y.T, np.exp(X @ fit.coef + offset)
    risks = ((site == site[:, None]) & (start < stop[:, None]) & (stop[:, None] <= stop)) @ (
        weights * hazards
    )
    steps = np.divide(weights * event, risks, out=np.zeros(300), where=weights > 0)
    cumulative = ((site == site[:, None]) * steps) @ (stop[:, None] <= times)
    curves = fit.predict_survival(X, times, strata=site, offset=offset)
    assert_allclose(curves, np.exp(-hazards[:, None] * cumulative), atol=1e-12)


def test_the_score_is_the_concordance(cohort, rng):
    X, y, site = cohort
    X, weights = X.round(), rng.choice([0, 0.3, 2], 300)
    model = ar.AdaptiveRidgeRegressor(contrast=ar.Cox(strata=site)).fit(X, y)
    assert model.score(X, y, weights) == pytest.approx(naive_concordance(y, site, X @ model.coef_, weights))
    with pytest.raises(ValueError, match="column 'strata'"):
        model.score(X[::-1], y[::-1])


def test_strata_in_y_follow_the_folds(cohort):
    X, y, site = cohort
    expected = []
    for train, test in KFold(3).split(X):
        coef = ar.select(X[train], y[train], contrast=ar.Cox(strata=site[train])).coef
        expected.append(naive_concordance(y[test], site[test], X[test] @ coef, np.ones(100)))
    frame = pd.DataFrame(y).assign(strata=site)
    assert_allclose(cross_val_score(ar.AdaptiveRidgeRegressor(contrast="cox"), X, frame, cv=3), expected)


def test_bad_input_is_named(cohort):
    X, y, site = cohort
    fit = ar.select(X, y, contrast=ar.Cox(strata=site))
    for call, message in [
        (lambda: ar.select(X, y[:, [1, 0, 2]], contrast="cox"), "row 0 runs from"),
        (lambda: ar.select(X, y[:, [0, 2, 1]], contrast="cox"), "0 or 1 in its third column"),
        (lambda: ar.select(X, y, contrast="cox", weights=1 - y[:, 2]), "no event"),
        (lambda: ar.select(X, y, contrast=ar.Cox(strata=site[1:])), "strata has length 299"),
        (lambda: ar.select(X, pd.DataFrame(y).assign(strata=1), contrast=ar.Cox(strata=site)), "they differ"),
        (lambda: ar.Cox(strata=["a", np.nan]), "row 1"),
        (lambda: ar.Cox(strata="site"), "a label for each row"),
        (lambda: fit.predict_survival(X, [1]), "pass strata"),
        (lambda: fit.predict_survival(X, [1], strata="south"), "'south' was not in the fit"),
        (lambda: fit.predict_survival(X, [np.nan], strata=site), "times must be finite"),
        (lambda: ar.select(X, y[:, 1]).predict_survival(X, [1]), "cox"),
        (lambda: ar.segment(y[:, 1:], contrast="cox"), "regression only"),
        (lambda: ar.segment_genome({"chr": site, "log2": X[:, 0]}, contrast="cox"), "regression only"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()

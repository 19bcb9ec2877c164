"""Selection from z-scores and correlations."""

import adaridge as ar
import numpy as np
import pandas as pd
import pytest
from adaridge._selection.squares import sign_of_squares
from numpy.testing import assert_allclose

pytestmark = pytest.mark.filterwarnings("error::adaridge.MismatchWarning")


def standardised(values):
    return (values - values.mean(axis=0)) / values.std(axis=0)


def scores(X, y):
    r = standardised(X).T @ standardised(y) / len(y)
    return r * np.sqrt((len(y) - 2) / (1 - r**2))


def locus(n, p, k, seed, heritability=0.3):
    drawn = ar.simulate.genotypes(n, p, k, heritability=heritability, seed=seed)
    varies = drawn.X[: min(n, 300)].std(axis=0) > 0
    return drawn.X[:, varies].astype(float), drawn.y, np.flatnonzero(drawn.coef[varies])


@pytest.mark.parametrize(("n", "p"), [(500, 15), (500, 150), (100, 250)])
@pytest.mark.parametrize("options", [{}, {"penalty": "ebic", "force": [3]}], ids=["default", "forced"])
def test_in_sample_correlations_give_the_fit_of_select(n, p, options):
    for seed in range(3):
        X, y, _ = locus(n, p, 2, seed, 0.5)
        X[:, -1] = X[:, 0]
        fit = ar.select_sumstats(scores(X, y), np.corrcoef(X.T), n, credible_level=0.95, **options)
        whole = ar.select(standardised(X), standardised(y), credible_level=0.95, **options)
        assert_allclose([fit.objective, fit.sigma], [whole.objective, whole.sigma], rtol=1e-7)
        assert_allclose(fit.predict(standardised(X)), whole.predict(standardised(X)), atol=1e-7)
        assert_allclose(fit.inclusion, whole.inclusion, atol=1e-5)
        assert len(fit.suspects) == 0


def test_rounded_statistics_are_no_mismatch():
    X, y, _ = locus(100, 250, 2, 0, 0.5)
    fit = ar.select_sumstats(scores(X, y).round(3), np.corrcoef(X.T).round(5), 100)
    assert_allclose(fit.objective, ar.select(X, standardised(y)).objective, atol=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_a_reference_panel_gives_no_runaway_model(seed):
    X, y, causal = locus(10_300, 200, 2, seed, 0.2)
    with pytest.warns(ar.MismatchWarning, match="regularised"):
        fit = ar.select_sumstats(scores(X[300:], y[300:]), np.corrcoef(X[:300].T), 10_000)
    assert len(fit.support) <= 3
    assert np.abs(np.corrcoef(X.T)[np.ix_(causal, fit.support)]).max(axis=1).min() > 0.8


def test_effects_that_make_the_scores_seem_noisy_together_are_kept(data):
    X = np.loadtxt(data / "genotypes/locus_chr19.csv.gz", delimiter=",")
    study, causal = standardised(X[:374]) / np.sqrt(374), [7, 167, 967]
    z = study.T @ (study[:, causal] @ [20, -20, 20] + np.random.default_rng(0).normal(size=374))
    with pytest.warns(ar.MismatchWarning, match="regularised"):
        fit = ar.select_sumstats(z, np.corrcoef(X[374:].T), 100_000)
    assert 2 <= len(fit.support) <= 4
    assert np.abs(study[:, causal].T @ study[:, fit.support]).max(axis=0).min() > 0.7


def test_a_swapped_allele_is_named(rng):
    drawn = ar.simulate.regression(2000, 60, 1, rho=0.95, effect=0.4, seed=rng)
    z, names = scores(drawn.X, drawn.y), [f"rs{j}" for j in range(60)]
    z[33] *= -1
    with pytest.warns(ar.MismatchWarning, match="set aside: rs33"):
        fit = ar.select_sumstats(pd.Series(z, names), np.corrcoef(drawn.X.T), 2000)
    assert (fit.support.tolist(), fit.suspects.tolist()) == ([30], [33])


def test_a_matrix_that_no_data_has_is_regularised():
    R = [[1, 0.9, 0.9], [0.9, 1, 0.1], [0.9, 0.1, 1]]
    with pytest.warns(ar.MismatchWarning, match="eigenvalue"):
        fit = ar.select_sumstats([9, 8, 8], R, 5000)
    assert fit.support.tolist() == [0]


@pytest.mark.parametrize(
    ("z", "R", "n", "message"),
    [
        ([1, np.nan], np.eye(2), 50, r"z\[1\] is NaN"),
        ([1, 2], np.eye(3), 50, "R has shape"),
        ([1, 2], 4 * np.eye(2), 50, "hold correlations"),
        ([1, 2], [[1, 0.5], [0, 1]], 50, "symmetric"),
        ([1, 2], np.eye(2), 2, "n must be above 2"),
        (np.ones(30_000), np.eye(2), 50, "region by region"),
        (pd.Series([1, 2], ["b", "a"]), pd.DataFrame(np.eye(2), columns=["a", "b"]), 50, "different orders"),
    ],
)
def test_bad_input(z, R, n, message):
    with pytest.raises(ValueError, match=message):
        ar.select_sumstats(z, R, n)


@pytest.mark.parametrize("flipped", [False, True])
def test_squared_correlations_are_noticed(flipped, rng):
    data = ar.simulate.regression(n=1000, p=80, k=2, rho=0.9, effect=0.5, seed=3)
    X = data.X * rng.choice([-1, 1], 80) if flipped else data.X
    with pytest.warns(ar.MismatchWarning) as caught:
        ar.select_sumstats(scores(X, data.y), np.corrcoef(X.T) ** 2, 1000)
    assert "looks like squared" in str(caught[0].message)


@pytest.mark.parametrize("rho", [0, 0.5, 0.9, 0.99])
def test_true_correlations_without_a_negative_are_no_squares(rho, rng):
    lags = np.abs(np.subtract.outer(*[np.arange(60)] * 2))
    blocks = np.kron(np.eye(6), np.full((10, 10), rho)) + (1 - rho) * np.eye(60)
    for R in (rho**lags, blocks, 0.5 + blocks / 2):
        for _ in range(10):
            X = rng.multivariate_normal(np.zeros(60), R, 1000)
            z = scores(X, X[:, 20] - X[:, 21] + X[:, 45] + rng.normal(size=1000))
            assert sign_of_squares(R, z) is None
            assert sign_of_squares(np.corrcoef(X.T), z) is None

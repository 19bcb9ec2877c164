import warnings

import adaridge as ar
import hard_regressions
import numpy as np
import pytest


@pytest.mark.filterwarnings("ignore::adaridge.SizeWarning")
@pytest.mark.parametrize(
    ("n", "p", "k"), [(1000, 2000, 200), (200, 120, 100), (400, 800, 80), (600, 300, 120)]
)
def test_dense_truths_are_found(n, p, k):
    support = ar.select(*hard_regressions.dense(n, p, k, seed=0)).support
    assert set(range(k)) <= set(support)
    assert len(support) <= 1.1 * k


@pytest.mark.parametrize("seed", range(5))
def test_wide_noise_does_not_saturate(seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ar.SizeWarning)
        assert len(ar.select(*hard_regressions.dense(80, 5000, 0, seed)).support) <= 2


def test_a_truth_beyond_reach_is_not_missed_in_silence():
    with pytest.warns(ar.SizeWarning):
        ar.select(*hard_regressions.dense(1000, 1500, 900, seed=0))


@pytest.mark.filterwarnings("ignore::adaridge.DispersionWarning")
@pytest.mark.parametrize("spread", [3, 4])
def test_steep_counts_reach_the_criterion_of_the_truth(spread):
    for seed in range(2):
        X, y = hard_regressions.steep(spread, seed)
        true = ar.select(X[:, :10], y, contrast="poisson", force=np.arange(10)).objective
        fit = ar.select(X, y, contrast="poisson", penalty="mbic")
        assert fit.objective <= true + ar.MBIC()(10, *X.shape) + 1e-4


@pytest.mark.parametrize("copies", [0, 5, 60])
def test_no_single_move_improves_a_large_model(copies, rng):
    """Near copies of members, a column that members mask and one of noise all need more than the scores."""
    (n, p), k = (1500, 800), 70
    X, y = hard_regressions.dense(n, p, k, seed=1)
    X[:, k : k + copies] = X[:, :copies] + 0.03 * rng.standard_normal((n, copies))
    hidden, weights = rng.standard_normal(n), rng.integers(1, 3, n)
    X[:, -1] = X[:, :k].sum(axis=1) + hidden
    y += 0.15 * hidden
    fit = ar.select(X, y, weights=weights, sigma=1, penalty=20)
    assert p - 1 in fit.support
    X, y = (np.sqrt(weights) * (own - np.average(own, axis=0, weights=weights)).T for own in (X, y))
    gram, products = X @ X.T, X @ y
    for kept in [fit.support, *(np.delete(fit.support, place) for place in range(len(fit.support)))]:
        loadings = np.linalg.solve(gram[np.ix_(kept, kept)], gram[kept])
        loss = y @ y - products[kept] @ np.linalg.solve(gram[np.ix_(kept, kept)], products[kept])
        distances = np.maximum(gram.diagonal() - np.sum(loadings * gram[kept], axis=0), 1e-3)
        gain = np.max((products - products[kept] @ loadings) ** 2 / distances)
        assert loss + 20 * len(kept) - max(gain - 20, 0) > fit.objective - 1e-4

import pickle

import adaridge as ar
import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Lasso


@pytest.mark.parametrize("shape", [(60, 12), (25, 60)])
@pytest.mark.parametrize("gamma", [1, 2, 3])
@pytest.mark.parametrize("q", [0, 0.5, 1, 1.5, 2])
def test_agrees_with_a_numpy_transcription(q, gamma, shape):
    sim = ar.simulate.regression(*shape, 4, seed=1)
    options = {"q": q, "gamma": gamma, "sigma": 1.3}
    run = ar.adaptive_ridge(sim.X, sim.y, 1.5, history=True, **options)
    expected = naive.adaptive_ridge(sim.X, sim.y, 1.5, steps=2 * run.n_iter + 5, **options)
    assert run.converged
    assert_allclose(run.history, expected[: run.n_iter], rtol=0, atol=1e-8)
    assert_allclose(run.coef, expected[-1], rtol=0, atol=1e-8)


@pytest.mark.parametrize("shape", [(60, 12), (25, 60)])
def test_zero_starting_weights_stay_zero(shape, rng):
    sim = ar.simulate.regression(*shape, 3, seed=2)
    w0 = rng.uniform(0.5, 1.5, shape[1])
    w0[[0, 5]] = 0
    run = ar.adaptive_ridge(sim.X, sim.y, 2.0, w0=w0)
    assert_allclose(run.coef, naive.adaptive_ridge(sim.X, sim.y, 2.0, w0=w0, steps=300)[-1], atol=1e-8)
    assert {0, 5} <= set(run.support)
    assert_array_equal(run.w[[0, 5]], 0)


@pytest.mark.parametrize("seed", range(10))
def test_orthogonal_designs_are_thresholded(seed):
    rng = np.random.default_rng(seed)
    n, lam, sigma = 200, rng.uniform(0.5, 3), rng.uniform(0.5, 2)
    X = np.linalg.qr(rng.standard_normal((n, 80)))[0] * np.sqrt(n)
    y = X @ rng.normal(0, 0.2, 80) + sigma * rng.standard_normal(n)
    run = ar.adaptive_ridge(X, y, lam, sigma=sigma)
    assert_array_equal(run.support, np.flatnonzero((X.T @ y / n) ** 2 > 4 * lam * sigma**2 / n))
    assert_array_equal(np.flatnonzero(run.coef), run.support)


def test_q_one_is_the_lasso():
    sim = ar.simulate.regression(100, 20, 5, seed=3)
    lasso = Lasso(alpha=15 / 100, fit_intercept=False, tol=1e-12).fit(sim.X, sim.y)
    run = ar.adaptive_ridge(sim.X, sim.y, 15, q=1, delta=1e-9)
    assert_allclose(run.coef, lasso.coef_, atol=1e-6)
    assert_array_equal(run.support, np.flatnonzero(lasso.coef_))


def test_no_design_is_the_identity(rng):
    y = rng.normal(0, 3, 30)
    assert_allclose(ar.adaptive_ridge(None, y, 0.7).coef, ar.adaptive_ridge(np.eye(30), y, 0.7).coef)


def test_the_path_is_warm_started_and_ends_empty():
    sim = ar.simulate.regression(80, 15, 4, seed=4)
    path = ar.ridge_path(sim.X, sim.y)
    restarted = ar.adaptive_ridge(sim.X, sim.y, path[20].lam, w0=path[19].w)
    assert_allclose(path[20].coef, restarted.coef)
    assert len(path[0].support) > 4
    assert len(path[-1].support) == 0
    assert_array_equal(pickle.loads(pickle.dumps(path[3])).coef, path[3].coef)


def test_layout_does_not_matter():
    sim = ar.simulate.regression(40, 6, 2, seed=5)
    expected = ar.adaptive_ridge(sim.X, sim.y, 1).coef
    for X in [np.asfortranarray(sim.X), np.repeat(sim.X, 2, axis=1)[:, ::2], sim.X.tolist()]:
        assert_allclose(ar.adaptive_ridge(X, sim.y, 1).coef, expected)


def test_not_converging_warns():
    sim = ar.simulate.regression(40, 6, 2, seed=5)
    with pytest.warns(ar.ConvergenceWarning, match="max_iter = 2") as caught:
        run = ar.adaptive_ridge(sim.X, sim.y, 1, max_iter=2)
    assert (run.converged, run.n_iter) == (False, 2)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"X": np.ones(3)}, "X must be two-dimensional"),
        ({"X": np.ones((3, 0))}, "X is empty"),
        ({"X": [[1, 2], [3, np.nan], [0, 1]]}, r"X\[1, 1\] is NaN"),
        ({"X": np.ones((3, 2)), "lam": 0}, "singular"),
        ({"X": np.eye(3) * 1e200}, "X"),
        ({"y": [1, 2]}, "y has length 2, but X has 3 rows"),
        ({"y": [1, 2, np.inf]}, r"y\[2\] is inf"),
        ({"y": [1j, 2, 3]}, "y must hold real numbers"),
        ({"lam": -1}, "lam must not be negative"),
        ({"q": 2.5}, "q must be at most 2"),
        ({"delta": 0}, "delta must be positive"),
        ({"w0": [1, -1, 1]}, r"w0\[1\]"),
        ({"max_iter": 1.5}, "max_iter must be an integer"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ar.adaptive_ridge(**{"X": np.eye(3), "y": [1, 2, 3], "lam": 1} | change)

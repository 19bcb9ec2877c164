import numpy as np
import pytest
from adaridge import simulate
from numpy.testing import assert_allclose, assert_array_equal


def test_steps_change_where_they_say():
    signal = simulate.steps(5000, 30, sigma=2, seed=1)
    assert_array_equal(np.flatnonzero(np.diff(signal.mean)) + 1, signal.breakpoints)
    assert np.std(signal.y - signal.mean) == pytest.approx(2, rel=0.05)
    assert_array_equal(signal.y, simulate.steps(5000, 30, sigma=2, seed=1).y)


@pytest.mark.parametrize(
    ("scenario", "far", "support"), [(1, 0.6, [0, 1, 2, 3, 4]), (2, 0.36, [1, 4, 7, 10, 13])]
)
def test_the_papers_scenarios_have_their_correlations(scenario, far, support):
    draws = [simulate.paper_correlated(scenario, 0.6, seed) for seed in range(200)]
    assert_allclose(np.corrcoef(np.vstack([draw.X for draw in draws]).T)[0, 1:3], [0.6, far], atol=0.03)
    assert_array_equal(draws[0].support, support)


@pytest.mark.parametrize(
    ("contrast", "mean"), [("binomial", lambda eta: 1 / (1 + np.exp(-eta))), ("poisson", np.exp)]
)
def test_responses_follow_their_means(contrast, mean):
    sim = simulate.regression(50_000, 6, 3, contrast=contrast, seed=2)
    assert_allclose(sim.X.T @ (sim.y - mean(sim.X @ sim.coef)) / 50_000, 0, atol=0.03)

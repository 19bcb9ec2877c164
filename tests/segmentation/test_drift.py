"""The default on signals that are no step functions."""

import adaridge as ar
import numpy as np
import pytest
import signals
from numpy.testing import assert_allclose


def wandering(kind, n, rng):
    noise = rng.standard_normal(n)
    return {
        "walk": noise.cumsum(),
        "line": np.linspace(0, 30, n) + noise,
        "exact line": np.arange(n, dtype=float),
        "curve": np.exp(np.linspace(0, 5, n)) + 0.1 * noise,
    }[kind]


@pytest.mark.parametrize("n", [300, 50_000])
@pytest.mark.parametrize("kind", ["walk", "line", "exact line", "curve"])
def test_a_signal_that_wanders_is_cut_sparingly_with_a_warning(kind, n, rng):
    y = wandering(kind, n, rng)
    with pytest.warns(ar.DriftWarning, match=r"Difference\(2\)"):
        found = ar.segment(y)
    assert found.n_segments <= 5 < ar.segment(y, penalty="bic").n_segments
    misfit = np.sum((y - found.fitted()) ** 2) / found.sigma**2
    assert found.objective == pytest.approx(misfit + found.penalty * len(found.breakpoints))


def test_a_plain_step_stands_out_from_a_trend(rng):
    y = wandering("line", 2000, rng) + np.repeat([0, 60], [700, 1300])
    with pytest.warns(ar.DriftWarning):
        assert list(ar.segment(y).breakpoints) == [700]


@pytest.mark.parametrize("contrast", ["poisson", "huber", "joint"])
def test_other_contrasts_and_joint_signals_know_drift(contrast, rng):
    y = rng.poisson(np.linspace(10, 500, 3000), (2, 3000)).T
    with pytest.warns(ar.DriftWarning):
        found = ar.segment(y) if contrast == "joint" else ar.segment(y[:, 0], contrast=contrast)
    assert found.n_segments <= 3


@pytest.mark.filterwarnings("ignore::adaridge.DriftWarning")
@pytest.mark.parametrize("kind", signals.KINDS)
def test_steps_seldom_pass_for_drift(kind, rng):
    def drifts(n, changes):
        return ar.segment(kind(n, changes, rng)).penalty > 3.001 * np.log(n)

    assert not any(drifts(*size) for size in [(100, 2), (1000, 1), (40_000, 5)] * 8)
    # Where half of the steps are too faint to find, the rest can look like stairs.
    assert sum(drifts(*size) for size in [(1000, 20), (40_000, 400)] * 8) <= 1


@pytest.mark.filterwarnings("error")
def test_a_true_staircase_is_kept(rng):
    y = np.repeat(3.0 * np.arange(30), 40) + rng.standard_normal(1200)
    assert_allclose(ar.segment(y).breakpoints, np.arange(40, 1200, 40), atol=3)


def test_a_walk_gets_few_kinks(rng):
    y = wandering("walk", 1500, rng)
    with pytest.warns(ar.DriftWarning, match="knots"):
        found = ar.segment(y, D=ar.Difference(2))
    assert 4 * len(found.breakpoints) < len(ar.segment(y, D=ar.Difference(2), penalty=22).breakpoints)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rho", [0, 0.7])
def test_kinks_are_found_in_correlated_noise(rho, rng):
    y = np.interp(np.arange(2000), [0, 700, 1400, 2000], [0, 30, 5, 20]) + signals.autoregressive(
        2000, rho, rng
    )
    assert_allclose(ar.segment(y, D=ar.Difference(2)).breakpoints, [700, 1400], atol=40)


@pytest.mark.parametrize("contrast", ["gaussian", "huber"])
def test_a_jump_against_the_drift_is_kept(contrast, rng):
    y = wandering("line", 3000, rng) - np.repeat([0, 25], [2000, 1000])
    with pytest.warns(ar.DriftWarning):
        assert 2000 in ar.segment(y, contrast=contrast).breakpoints


def test_heavy_tails_do_not_pass_for_correlation(rng):
    line = np.interp(np.arange(600), [0, 250, 600], [0, 20, 5])
    for _ in range(4):
        found = ar.segment(line + rng.standard_cauchy(600), contrast="student_t", D=ar.Difference(2))
        assert np.abs(found.breakpoints - 250).min() < 20

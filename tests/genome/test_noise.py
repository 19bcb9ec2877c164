"""The default on the kinds of noise that real profiles have."""

import adaridge as ar
import labelled
import numpy as np
import pytest
import signals
from numpy.testing import assert_allclose, assert_array_equal


def starts(values, **columns):
    return ar.segment_genome({"value": values, **columns}).segments["start"].to_numpy()[1:]


def test_labelled_profiles(data):
    found, total, others = labelled.snijders15(data)
    assert (found >= 18, total, others <= 30) == (True, 19, True)
    assert labelled.profile614chr2(data)[0] >= 7


@pytest.mark.parametrize("rho", [0.2, 0.5, 0.9, 0.99])
def test_correlated_noise_is_not_cut(rho, rng):
    assert sum(len(ar.segment(signals.autoregressive(100_000, rho, rng)).breakpoints) for _ in range(5)) <= 2


def test_a_short_change_of_one_sigma_is_found(rng):
    y = rng.standard_normal(100_000)
    y[40_000:40_200] += 1
    assert_allclose(starts(y), [40_000, 40_200], atol=30)


@pytest.mark.parametrize(("n", "changes", "jump"), [(1_000_000, 1000, 1), (200_000, 4000, 3), (3000, 300, 5)])
def test_dense_steps_do_not_pass_for_noise(n, changes, jump, rng):
    found = ar.segment(ar.simulate.steps(n, changes, jump=jump, seed=rng).y)
    assert found.sigma < 1.1 + changes / n * 2
    assert len(found.breakpoints) > 0.75 * changes


def test_ten_strong_steps_in_a_hundred_points(rng):
    y = np.repeat([0, 8] * 5, 10) + rng.standard_normal(100)
    assert_array_equal(ar.segment(y).breakpoints, range(10, 100, 10))


def test_dense_steps_in_correlated_noise(rng):
    signal = ar.simulate.steps(100_000, 500, jump=3, seed=rng)
    found = ar.segment(signal.mean + signals.autoregressive(100_000, 0.5, rng))
    assert found.sigma == pytest.approx(np.sqrt(3), rel=0.15)
    assert 420 < len(found.breakpoints) <= 500


def test_noiseless_steps_with_short_runs(rng):
    lengths = rng.integers(1, 5, 300)
    y = np.repeat(rng.standard_normal(300), lengths)
    assert_array_equal(ar.segment(y).breakpoints, lengths.cumsum()[:-1])


@pytest.mark.parametrize("flat", [4000, 30_000])
def test_a_region_without_reads_does_not_shrink_sigma(flat, rng):
    found = ar.segment(np.append(np.zeros(flat), 9 + rng.standard_normal(6000)))
    assert found.sigma == pytest.approx(1, rel=0.15)
    assert_array_equal(found.breakpoints, [flat])


@pytest.mark.parametrize("kind", ["poisson", "overdispersed", "depth"])
def test_noise_that_grows_with_the_level(kind, rng):
    lengths = [3000, 800, 3000, 500, 2000, 1000, 2000]
    mean = np.repeat([30, 15, 30, 0.3, 30, 400, 30], lengths)
    y = {
        "poisson": rng.poisson(mean),
        "overdispersed": rng.negative_binomial(5, 5 / (5 + mean)),
        "depth": rng.gamma(20, mean / 20),
    }[kind]
    result = ar.segment_genome({"depth": y})
    found = result.segments["start"].to_numpy()
    assert_allclose(found[1:], np.cumsum(lengths)[:-1], atol=20)
    assert_allclose(result.segments["mean"], [part.mean() for part in np.split(y, found[1:])])
    assert result.samples["sigma"][0] == pytest.approx(y[:3000].std(), rel=0.25)


def test_positive_values_with_even_noise_are_not_transformed(rng):
    y = np.repeat([3, 30, 300], 1000) + 0.4 * rng.standard_normal(3000)
    assert ar.segment_genome({"value": y}).samples["transform"][0] == "none"


def test_runs_of_depth_by_the_base(rng):
    lengths = [100_000, 10_000, 50_000, 3000, 50_000]
    depth = signals.per_base_depth(np.repeat([30, 15, 30, 0, 30], lengths), rng)[200:-200]
    start = np.flatnonzero(np.diff(depth, prepend=-1))
    end = np.append(start[1:], len(depth))
    found = starts(depth[start], start=start, end=end, weight=end - start)
    assert_allclose(found + 200, np.cumsum(lengths)[:-1], atol=500)


def test_a_long_run_is_no_outlier(rng):
    lengths = np.where(np.arange(1000) == 400, 5000, 100)
    values = np.where(lengths > 100, -1.5, 0.1 * rng.standard_normal(1000))
    end = lengths.cumsum()
    result = ar.segment_genome({"value": values, "start": end - lengths, "end": end, "weight": lengths})
    assert result.segments.select("start", "end", "n_points").row(1) == (40_000, 45_000, 1)


def test_slow_waves_are_not_cut_but_real_changes_among_them_are(rng):
    y = rng.standard_normal(150_000) + 0.08 * signals.autoregressive(150_000, 0.9995, rng)
    y[50_000:50_010] -= 5
    y[100_000:] += 0.8
    assert len(ar.segment(y).breakpoints) > 3
    assert_allclose(starts(y), [50_000, 50_010, 100_000], atol=50)


def test_without_waves_a_faint_long_change_stays(rng):
    assert_allclose(starts(np.repeat([0, 0.12], 40_000) + rng.standard_normal(80_000)), [40_000], atol=1500)


def test_a_long_run_is_one_point_to_min_size(rng):
    lengths = np.where(np.arange(300) == 150, 500, 10)
    values = np.where(lengths > 10, 9, rng.standard_normal(300))
    table = {"start": lengths.cumsum() - lengths, "end": lengths.cumsum(), "value": values, "weight": lengths}
    assert ar.segment_genome(table, min_size=3).segments["n_points"].min() == 3

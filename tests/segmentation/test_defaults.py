import adaridge as ar
import numpy as np
import pandas as pd
import pytest
import signals
from numpy.testing import assert_array_equal


@pytest.mark.parametrize(
    ("sample", "chromosome", "first", "last"),
    [
        ("05296", 10, 66_905, 110_000),
        ("05296", 11, 35_416, 39_623),
        ("13330", 1, 156_678, 240_000),
        ("13330", 4, 177_282, 184_000),
    ],
)
def test_finds_the_known_changes_in_coriell(data, sample, chromosome, first, last):
    table = pd.read_csv(data / "signals/coriell.tsv.gz", sep="\t")
    table = table[table.Chromosome == chromosome].dropna(subset=f"Coriell.{sample}")
    found = ar.segment(table[f"Coriell.{sample}"]).breakpoints
    inside = np.flatnonzero(table.Position.between(first, last))
    for edge in {inside[0], inside[-1] + 1} - {len(table)}:
        assert np.abs(found - edge).min() <= 2


@pytest.mark.parametrize("n", [10, 30, 100, 1000, 20_000])
def test_white_noise_is_one_segment(n, rng):
    assert np.mean([ar.segment(rng.standard_normal(n)).n_segments == 1 for _ in range(400)]) >= 0.95


@pytest.mark.parametrize("method", ["refined", "ar", "exact"])
@pytest.mark.parametrize("penalty", ["auto", "bic"])
@pytest.mark.parametrize("n", [300, 100_000])
def test_units_do_not_matter(n, penalty, method, rng):
    y = signals.clear(n, 8, rng)
    expected = ar.segment(y, penalty=penalty, method=method).breakpoints
    assert len(expected) > 0
    for other in [1e-6 * y, 1e6 * y, y + 1e8, 1e-200 * y, -1e200 * y]:
        assert_array_equal(ar.segment(other, penalty=penalty, method=method).breakpoints, expected)


@pytest.mark.parametrize("method", ["refined", "ar", "exact"])
@pytest.mark.parametrize("lengths", [[14, 1], [14, 16], [14, 100_000], [3, 5, 2, 9000, 4]])
def test_noiseless_steps_are_all_found(lengths, method):
    y = np.repeat([0.1, 0.3, 0.31, 900, -4][: len(lengths)], lengths)
    for other in [y, y * 1e-6, y + 1e8]:
        assert_array_equal(ar.segment(other, method=method).breakpoints, np.cumsum(lengths)[:-1])


@pytest.mark.parametrize("method", ["refined", "ar", "exact"])
@pytest.mark.parametrize("y", [[3.0], [np.nan, 3.0], [3.0] * 9, [0.1] * 9000, [0] * 40])
def test_constant_signals_are_one_segment(y, method):
    found = ar.segment(y, method=method)
    assert_array_equal(found.means, [y[-1]])
    assert (found.objective, found.sigma > 0) == (0, True)


@pytest.mark.parametrize("rate", [0.02, 0.1, 0.3])
def test_low_counts_keep_a_sensible_sigma(rate, rng):
    y = rng.poisson(rate, 20_000)
    assert 0.7 < ar.segment(y, penalty="bic").sigma / np.sqrt(rate) < 1.5
    assert ar.segment(y).n_segments == 1


def test_outliers_are_clipped_but_two_point_dips_stay(rng):
    y = rng.standard_normal(5000)
    y[1000] += 40
    y[3000:3002] -= 15
    found = ar.segment(y)
    assert_array_equal(found.breakpoints, [3000, 3002])
    assert found.n_clipped >= 1
    assert found.objective == pytest.approx(
        np.sum((y - found.fitted()) ** 2) / found.sigma**2 + 2 * found.penalty
    )
    assert 1000 in ar.segment(y, penalty="bic").breakpoints
    assert 1000 in ar.segment(y, clip_outliers=False).breakpoints


def test_sigma_belongs_to_a_point_of_weight_one(rng):
    weights = rng.uniform(1, 100, 20_000)
    found = ar.segment(2 * rng.standard_normal(20_000) / np.sqrt(weights), weights=weights)
    assert found.sigma == pytest.approx(2, rel=0.1)


def test_clipping_allows_for_uneven_weights(rng):
    for weights in [rng.choice([1, 100], 2000, p=[0.8, 0.2]), rng.lognormal(0, 1.5, 2000)]:
        assert ar.segment(rng.standard_normal(2000) / np.sqrt(weights), weights=weights).n_segments == 1


@pytest.mark.parametrize("noise", [0, 0.3])
def test_an_outlier_does_not_hide_steps_in_discrete_data(noise, rng):
    y = np.round(rng.normal(np.repeat([20, 23], 500), noise))
    y[100] = -999
    assert_array_equal(ar.segment(y).breakpoints, [500])


def test_more_segments_than_a_noiseless_signal_has():
    assert 50_000 in ar.segment(np.repeat([0, 1], 50_000), n_segments=3).breakpoints


@pytest.mark.parametrize("wild", [999, -1e6, 1e12])
def test_wild_points_leave_hubers_scale_alone(wild, rng):
    y = np.repeat([0, 5, 0], 200) + rng.standard_normal(600)
    y[[50, 300]] = wild
    found = ar.segment(y, contrast="huber")
    assert list(found.breakpoints) == [200, 400]
    assert found.sigma == pytest.approx(1, abs=0.15)

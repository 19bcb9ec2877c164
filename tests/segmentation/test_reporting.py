"""Intervals, smallest jumps and paths."""

import adaridge as ar
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal


def step(kind, size, rng, half=400):
    """A signal with one change at ``half``, of ``size`` standard deviations, and its options."""
    high = np.repeat([0, 1], half)
    if kind == "poisson":
        return rng.poisson((2 + size * high / 2) ** 2), {"contrast": "poisson"}
    if kind == "joint":
        return (size * high)[:, None] / np.sqrt(2) + rng.standard_normal((2 * half, 2)), {}
    return size * high + rng.standard_normal(2 * half), {"contrast": kind}


@pytest.mark.parametrize(
    ("kind", "size"),
    [("gaussian", 0.5), ("gaussian", 1), ("gaussian", 2), ("poisson", 0.7), ("joint", 1), ("huber", 1)],
)
def test_intervals_cover_the_true_place_and_are_narrow(kind, size, rng):
    rows = []
    for _ in range(400 if kind == "gaussian" else 80):
        y, options = step(kind, size, rng)
        rows.append(ar.segment(y, n_segments=2, **options).intervals()[0])
    low, high = np.transpose(rows)
    assert np.mean((low <= 400) & (high >= 400)) >= 0.92
    assert np.median(high - low) <= max(24 / size**2, 5)


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_intervals_match_a_scan_of_every_place(level, rng):
    differences = []
    for _ in range(50):
        y, _ = step("gaussian", 0.7, rng, 1500)
        left, places = np.cumsum(y - y.mean())[:-1], np.arange(1, len(y))
        gains = left**2 * len(y) / (places * (len(y) - places))
        near = places[gains >= gains.max() + 2 * np.log(1 - np.sqrt(level))]
        differences.append(ar.segment(y, sigma=1, n_segments=2).intervals(level)[0] - near[[0, -1]])
    assert np.mean(np.equal(differences, 0)) > 0.9


@pytest.mark.parametrize("contrast", ["gaussian", "poisson"])
def test_an_interval_takes_in_the_gap_before_a_breakpoint(contrast):
    y = np.repeat([1, np.nan, 200, 1], [100, 30, 100, 70]) + np.arange(300) % 2
    assert_array_equal(ar.segment(y, contrast=contrast, penalty=50).intervals(), [[100, 130], [230, 230]])


def test_intervals_without_breakpoints_and_refusals(rng):
    y = rng.standard_normal(200)
    assert ar.segment(y).intervals().shape == (0, 2)
    with pytest.raises(ValueError, match="level"):
        ar.segment(y).intervals(95)
    with pytest.raises(ValueError, match="first differences"):
        ar.segment(y, D=ar.Difference(2)).intervals()


def merged_naively(y, breakpoints, least):
    breakpoints = list(breakpoints)
    while breakpoints:
        jumps = np.abs(np.diff([part.mean() for part in np.split(y, breakpoints)]))
        if jumps.min() >= least:
            break
        del breakpoints[jumps.argmin()]
    return breakpoints


@pytest.mark.parametrize("contrast", ["gaussian", "poisson"])
def test_min_jump_merges_the_closest_neighbours_first(contrast, rng):
    for _ in range(10):
        y = rng.poisson(np.repeat(rng.uniform(20, 40, 30), rng.integers(50, 300, 30)))
        every = ar.segment(y, contrast=contrast, penalty=20)
        found = ar.segment(y, contrast=contrast, penalty=20, min_jump=6)
        assert list(found.breakpoints) == merged_naively(y, every.breakpoints, 6)
        assert_allclose(found.means, [part.mean() for part in np.split(y, found.breakpoints)])
        assert found.objective > every.objective
        assert len(found.intervals()) == len(found.breakpoints)


@pytest.mark.parametrize("contrast", ["gaussian", "huber", "student_t", "quantile", "poisson", "gamma"])
def test_min_jump_keeps_a_short_tall_step_that_no_penalty_would(contrast, rng):
    y = np.round(np.repeat([400, 420, 580, 420], [3000, 3000, 8, 500]) + 20 * rng.standard_normal(6508))
    y[::97] = np.nan
    assert len(ar.segment(y, contrast=contrast).breakpoints) >= 3
    assert_allclose(ar.segment(y, contrast=contrast, min_jump="2sd").breakpoints, [6000, 6008], atol=2)


def test_min_jump_keeps_a_step_that_is_large_in_one_column(rng):
    y = np.repeat([[0, 0], [1, 10], [1, 110]], 500, axis=0) + [1, 10] * rng.standard_normal((1500, 2))
    assert_array_equal(ar.segment(y, min_jump="3sd").breakpoints, [1000])


@pytest.mark.parametrize(
    "options",
    [
        {"min_jump": -1},
        {"min_jump": "two"},
        {"min_jump": np.nan},
        {"min_jump": 1, "n_segments": 2},
        {"min_jump": 1, "D": ar.Difference(2)},
        {"min_jump": "2sd", "contrast": "mean_variance"},
    ],
)
def test_min_jump_is_refused_by_name(options, rng):
    with pytest.raises(ValueError, match="min_jump"):
        ar.segment(rng.standard_normal(50), **options)


@pytest.mark.parametrize("options", [{}, {"clip_outliers": True}, {"contrast": "poisson"}])
def test_a_path_between_two_penalties_holds_every_segmentation(options, rng):
    y = rng.poisson(np.repeat([9, 12, 7, 8], 80))
    y[50] = 40
    path = ar.segment_path(y, between=(3, 200), **options)
    assert (path.ranges[0, 0], path.ranges[-1, 1]) == (3, 200)
    assert (np.diff([own.n_segments for own in path]) < 0).all()
    for penalty in [*np.geomspace(3.01, 199, 40), *path.ranges.mean(axis=1)]:
        own = path[np.searchsorted(path.ranges[:, 1], penalty)]
        assert_array_equal(own.breakpoints, ar.segment(y, penalty=penalty, **options).breakpoints)
    axes = path.plot()
    assert len(axes.lines[0].get_xdata()) == len(path) > 5
    pyplot.close(axes.figure)


@pytest.mark.parametrize(
    "options",
    [{"between": (5, 1)}, {"between": (1, 2, 3)}, {"between": (0, 9)}, {"between": (1, 2), "penalties": [1]}],
)
def test_a_bad_range_is_refused_by_name(options, rng):
    with pytest.raises(ValueError, match="between"):
        ar.segment_path(rng.standard_normal(6000), **options)


@pytest.mark.filterwarnings("error")
def test_precisions_as_weights_of_a_likelihood_get_a_warning(rng):
    spread = rng.choice([0.1, 0.3], 600)
    y, weights = rng.normal(np.repeat([0, 1, 0], 200), spread), spread**-2
    with pytest.warns(UserWarning, match="divide them by their mean"):
        ar.segment(y, contrast="huber", weights=weights)
    assert ar.segment(y, contrast="huber", weights=weights / weights.mean()).n_segments == 3
    assert ar.segment(y, weights=weights).n_segments == 3


@pytest.mark.filterwarnings("error")
def test_two_binary_signals_are_not_taken_for_one_in_silence(rng):
    y = rng.random((600, 2)) < np.repeat([0.1, 0.9], 300)[:, None]
    with pytest.warns(UserWarning, match=r"Binomial\(trials=1\)"):
        ar.segment(y, contrast="binomial")
    assert ar.segment(y, contrast=ar.Binomial(trials=1)).n_segments == 2
    assert ar.segment(np.column_stack([y[:, 0], ~y[:, 0]]), contrast="binomial").n_segments == 2

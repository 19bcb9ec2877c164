"""What sets a segment's level, and what is told of the noise."""

import adaridge as ar
import numpy as np
import polars as pl
import pytest
import signals
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal


def bins(values, name="log2", width=1000):
    start = width * np.arange(len(values))
    return {"chrom": ["1"] * len(values), "start": start, "end": start + width, name: values}


@pytest.mark.parametrize("penalty", ["auto", "bic"])
@pytest.mark.parametrize(("sentinel", "name"), [(-20.3, "log2"), (-1022, "S1")])
def test_a_lone_sentinel_sets_no_level_and_a_run_is_a_deletion(sentinel, name, penalty, rng):
    y = np.repeat([0, 0.6, 0], 100) + rng.uniform(-0.1, 0.1, 300)
    y[[0, 40, 150]] = y[250:254] = sentinel
    result = ar.segment_genome(bins(y, name), penalty=penalty)
    assert result.segments["start"].to_list() == [0, 100_000, 200_000, 250_000, 254_000]
    assert_allclose(result.segments["mean"], [0, 0.6, 0, sentinel, 0], atol=0.03)
    assert "3 lone bins without coverage" in result.samples["note"][0]


def test_low_values_of_another_kind_are_no_sentinels(rng):
    y = rng.normal(-5, 6, 300)
    assert ar.segment_genome(bins(y, "celsius")).segments["mean"].to_list() == [pytest.approx(y.mean())]


@pytest.mark.parametrize("weighted", [False, True])
def test_the_median_as_the_level(weighted, rng, tmp_path):
    y, weights = np.repeat([0, 9], 100) + rng.uniform(size=200) ** 3, rng.integers(1, 5, 200)
    table = bins(y) | ({"weight": weights} if weighted else {})
    result = ar.segment_genome(table, level="median", n_segments=2)
    halves = [slice(100), slice(100, None)]
    expected = [np.median(np.repeat(y[own], weights[own] if weighted else 1)) for own in halves]
    assert_allclose(result.segments["median"], expected)
    result.write(tmp_path / "s.seg")
    assert_allclose(pl.read_csv(tmp_path / "s.seg", separator="\t")["seg.mean"], expected)


@pytest.mark.parametrize("length", [300, 800, 5000])
def test_depth_by_the_base_is_cut_as_its_runs_are(length, rng):
    depth = signals.per_base_depth(np.repeat([30, 0, 30], length), rng).astype(int)
    start = np.flatnonzero(np.diff(depth, prepend=-1))
    end, places = np.append(start[1:], len(depth)), np.arange(1, len(depth) + 1)
    runs = {
        "chrom": ["c"] * len(end),
        "start": start,
        "end": end,
        "depth": depth[start],
        "weight": end - start,
    }
    bases = {"chrom": ["c"] * len(depth), "pos": places, "depth": depth}
    found, expected = (
        ar.segment_genome(own).segments.select("start", "end", "mean") for own in (bases, runs)
    )
    assert_frame_equal(found, expected)
    assert length < 5000 or found.height == 3


def test_equal_bins_have_a_sigma_of_their_own(rng):
    table = bins(rng.normal(0, 0.2, 5000), width=400) | {"weight": np.full(5000, 400)}
    ((of_base, of_bin),) = ar.segment_genome(table).samples.select("sigma", "bin_sigma").rows()
    assert (of_bin, of_base) == pytest.approx((0.2, 0.2 * 20), rel=0.1)


def test_many_small_samples_are_cut_as_each_is_alone(rng):
    values = rng.normal(size=(30, 60)) + 5 * (np.arange(60) > rng.integers(60, size=(30, 1)))
    values[rng.random(values.shape) < 0.05] = np.nan
    places = {"chrom": np.repeat(["2", "1"], 30), "pos": np.tile(np.arange(1, 31), 2)}
    columns = {f"c{number}": own for number, own in enumerate(values)}
    alone = [ar.segment_genome(places | {name: own}).segments for name, own in columns.items()]
    assert_frame_equal(ar.segment_genome(places | columns).segments, pl.concat(alone))


def test_a_penalty_with_a_sigma_leaves_a_sentinel_its_own_segment(rng):
    y = rng.normal(0, 0.1, 100)
    y[40] = -20
    result = ar.segment_genome(bins(y), penalty=20, sigma=0.1)
    assert_allclose(result.segments["mean"], [0, -20, 0], atol=0.05)

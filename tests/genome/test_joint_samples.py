"""Breakpoints that a patient's samples share."""

import adaridge as ar
import numpy as np
import polars as pl
import tumours
from numpy.testing import assert_allclose
from scipy import stats


def long_table(values, chromosome="1"):
    places = {"chrom": chromosome, "pos": np.arange(1, values.shape[1] + 1)}
    return pl.concat(pl.DataFrame({"sample": f"s{i}", **places, "log2": own}) for i, own in enumerate(values))


def starts(result):
    return dict(result.segments.group_by("sample").agg("start").rows())


def test_it_is_the_segmentation_of_a_matrix(rng):
    values = rng.normal(size=(3, 400)) + np.repeat([[0, 2, 2], [0, 0, 1], [0, 0, 0]], [100, 150, 150], axis=1)
    expected = ar.segment(values.T, penalty=20, sigma=1)
    result = ar.segment_genome(long_table(values), joint=True, penalty=20, sigma=1)
    assert starts(result) == {f"s{i}": [0, *expected.breakpoints] for i in range(3)}
    assert_allclose(result.segments["mean"], expected.means.T.ravel())


def test_a_change_too_faint_for_each_is_found_by_all(rng):
    table = long_table(rng.normal(size=(16, 2000)) + 0.5 * (abs(np.arange(2000) - 1000) < 30))
    assert ar.segment_genome(table).segments.height < 24
    assert_allclose(starts(ar.segment_genome(table, joint=True))["s7"], [0, 971, 1030], atol=4)


def test_samples_may_lack_points_and_chromosomes(rng):
    values = rng.normal(0, 0.1, (2, 300)) + np.repeat([[0, 1, 1], [0, 0, 1]], 100, axis=1)
    values[1, 95:110] = values[1, :3] = np.nan
    table = pl.concat([long_table(values), long_table(values[:1], "Y"), long_table(np.full((3, 1), np.nan))])
    assert starts(ar.segment_genome(table, joint=True)) == {"s0": [0, 100, 200, 0, 100], "s1": [3, 110, 200]}
    assert starts(ar.segment_genome(table, joint=True, max_gap=5))["s0"] == [0, 100, 110, 200, 0, 100]


def test_alleles_of_one_sample_cut_the_other(rng):
    table = long_table(rng.normal(0, 0.2, (2, 600)))
    counts = tumours.allele_counts(np.repeat([0.5, 0.1, 0.5], [300, 300, 600]), rng)
    table = pl.concat(
        [table.with_columns(**counts), long_table(rng.normal(0, 0.2, (1, 50)), "X")], how="diagonal"
    )
    segments = ar.segment_genome(table, baf="alt_count", joint=True).segments.filter(chromosome="1")
    assert_allclose(segments["start"], [0, 300, 0, 300], atol=2)
    assert_allclose(segments["baf"], [0.5, 0.1, 0.5, 0.5], atol=0.02)


def test_slow_waves_are_not_cut_in_company_either(rng):
    n = 40_000
    waves = np.interp(np.arange(n), np.arange(0, n + 1, 500), rng.normal(0, 0.2, n // 500 + 1))
    table = long_table(rng.normal(size=(2, n)) + waves + 2.0 * (np.arange(n) >= 10_000))
    assert_allclose(starts(ar.segment_genome(table, joint=True))["s0"], [0, 10_000], atol=5)
    counts = tumours.allele_counts(np.repeat([0.5, 0.3], [30_000, 10_000]), rng)
    result = ar.segment_genome(table.head(n).with_columns(**counts), baf="alt_count")
    assert_allclose(result.segments["start"], [0, 10_000, 30_000], atol=10)
    assert ar.segment_genome(table, joint=True, sigma=1).segments.height > 20


def test_noise_pays_the_price_as_seldom_in_several_samples(rng):
    for count in (2, 5):
        price = ar.segment_genome(long_table(rng.normal(size=(count, 500))), joint=True).samples["penalty"][0]
        assert_allclose(stats.chi2.sf(price, count), stats.chi2.sf(3 * np.log(500), 1), rtol=1e-4)

"""A normal and covariates, fitted with the levels."""

import adaridge as ar
import numpy as np
import polars as pl
import pytest
import tumours
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

COPIES = np.repeat([1, 1.5, 1, 0, 1], [2000, 1000, 1500, 100, 1400])
STARTS = [0, 2000, 3000, 4500, 4600]


@pytest.fixture
def table(rng):
    gc, start = tumours.gc_content(len(COPIES), rng), 1000 * np.arange(len(COPIES))
    capture = rng.lognormal(0, 0.4, len(gc))
    columns = {
        "tumour": rng.poisson(300 * COPIES * capture * tumours.gc_bias(gc, 0.52)),
        "normal": rng.poisson(200 * capture * tumours.gc_bias(gc)),
    }
    return pl.DataFrame({"chrom": "chr1", "start": start, "end": start + 1000, "gc": gc} | columns)


def check(result, levels):
    assert_allclose(result.segments["start"] / 1000, STARTS, atol=3)
    assert_allclose(result.segments["mean"], levels, atol=0.03)


@pytest.mark.parametrize("contrast", [None, "huber", "negative_binomial"])
def test_depths_become_log_ratios(contrast, table):
    result = ar.segment_genome(table, normal="normal", covariates=["gc"], contrast=contrast)
    check(result, [0, np.log2(1.5), 0, -20, 0])


def test_log_ratios_lose_the_effect_and_keep_their_levels(table, rng):
    levels = np.array([0.2, 0.8, 0.2, -2, 0.2])
    gc = table["gc"].to_numpy() + 0.1 * (COPIES > 1)
    effect = np.sin(15 * gc)
    log2 = (
        np.repeat(levels, np.diff([*STARTS, len(gc)])) + effect - effect.mean() + rng.normal(0, 0.1, len(gc))
    )
    check(ar.segment_genome(table.with_columns(gc=gc, log2=log2), covariates="gc"), levels)


@pytest.mark.parametrize("depth", [5, 1000])
def test_a_normal_with_a_gc_bias_is_not_cut(depth, rng):
    gc = tumours.gc_content(30_000, rng)
    table = {"reads": rng.poisson(depth * tumours.gc_bias(gc)), "gc": gc}
    assert ar.segment_genome(table, covariates=["gc"]).segments.height == 1


def test_the_effect_carries_on_to_the_rarest_gc_contents(rng):
    gc = tumours.gc_content(50_000, rng)
    gc[1000:1004] = np.quantile(gc, 0.0005) - 0.04
    table = {"reads": rng.poisson(10_000 * tumours.gc_bias(gc)), "gc": gc}
    assert ar.segment_genome(table, covariates=["gc"]).segments.height == 1


def test_columns_tables_and_files_give_the_same(table, tmp_path):
    table = table.with_columns(gc=pl.when(pl.int_range(pl.len()) < 50).then(-1).otherwise("gc"))
    expected = ar.segment_genome(table, normal="normal", covariates=["gc"])
    assert "50 bins that cannot be measured" in expected.samples["note"][0]
    assert expected.samples["n_skipped"][0] == 50
    wig = tmp_path / "gc.wig"
    wig.write_text("fixedStep chrom=1 start=1 step=1000 span=1000\n" + "\n".join(map(str, table["gc"])))
    normal = table.select("chrom", "start", "end", "normal")[20:].reverse()
    found = ar.segment_genome(table.drop("normal", "gc"), normal=normal, covariates=[wig])
    assert_frame_equal(found.segments, expected.segments)


def test_bins_without_reads_in_the_normal_are_left_out(table):
    gaps = pl.int_range(pl.len()) % 100 == 7
    result = ar.segment_genome(
        table.with_columns(normal=pl.when(gaps).then(0).otherwise("normal")), normal="normal", covariates="gc"
    )
    assert result.samples.select("n_segments", "n_skipped").row(0) == (5, 60)


@pytest.mark.parametrize(
    ("change", "pair"),
    [
        (
            {"start": pl.col("start") + 500, "end": pl.col("end") + 500},
            "chr1:0-1000 where this has chr1:500-1500",
        ),
        ({"start": pl.col("start") * 2, "end": pl.col("end") * 2}, "chr1:0-1000 where this has chr1:0-2000"),
        ({"chrom": pl.lit("NC_1")}, "chr1:0-1000 where this has NC_1:0-1000"),
    ],
)
def test_bins_that_do_not_line_up(change, pair, table):
    with pytest.raises(ValueError, match=f"normal table: the bins do not line up: the sample has {pair}"):
        ar.segment_genome(table, values="tumour", normal=table.drop("tumour").with_columns(**change))


def test_refusals(table):
    with pytest.raises(ValueError, match="seems to hold logs, but its normal depths"):
        ar.segment_genome(table.with_columns(log2=pl.col("gc") - 0.4), normal="normal")
    with pytest.raises(ValueError, match="do not work with the mean_variance contrast"):
        ar.segment_genome(table, normal="normal", contrast="mean_variance")
    with pytest.raises(TypeError, match="a column, a table or a path"):
        ar.segment_genome(table, covariates=[np.ones(3)])


@pytest.mark.parametrize("rows", [1, 2, 60])
def test_short_tables(rows, table):
    segments = ar.segment_genome(table[:rows], normal="normal", covariates="gc").segments
    assert segments["n_points"].to_list() == [rows]


def test_titan(data):
    result, steps = tumours.titan(data)
    assert steps == 6
    assert result.segments.height <= 70

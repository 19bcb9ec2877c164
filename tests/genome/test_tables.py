import pickle
import warnings
from pathlib import Path

import adaridge as ar
import numpy as np
import pandas as pd
import polars as pl
import pytest
from adaridge._genome.options import Options
from numpy.testing import assert_allclose, assert_array_equal
from polars.testing import assert_frame_equal


@pytest.fixture
def table(rng):
    levels = np.repeat([0, 1, 0, -1, 0], [100, 100, 250, 50, 100])
    return pl.DataFrame(
        {
            "chrom": np.repeat(["2", "10", "X"], 200),
            "pos": np.tile(np.arange(1, 201) * 10, 3),
            "a": levels + 0.1 * rng.standard_normal(600),
            "b": 0.3 * rng.standard_normal(600),
        }
    )


def places(result, sample="a"):
    return result.segments.filter(sample=sample).select("chromosome", "start", "end").rows()


def test_segments_are_zero_based_and_stay_within_chromosomes(table):
    result = ar.segment_genome(table)
    assert places(result) == [
        ("2", 9, 1000),
        ("2", 1009, 2000),
        ("10", 9, 2000),
        ("X", 9, 500),
        ("X", 509, 1000),
        ("X", 1009, 2000),
    ]
    assert len(places(result, "b")) == 3
    assert_allclose(result.samples["sigma"], [0.1, 0.3], rtol=0.25)
    assert_allclose(result.samples["penalty"], 3 * np.log(600))


@pytest.mark.parametrize("method", ["refined", "ar", "exact"])
def test_agrees_with_segment_on_each_chromosome(table, method, rng):
    table = table.with_columns(w=rng.uniform(0.5, 2, 600))
    options = {"penalty": 4.0, "sigma": 0.3, "min_size": 3, "method": method}
    segments = ar.segment_genome(table, values="b", weights="w", **options).segments
    for (name,), part in table.group_by("chrom"):
        expected = ar.segment(part["b"], weights=part["w"], **options)
        assert_array_equal(segments.filter(chromosome=name)["n_points"].cum_sum()[:-1], expected.breakpoints)
        assert_allclose(segments.filter(chromosome=name)["mean"], expected.means)


def test_every_form_of_a_table_gives_the_same(table):
    expected = ar.segment_genome(table, n_threads=1).segments
    columns = table.to_dict(as_series=False)
    for other in [
        columns,
        pd.DataFrame(columns),
        pd.DataFrame(columns).convert_dtypes().astype({"chrom": "category"}),
        table.sample(fraction=1, shuffle=True, seed=1),
        table.unpivot(index=["chrom", "pos"], variable_name="Sample"),
        table.rename({"chrom": "Kromosom", "pos": "POSITION"}),
    ]:
        assert_frame_equal(ar.segment_genome(other, n_threads=3).segments, expected)


def test_segments_never_overlap(rng):
    start = rng.integers(0, 500, 1000)
    table = {"start": start, "end": start + rng.integers(1, 40, 1000), "log2": rng.standard_normal(1000)}
    segments = ar.segment_genome(table, penalty=0.5).segments
    assert segments.height > 100
    assert (segments["start"] < segments["end"]).all()
    assert (segments["end"][:-1] <= segments["start"][1:]).all()
    assert segments["n_points"].sum() == 1000
    for first, last, mean in segments.select("start", "end", "mean").rows():
        assert mean == pytest.approx(table["log2"][(first <= start) & (start < last)].mean())


def test_gaps_end_segments(table):
    table = table.filter(~pl.col("pos").is_between(301, 600))
    assert places(ar.segment_genome(table, max_gap=308), "b")[:2] == [("2", 9, 300), ("2", 609, 2000)]
    assert places(ar.segment_genome(table, max_gap=309), "b")[0] == ("2", 9, 2000)


def test_criteria_and_counts(table):
    assert_allclose(ar.segment_genome(table, penalty="bic").samples["penalty"], 2 * np.log(600))
    assert ar.segment_genome(table, n_segments=4).samples["n_segments"].to_list() == [12, 12]
    assert ar.segment_genome(table[:203], n_segments=4).samples["n_segments"].to_list() == [7, 7]


def test_unusable_points_are_skipped_and_reported(table):
    extra = {"chrom": ["Y", "Y", "M", None, "2"], "pos": [1, 2, 7, 5, 5], "a": [None, -np.inf, 3.0, 1.0, 9.0]}
    extra = pl.DataFrame({**extra, "weight": [1, 1, 1, 1, 0]})
    result = ar.segment_genome(
        pl.concat([table.with_columns(b=None, weight=1), extra], how="diagonal_relaxed")
    )
    assert places(result) == [*places(ar.segment_genome(table)), ("M", 6, 7)]
    assert result.samples.select("n_points", "n_skipped", "note").row(0) == (601, 4, "no usable point on 'Y'")


def test_an_empty_sample_does_not_stop_the_others(table):
    report = ar.segment_genome(table.with_columns(b=np.nan)).samples
    assert report.select("n_segments", "n_skipped").rows() == [(6, 0), (0, 600)]


def test_a_handful_of_points_is_flagged():
    assert "too few points" in ar.segment_genome({"a": [1.5, 5.0, 0.5]}).samples["note"][0]


def test_no_coverage_at_all():
    result = ar.segment_genome({"chr": [1] * 50 + [2] * 50, "depth": [0] * 100})
    assert result.segments.select("chromosome", "start", "end", "mean").rows() == [
        ("1", 0, 50, 0),
        ("2", 0, 50, 0),
    ]
    assert result.samples["note"][0] == "all values are zero"


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        ({"a": [1, 2], "b": [1]}, {}, "differ in length"),
        ({"a": []}, {}, "no rows"),
        ({"a": [np.nan]}, {}, "no usable point"),
        ({"a": [1, 2, "x"]}, {}, "row 2 .*'x', which is not a number"),
        ({"a": [1e200]}, {}, "rescale"),
        ({"a": [1]}, {"values": "b"}, "no column 'b'"),
        ({"a": [1], "pos": [-1]}, {}, "must not be negative"),
        ({"a": [1], "pos": [1.5]}, {}, "whole number"),
        ({"a": [1], "start": [5], "end": [4]}, {}, "before the start"),
        ({"a": [1], "weight": [-1]}, {}, "weight must be"),
        ({"sample": ["s"], "a": [1], "b": [1]}, {}, "could be in any of 'a', 'b'"),
        ({"chr": [1], "where": [1], "log2": [1]}, {}, "no column of positions"),
        ({"a": [1]}, {"penalty": 3, "n_segments": 2}, "not both"),
        ({"a": [1]}, {"max_gap": -1}, "max_gap must not be negative"),
    ],
)
def test_bad_tables_name_the_cause(table, options, cause):
    with pytest.raises(ValueError, match=cause):
        ar.segment_genome(table, **options)


def test_results_and_jobs_pickle(table):
    result = ar.segment_genome(table)
    assert_frame_equal(pickle.loads(pickle.dumps(result)).segments, result.segments)
    options = Options.checked("bic", None, "refined", "gaussian", 1, None, None, None)
    assert pickle.loads(pickle.dumps(options)).plan == options.plan


@pytest.mark.parametrize("levels", [["chrom"], ["chrom", "pos"]])
def test_the_levels_of_a_pandas_index_keep_their_roles(levels, table):
    indexed = pd.DataFrame(table.to_dict(as_series=False)).set_index(levels)
    assert_frame_equal(ar.segment_genome(indexed).segments, ar.segment_genome(table).segments)


def test_the_report_tells_of_numbered_rows_and_alike_chromosomes(table):
    unplaced = ar.segment_genome(table.rename({"pos": "hg38"}), values="a")
    assert "rows are numbered" in unplaced.samples["note"][0]
    mixed = ar.segment_genome(table.with_columns(pl.col("chrom").replace("10", "chr2")), values="a")
    assert "kept apart: '2', 'chr2'" in mixed.samples["note"][0]


def test_a_cnr_that_was_read_in_python_is_written_without_a_guess(tmp_path):
    table = ar.read_signal(Path(__file__).parents[2] / "docs/examples/tumour.cnr")
    result = ar.segment_genome(table)
    with warnings.catch_warnings(action="error"):
        result.write(tmp_path / "out.cns")
    assert_allclose(
        pl.read_csv(tmp_path / "out.cns", separator="\t", columns=["log2"])["log2"], result.segments["mean"]
    )


def test_frames_that_were_stacked_under_keys_are_not_averaged(table):
    one = pd.DataFrame(table.select("chrom", "pos", log2="a").to_dict(as_series=False))
    stacked = pd.concat({"first": one, "second": one})
    with pytest.raises(ValueError, match="'level_0' tells them apart"):
        ar.segment_genome(stacked)
    assert ar.segment_genome(stacked, sample="level_0").samples["sample"].to_list() == ["first", "second"]

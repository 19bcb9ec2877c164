"""Files that could pass for something else."""

import adaridge as ar
import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose


@pytest.fixture
def read(tmp_path):
    def read(name, lines, **columns):
        (tmp_path / name).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
        return ar.read_signal(tmp_path / name, **columns)

    return read


def test_our_own_tracks_come_back_as_samples(tmp_path):
    result = ar.segment_genome({"A 1": [0, 0, 1, 1], "B": [2, 2, 2, 2]})
    result.write(tmp_path / "out.bedgraph")
    expected = result.segments.select("sample", "start", "end", "mean").rows()
    assert (
        ar.read_signal(tmp_path / "out.bedgraph").select("sample", "start", "end", "value").rows() == expected
    )


def test_tracks_without_names_of_their_own_stay_apart(read):
    row = "c\t0\t5\t1.5"
    table = read("s.bg", [row, "track name=x", row, "track name=x", row, "track type=bedGraph", row])
    assert table["sample"].to_list() == ["s:1", "x", "x:3", "s:4"]


@pytest.mark.parametrize(("heading", "names"), [("patient", "ab"), ("Cell line", "ab"), ("subject_id", "12")])
def test_usual_headings_of_samples(heading, names, read):
    rows = [f"{name},X,{place},0.5" for name in names for place in range(1, 9)]
    assert read("s.csv", [f"{heading},chrom,pos,log2", *rows])["sample"].unique().sort().to_list() == list(
        names
    )


def test_a_patient_beside_a_control_is_a_signal(read):
    table = read("s.csv", ["chrom,pos,patient,control", "X,1,30,31", "X,2,33,29"])
    assert table["sample"].to_list() == ["patient", "patient", "control", "control"]


def test_samples_under_an_unknown_heading_are_not_averaged(read):
    lines = ["who,chrom,pos,log2", *(f"{name},X,{place},0.5" for name in "ab" for place in range(1, 9))]
    with pytest.raises(ValueError, match=r"'who' tells them apart.*--sample"):
        read("s.csv", lines)
    assert read("s.csv", lines, sample="who")["sample"].n_unique() == 2


def test_replicate_probes_are_merged_and_counted():
    table = {"probe": [f"p{i}" for i in range(30)], "pos": np.arange(30) // 3 + 1, "log2": np.zeros(30)}
    assert "30 rows that share a position were merged into 10" in ar.segment_genome(table).samples["note"][0]


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#value!", "#REF!", "#NAME?", "#¡VALOR!"])
@pytest.mark.parametrize("head", [[], ["value"], ["fixedStep chrom=c start=1 step=1"]])
def test_a_spreadsheet_error_keeps_its_place(error, head, read):
    table = read("s.txt", [*head, error, "1.5", "# a comment", error, "2.5"])
    assert table.select("start", "value").rows() == [(0, None), (1, 1.5), (2, None), (3, 2.5)]


@pytest.mark.parametrize("first", [1, 10_001])
def test_samtools_depth_of_several_samples(first, read, rng):
    depths = rng.poisson([2000, 500], (50, 2))
    table = read("s.txt", [f"chrM\t{first + i}\t{a}\t{b}" for i, (a, b) in enumerate(depths)])
    assert table["value"].to_list() == depths.T.ravel().tolist()
    assert table["end"].to_list() == 2 * list(range(first, first + 50))


def test_runs_of_depth_are_still_intervals(read, rng):
    edges = np.cumsum(rng.choice([1, 1, 1, 2], 60))
    table = read("s.txt", [f"c\t{edges[i]}\t{edges[i + 1]}\t{i % 7}" for i in range(59)])
    assert table["end"].to_list() == edges[1:].tolist()


SAM_HEADER = ["@HD\tVN:1.6", *(f"@SQ\tSN:scaffold{i}\tLN:99999" for i in range(4000))]


@pytest.mark.parametrize(
    ("lines", "interval"),
    [
        ([*SAM_HEADER, "CONTIG\tSTART\tEND\tCOUNT", "c\t11\t20\t5", "c\t51\t70\t6"], (10, 20)),
        (["chrom,start,end,log2", "c,11,11,0.5", "c,51,51,0.5"], (10, 11)),
        (["c\t11\t11\t0.5", "c\t51\t51\t0.5"], (10, 11)),
        (["seqnames,start,end,width,score", "c,11,20,10,0.5", "c,51,70,20,0.5"], (10, 20)),
        (["chrom,start,end,log2", *(f"c,{i}1,{i + 1}0,0.5" for i in range(1, 9))], (10, 20)),
        (["chrom,start,end,log2", *(f"c,{i}1,{i + 1}1,0.5" for i in range(1, 9))], (11, 21)),
        (["chrom,start,end,log2", "c,11,11,0.5", "c,51,70,0.5"], (11, 11)),
    ],
)
def test_intervals_count_from_one_only_on_a_clear_sign(lines, interval, read):
    assert read("s.txt", lines).select("start", "end").row(0) == interval


@pytest.mark.parametrize("contrast", ["poisson", "negative_binomial", "huber"])
def test_the_length_of_bins_does_not_multiply_a_likelihood(contrast, read, rng):
    counts = rng.poisson(np.repeat([30, 60, 30], 100))
    table = read("s.bed", [f"c\t{100 * i}\t{100 * i + 100}\t{count}" for i, count in enumerate(counts)])
    found, plain = (ar.segment_genome(one, contrast=contrast) for one in (table, table.drop("weight")))
    assert found.segments["end"].to_list() == plain.segments["end"].to_list()
    assert found.segments.height == 3


def test_the_unit_of_weights_does_not_matter_to_an_estimated_scale(rng):
    table = pl.DataFrame({"value": rng.normal(np.repeat([0, 4], 100)), "weight": rng.uniform(0.5, 1, 200)})
    for unit in (1e-3, 1e3):
        result = ar.segment_genome(table.with_columns(pl.col("weight") * unit), contrast="huber")
        assert_allclose(result.segments["end"], [100, 200], atol=1)


@pytest.mark.parametrize("row", ["Total,3,2.0", "Grand total,,2.0"])
def test_a_row_of_totals_is_no_chromosome(row, read):
    with pytest.raises(ValueError, match=r"line 4: .* seems to sum up"):
        read("s.csv", ["chrom,pos,log2", "X,1,0.5", "X,2,1.5", row])

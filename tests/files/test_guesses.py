"""A guess is checked against the content, and is never made in silence."""

import adaridge as ar
import numpy as np
import polars as pl
import pytest
from files.layouts import LAYOUTS, profile
from files.spellings import Spelling
from polars.testing import assert_frame_equal


@pytest.fixture
def read(tmp_path):
    def read(header, rows, name="s.tsv", spelling=None, above="", **options):
        path = (spelling or Spelling()).save(tmp_path / name, header.split(), rows, above)
        return ar.read_signal(path, **options)

    return read


@pytest.mark.parametrize("labels", [["NC_000001.11", "NC_000002.12"], ["left arm", "right arm"], [7, 3]])
def test_labels_under_which_positions_restart_are_chromosomes(labels, read):
    rows = [[label, 100 * i + place, 0.5] for place, label in enumerate(labels) for i in range(1, 40)]
    assert read("where pos log2", rows)["chromosome"].unique(maintain_order=True).to_list() == [
        *map(str, labels)
    ]


def test_labels_that_may_be_chromosomes_stop_the_reading(read, rng):
    rows = [[rng.choice(["left", "right"]), int(place), 0.5] for place in rng.permutation(80) + 1]
    with pytest.raises(ValueError, match=r"if 'where' holds them.*--chromosome"):
        read("where pos log2", rows)
    assert read("where pos log2", rows, chromosome="where")["chromosome"].n_unique() == 2


def test_numbers_name_samples_only_if_they_behave_as_labels(read, rng):
    counts = [["c", i, int(rng.poisson(200)), 0.5] for i in range(1, 81)]
    assert read("chr pos tumor log2", counts)["sample"].unique().to_list() == ["s"]
    labels = [["c", i, tumor, 0.5] for i in range(1, 41) for tumor in (229, 209)]
    assert read("chr pos tumor log2", labels)["sample"].unique().sort().to_list() == ["209", "229"]


def test_a_rival_for_the_values_is_named(read):
    with pytest.warns(UserWarning, match="taken from 'A', 'B', and not from 'cov'"):
        read("chr pos cov A B", [["c", i, 200 + i, -0.25, 0.5] for i in range(1, 9)])


def test_numbered_rows_are_reported(read):
    with pytest.warns(UserWarning, match="rows are numbered"):
        read("probe log2", [[f"p{i}", 0.5] for i in range(9)])


@pytest.mark.parametrize(
    ("cell", "interval"),
    [
        ("chr1:1-10000", (0, 10_000)),
        ("chr1:0-10000", (0, 10_000)),
        ("chr1:10,001-20,000", (10_000, 20_000)),
        ("1:160000", (159_999, 160_000)),
        ("chr1_10001_20000", (10_000, 20_000)),
        ("1:90001-1e+05", (90_000, 100_000)),
    ],
)
def test_a_place_in_one_cell(cell, interval, read):
    assert read("name log2", [[cell, 0.5]]).select("start", "end").rows() == [interval]


def test_a_matrix_with_a_sample_in_each_row(read):
    table = read("cell chr1:1-100 chr1:101-200", [["a", 1.5, 2.5], ["b", 3.5, 4.5]])
    assert table.rows() == [
        ("a", "chr1", 0, 100, 1.5),
        ("a", "chr1", 100, 200, 2.5),
        ("b", "chr1", 0, 100, 3.5),
        ("b", "chr1", 100, 200, 4.5),
    ]


def test_points_as_thousands_marks(read):
    german = Spelling(";", ",", ".")
    rows = [["c", 10_000 * i, 10_000 * i + 10_000, reads] for i, reads in enumerate([876, 1385, 1290])]
    assert read("chrom start end reads", rows, spelling=german)["value"].to_list() == [876, 1385, 1290]
    rows = [[i, reads] for i, reads in enumerate([876, 1385, 1290], 1)]
    with pytest.raises(ValueError, match=r"line 3: .*'1\.385'.*decimals or thousands.*--decimal"):
        read("pos reads", rows, spelling=german)
    assert read("pos reads", rows, spelling=german, decimal=",")["value"].to_list() == [876, 1385, 1290]
    assert read("pos reads", rows, spelling=german, decimal=".")["value"].to_list() == [876, 1.385, 1.29]


def layout_of(tool, rng):
    layout = next(one for one in LAYOUTS if one.tool == tool)
    return layout, layout.table(profile(rng, layout.width))[1]


def test_bedmethyl_with_tabs_and_then_spaces_and_two_modifications(read, rng):
    _, rows = layout_of("bedMethyl", rng)
    rows += [[*row[:3], "h", *row[4:]] for row in rows]
    table = read("", [[*row[:9], " ".join(map(str, row[9:]))] for row in rows], "s.bed")
    assert_frame_equal(table, read("", rows, "s.bed"))
    assert table["sample"].unique(maintain_order=True).to_list() == ["s:m", "s:h"]
    assert table.select("successes", "trials").rows() == [(row[11], 200) for row in rows]


def test_agilents_controls_are_skipped_and_counted(read, rng):
    layout, rows = layout_of("Agilent Feature Extraction", rng)
    controls = [["DATA", 0, 1, "A_1", name, 100.5, 3.0, 0.06] for name in ["DarkCorner", "chr1:5-64"]]
    report = ar.segment_genome(read(layout.header, controls + rows, above=layout.above)).samples
    assert report.select("n_segments", "n_points", "n_skipped").rows() == [(4, 120, 2)]


def test_parquet(tmp_path, read):
    rows = [["c", 10, 15, 1.5], ["c", 20, 25, 2.5]]
    path = tmp_path / "s.parquet"
    pl.DataFrame(rows, ["chrom", "start", "end", "log2"], orient="row").write_parquet(path)
    assert_frame_equal(ar.read_signal(path), read("chrom start end log2", rows))
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(ValueError, match="Parquet data is truncated"):
        ar.read_signal(path)


def test_many_columns_are_read_as_few_are(read, rng):
    values = rng.normal(size=(5, 500)).round(3)
    header = "pos " + " ".join(f"c{i}" for i in range(500))
    rows = [[i, *row] for i, row in enumerate(values.tolist(), 1)]
    for spelling in (Spelling(), Spelling(";", ",")):
        assert np.array_equal(read(header, rows, spelling=spelling)["value"], values.T.ravel())
    rows[3][451] = "low"
    with pytest.raises(ValueError, match="line 5: column 'c450' holds 'low'"):
        read(header, rows)

import gzip
import os

import adaridge as ar
import pytest

BINS = {
    "chromosome": ["chr1"] * 4,
    "start": [0, 10, 20, 35],
    "end": [10, 20, 30, 40],
    "gene": ["A,B", "B", "-", "Antitarget"],
    "log2": [0.0, 0.5, -4.0, -4.0],
    "depth": [10.0, 30.0, 1.0, 1.0],
    "weight": [3.0, 1.0, 1.0, 1.0],
}


@pytest.fixture
def result():
    return ar.segment_genome(BINS, sigma=0.5)


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        (
            "out.SEG",
            [
                "ID chrom loc.start loc.end num.mark seg.mean",
                "sample chr1 1 20 2 0.125",
                "sample chr1 21 40 2 -4.0",
            ],
        ),
        (
            "out.cns",
            [
                "chromosome start end gene log2 depth probes weight",
                "chr1 0 20 A,B 0.125 15.0 2 4.0",
                "chr1 20 40 - -4.0 1.0 2 2.0",
            ],
        ),
        ("out.bedGraph.gz", ["chr1 0 20 0.125", "chr1 20 40 -4.0"]),
        (
            "out.tsv",
            [
                "sample chromosome start end n_points mean weight depth gene start_low start_high",
                "sample chr1 0 20 2 0.125 4.0 15.0 A,B  ",
                "sample chr1 20 40 2 -4.0 2.0 1.0 - 20 20",
            ],
        ),
    ],
)
def test_formats_to_the_base(name, lines, result, tmp_path):
    result.write(tmp_path / name)
    with (gzip.open if name.endswith("gz") else open)(tmp_path / name, "rt") as file:
        assert file.read().replace("\t", " ").splitlines() == lines


def test_depths_become_ratios_in_cns(tmp_path):
    ar.segment_genome({"depth": [40] * 30 + [20] * 5 + [0] * 5}).write(tmp_path / "out", format="cns")
    rows = [line.split("\t") for line in (tmp_path / "out").read_text().splitlines()[1:]]
    assert [(float(row[4]), float(row[5])) for row in rows] == [(0, 40), (-1, 20), (-20, 0)]


def test_names_neither_break_lines_nor_become_formulas(tmp_path):
    ar.segment_genome({"=1+1": [1.0], "a\tb\nc": [1.0], "007": [1.0]}).write(tmp_path / "out.seg")
    lines = (tmp_path / "out.seg").read_text().splitlines()[1:]
    assert [line.split("\t")[0] for line in lines] == ["'=1+1", "a b c", "007"]


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failed_write_leaves_the_old_file(fault, result, tmp_path, monkeypatch):
    def fail(_):
        raise fault

    (tmp_path / "out.seg").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(fault)):
        result.write(tmp_path / "out.seg")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_links_and_permissions_survive(result, tmp_path):
    (tmp_path / "real").touch(0o600)
    (tmp_path / "link.seg").symlink_to("real")
    result.write(tmp_path / "link.seg")
    assert (tmp_path / "real").read_text().startswith("ID")
    assert (tmp_path / "real").stat().st_mode & 0o777 == 0o600


def test_refusals(result, tmp_path):
    with pytest.raises(ValueError, match="does not tell the format"):
        result.write(tmp_path / "out.xlsx")
    with pytest.raises(ValueError, match="holds one sample, but there are 2"):
        ar.segment_genome({"a": [1], "b": [1]}).write(tmp_path / "out.cns")

import json
import re

import adaridge as ar
import numpy as np
import polars as pl
import pytest


@pytest.fixture
def table(rng, tmp_path):
    x = np.repeat([0.0, 5], 100)
    frame = pl.DataFrame({"x": x, "y": x + rng.standard_normal(200)})
    frame.write_csv(tmp_path / "table.csv")
    return frame


def test_plugins_are_listed_with_parameters_and_help(run):
    rows = [re.split(r"  +", line.strip()) for line in run("plugins").stdout.splitlines()]
    assert ["contrast", "poisson", "built-in", "Counts, with the log link."] in rows
    assert ["contrast", "quantile", "built-in", "level=0.5,scale"] in [row[:4] for row in rows]


def test_select_passes_parameters(run, table):
    flags = ["--response", "y", "--json", "--contrast", "student_t:df=2, sigma=1e-1"]
    report = json.loads(run("select", "table.csv", *flags).stdout)
    fit = ar.select(table[["x"]], table["y"], contrast=ar.StudentT(2, 0.1))
    assert (report["objective"], report["sigma"]) == (pytest.approx(fit.objective), 0.1)


@pytest.mark.parametrize(("scale", "segments"), [(0.5, 2), (1000, 1)])
def test_segment_passes_parameters(scale, segments, run, table):
    flags = ["--values", "y", "--contrast", f"quantile:level=0.9,scale={scale}", "-o", "out.tsv"]
    assert f"sigma {scale}" in run("segment", "table.csv", *flags).stderr
    assert pl.read_csv("out.tsv", separator="\t").height == segments


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("quantile:tau=0.9", "unknown parameter 'tau'; quantile takes level=0.5,scale"),
        ("quantile:0.9", "is not KEY=VALUE"),
        ("quantile:level=0,9", "is not KEY=VALUE"),
        ("quantile=0.9", "is not NAME:KEY=VALUE"),
        ("quantil:level=0.9", "'quantile'"),
        ("quantile:level=90", "between 0 and 1"),
        ("quantile:level=high", "level must be"),
        ("quantile:level=0.1,level=0.2", "twice"),
        ("poisson:alpha=1", "takes no parameters"),
    ],
)
def test_bad_parameters_are_explained(text, message, run, table):
    done = run("select", "table.csv", "--response", "y", "--contrast", text)
    assert done.exit_code == 2
    assert message in done.stderr

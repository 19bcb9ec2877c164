"""One profile gives the same segments in every layout and spelling, or an error that names the cause."""

import json
import re

import adaridge as ar
import numpy as np
import pytest
from adaridge._cli import main
from adaridge._files.signals import read_batches
from adaridge._tables.columns import Wanted
from adaridge._tables.tools import TOOLS
from click.testing import CliRunner
from files.layouts import LAYOUTS, profile
from files.spellings import Spelling

pytestmark = pytest.mark.filterwarnings("ignore:.*the values were taken from")
each_layout = pytest.mark.parametrize("layout", LAYOUTS, ids=lambda one: f"{one.tool} {one.file}")
# A refusal may be about numbers, or about a title that spaces cut into cells.
CAUSES = r"decimals or thousands|line 1: "


def shuffled(rows, rng):
    return [rows[place] for place in rng.permutation(len(rows))]


def check(path, layout, n_rows, penalty="auto"):
    result = ar.segment_genome(ar.read_signal(path), penalty=penalty)
    assert result.segments.select("chromosome", "start", "end").rows() == layout.segments()
    assert result.segments["mean"][1] == pytest.approx(layout.gain, rel=0.03)
    assert result.samples.select("sample", "n_points", "n_skipped").rows() == [(layout.sample, n_rows, 0)]


def test_every_tool_has_a_layout():
    assert {layout.tool for layout in LAYOUTS} == {"", *(tool.name for tool in TOOLS)}


@each_layout
def test_a_tools_own_file_in_any_order(layout, tmp_path, rng):
    header, rows = layout.table(profile(rng, layout.width))
    for order in (rows, shuffled(rows, rng)):
        path = Spelling().save(tmp_path / layout.file, header, order, layout.above)
        check(path, layout, len(rows))
        (batch,) = read_batches(path, Wanted())
        assert batch.reading.startswith(f"read as {layout.tool};" if layout.tool else "chromosome ")


@each_layout
def test_a_file_that_was_saved_again(layout, tmp_path):
    rng = np.random.default_rng(LAYOUTS.index(layout))
    for _ in range(4):
        header, rows = layout.table(profile(rng, layout.width))
        path = Spelling.drawn(rng).save(tmp_path / layout.file, header, shuffled(rows, rng), layout.above)
        try:
            # In so many short profiles, the default would find a chance segment.
            check(path, layout, len(rows), penalty=100)
        except ValueError as error:
            if not re.search(CAUSES, str(error)):
                raise


@pytest.mark.parametrize("seed", range(10))
def test_every_row_of_a_wide_table_is_used_or_skipped(seed, tmp_path):
    rng = np.random.default_rng(seed)
    bins, gaps = profile(rng, 10_000), rng.random((120, 3)) < 0.05
    rows = [
        [b.chrom, *("NA" if gap else cell for cell, gap in zip([b.end, b.log2, b.ratio], own, strict=True))]
        for b, own in zip(bins, gaps, strict=True)
    ]
    header, rows = ["chr", "pos", "A", "B"], shuffled(rows + rows[:5], rng)
    found, expected = (
        ar.segment_genome(ar.read_signal(spelling.save(tmp_path / "s.csv", header, rows)))
        for spelling in (Spelling.drawn(rng), Spelling())
    )
    assert found.segments.equals(expected.segments)
    used = [sum("NA" not in (row[1], row[place]) for row in rows) for place in (2, 3)]
    assert found.samples.select("n_points", "n_skipped").rows() == [(n, len(rows) - n) for n in used]


@pytest.mark.parametrize("seed", range(10))
def test_a_regression_table_that_was_saved_again(seed, tmp_path):
    rng = np.random.default_rng(seed)
    dose, cells, site = (
        rng.normal(size=60).round(4),
        rng.integers(500, 2500, 60),
        rng.choice(["a b", "c"], 60),
    )
    y = (dose + cells / 300 + 2 * (site == "c") + rng.normal(0, 0.1, 60)).round(4)
    rows = list(zip(*(column.tolist() for column in (y, dose, cells, site)), strict=True))

    def fit(spelling):
        path = spelling.save(tmp_path / "s.csv", ["y", "dose", "cells", "site"], rows)
        return CliRunner().invoke(main, ["select", str(path), "--response", "y", "--json"])

    expected, found = fit(Spelling()), fit(Spelling.drawn(rng))
    assert json.loads(expected.output)["selected"] == ["dose", "cells", "site"]
    assert found.output == expected.output or (found.exit_code and "columns are 'Run', '7'" in found.output)

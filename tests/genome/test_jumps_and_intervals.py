"""The smallest jump and the breakpoints' intervals, for every kind of channel."""

import adaridge as ar
import numpy as np
import polars as pl
import pytest
import tumours
from adaridge._cli import main
from click.testing import CliRunner
from numpy.testing import assert_allclose

# A step of 0.15 at 500, and one of 0.85 at 1000.
LOG2 = np.repeat([0, 0.15, 1], 500)
POSITIONS = {"pos": np.arange(1, 1501)}


def starts(table, **options):
    return ar.segment_genome(POSITIONS | table, **options).segments["start"].to_numpy()


@pytest.mark.parametrize(
    ("kind", "least"),
    [
        ("log2", 0.2),
        ("depth", 100),
        ("poisson", 100),
        ("normal", 0.2),
        ("normal and poisson", 0.2),
        ("shares", 0.1),
    ],
)
def test_a_jump_is_in_the_units_of_the_means(kind, least, rng):
    table, options = {"depth": rng.poisson(300 * 2**LOG2)}, {}
    if kind == "log2":
        table = {"log2": rng.normal(LOG2, 0.15)}
    if kind == "shares":
        table = {"successes": rng.binomial(200, 0.3 * 2**LOG2), "trials": np.full(1500, 200)}
    if "normal" in kind:
        table["control"], options = np.full(1500, 900), {"normal": "control"}
    if "poisson" in kind:
        options["contrast"] = "poisson"
    # In log2 the small step is 0.15, and as a ratio to the usual level 0.1.
    assert_allclose(
        starts(table, min_jump=0.62 * least if "normal" in kind else least / 4, **options),
        [0, 500, 1000],
        atol=15,
    )
    for jump in (least, "3sd"):
        assert_allclose(starts(table, min_jump=jump, **options), [0, 1000], atol=2)


@pytest.mark.parametrize("least", [0.3, "2sd"])
def test_a_jump_of_the_alleles_counts_too(least, rng):
    counts = tumours.allele_counts(np.repeat([0.5, 0.1], [200, 1300]), rng)
    # The last step has no site, and so no say by its alleles.
    counts = {name: np.where(POSITIONS["pos"] > 1300, np.nan, own) for name, own in counts.items()}
    table = {"log2": rng.normal(LOG2 + 0.2 * (POSITIONS["pos"] > 1300), 0.15)} | counts
    assert_allclose(starts(table, baf="alt_count"), [0, 200, 500, 1000, 1300], atol=10)
    assert_allclose(starts(table, baf="alt_count", min_jump=least), [0, 200, 1000], atol=2)


def test_a_jump_in_one_joint_sample_is_enough(rng):
    table = {"A": rng.normal(LOG2, 0.15), "B": rng.normal(POSITIONS["pos"] > 200, 0.15)}
    assert_allclose(starts(table, joint=True, min_jump="2sd"), [0, 200, 1000] * 2, atol=1)


def test_a_bin_without_coverage_makes_no_jump(rng):
    values = rng.normal(np.repeat([0, 0.2], [1450, 50]), 0.05)
    values[1470] = -20
    assert list(starts({"log2": values}, min_jump=0.1)) == [0, 1450]


def test_the_command_takes_a_jump(rng, tmp_path):
    pl.DataFrame(POSITIONS | {"log2": rng.normal(LOG2, 0.15)}).write_csv(path := tmp_path / "s.csv")
    for jump, status, lines in [("0", 0, 4), ("0.3", 0, 3), ("2sd", 0, 3), ("big", 1, 0)]:
        done = CliRunner().invoke(main, ["segment", str(path), "--min-jump", jump, "--quiet"])
        assert done.exit_code == status
        assert status or done.stdout.count("\n") == lines


def test_intervals_are_those_of_segment_in_bases(rng):
    values, start = rng.normal(LOG2, 0.2), 100 * np.arange(1500)
    table = pl.DataFrame({"start": start, "end": start + 60, "log2": values})
    table = pl.concat(table.with_columns(chrom=pl.lit(name)) for name in "21")
    low, high = ar.segment(values, penalty=20, sigma=0.2).intervals().T
    found = ar.segment_genome(table, penalty=20, sigma=0.2).segments.select("start_low", "start_high")
    assert found.rows() == [(None, None), *zip(100 * low - 40, 100 * high, strict=True)] * 2


def test_a_table_of_segments_is_read_again_by_its_means(rng, tmp_path):
    result = ar.segment_genome(POSITIONS | {"log2": rng.normal(LOG2, 0.1)})
    result.write(tmp_path / "segments.tsv")
    assert_allclose(ar.read_signal(tmp_path / "segments.tsv")["value"], result.segments["mean"])


def test_a_gap_has_no_interval(rng):
    table = {"pos": np.r_[1:751, 10_001:10_751], "log2": rng.normal(LOG2, 0.01)}
    segments = ar.segment_genome(table, max_gap=100).segments
    assert segments["start_low"].to_list() == [None, 500, None, 10_250]


@pytest.mark.parametrize("kind", ["alleles", "joint"])
def test_intervals_cover_the_change_in_several_channels(kind, rng):
    after, chromosomes = np.tile(np.arange(400) >= 200, 100), np.repeat(np.arange(100), 400)
    table = {"chrom": chromosomes, "pos": np.tile(np.arange(1, 401), 100)}
    if kind == "alleles":
        table |= {"log2": rng.normal(0.4 * after)} | tumours.allele_counts(0.5 - 0.15 * after, rng)
    else:
        table |= {name: np.where(rng.random(40_000) < 0.2, np.nan, rng.normal(0.8 * after)) for name in "AB"}
    options = {"baf": "alt_count"} if kind == "alleles" else {"joint": True}
    found = ar.segment_genome(table, **options).segments.drop_nulls("start_low")
    low, start, high = (found[name] for name in ("start_low", "start", "start_high"))
    assert ((low <= start) & (start <= high)).all()
    assert ((low <= 200) & (high >= 200)).mean() >= 0.93
    assert (high - low).median() < 30

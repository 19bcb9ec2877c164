"""Allele counts and fractions as a second channel."""

import pickle

import adaridge as ar
import numpy as np
import polars as pl
import pytest
import tumours
from adaridge._models.allele_laws import Counts, Fractions
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal
from scipy import stats

MINOR = np.repeat([0.5, 0.3, 0.5], [700, 200, 600])


@pytest.fixture
def bins(rng):
    start = 1000 * np.arange(len(MINOR))
    return pl.DataFrame(
        {"start": start, "end": start + 1000, "log2": rng.normal(0, 0.2, len(start))}
    ).with_columns(chrom=pl.lit("chr1"))


@pytest.fixture
def sites(rng):
    places = {"chr": ["1"] * len(MINOR), "pos": 1000 * np.arange(len(MINOR)) + 500}
    return pl.DataFrame(places | tumours.allele_counts(MINOR, rng))


def check(result, slack=10_000):
    assert_allclose(result.segments["start"], [0, 700_000, 900_000], atol=slack)
    assert result.segments["baf"].to_list() == [0.5, pytest.approx(0.3, abs=0.035), 0.5]


def test_counts_have_the_folded_beta_binomial_law():
    totals, minor, noise = np.array([1.0, 30, 30, 200]), np.array([0, 3, 15, 90]), 0.02
    found = Counts().heterozygous(Counts().codes(1 - minor / totals, totals), (noise,))[:, 0]
    assert_allclose(found, 2 * stats.betabinom.pmf(minor, totals, 0.5 / noise, 0.5 / noise))


def test_the_chances_of_fractions_add_up():
    codes = np.unique(Fractions().codes(np.linspace(-0.2, 1.2, 5000)))
    assert_allclose(Fractions().heterozygous(codes, (0.06**2, 0.08**2)).sum(axis=0), 1, atol=0.02)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"penalty": "bic"},
        {"n_segments": 3},
        {"method": "exact"},
        {"min_size": 20},
        {"contrast": "huber"},
        {"method": "ar"},
    ],
    ids=str,
)
def test_a_copy_neutral_change_is_found(options, bins, sites):
    check(ar.segment_genome(bins, baf=sites, **options))


@pytest.mark.parametrize("as_counts", [True, False])
def test_heterozygous_sites_are_told_from_the_tumour_alone(as_counts, bins, rng):
    counts = pl.DataFrame(tumours.allele_counts(np.repeat(MINOR, 4), rng, heterozygous=0.3))
    sites = counts if as_counts else counts.select(baf=pl.col("alt_count") / pl.sum_horizontal(pl.all()))
    result = ar.segment_genome(
        bins, baf=sites.with_columns(chrom=pl.lit("chr1"), pos=250 * pl.int_range(pl.len()) + 1)
    )
    check(result, slack=20_000)
    assert 25 <= int(result.samples["note"][0].split("about ")[1][:2]) <= 35


@pytest.mark.parametrize("as_counts", [True, False])
def test_a_bias_toward_the_reference_is_no_imbalance(as_counts, bins, sites, rng):
    shares = np.where(rng.random(len(MINOR)) < 0.5, MINOR, 1 - MINOR)
    alt = rng.binomial(60, 0.7 * shares / (0.7 * shares + 1 - shares))
    columns = {"ref_count": 60 - alt, "alt_count": alt} if as_counts else {"baf": alt / 60}
    result = ar.segment_genome(bins, baf=sites.select("chr", "pos", **columns))
    check(result)
    assert "balance taken to lie at 0.41" in result.samples["note"][0]


@pytest.mark.parametrize("mirrored", [True, False])
def test_alleles_that_are_sorted_show_no_bias(mirrored, bins, sites, rng):
    alt = rng.binomial(100, MINOR if mirrored else np.where(MINOR == 0.5, 0.4, 0.5))
    alt = np.minimum(alt, 100 - alt) if mirrored else alt
    result = ar.segment_genome(bins, baf=sites.with_columns(ref_count=100 - alt, alt_count=alt))
    assert_allclose(result.segments["baf"], [0.5, 0.3, 0.5] if mirrored else [0.4, 0.5, 0.4], atol=0.01)


@pytest.mark.parametrize(("depth", "heterozygous"), [(10, 1), (30, 1), (30, 0.35)])
def test_shares_of_reads_are_balanced_without_their_counts(depth, heterozygous, rng):
    minor = np.repeat([0.5, 0.25], 2000)
    ref, alt = tumours.allele_counts(minor, rng, depth, heterozygous).values()
    table = {"log2": rng.normal(size=4000), "baf": alt / np.maximum(ref + alt, 1)}
    found = ar.segment_genome(table, baf="baf").segments["baf"]
    assert found.to_list() == [0.5, pytest.approx(0.25, abs=0.03)]


def test_uneven_depth_and_overdispersion_leave_a_normal_balanced(bins, sites, rng):
    totals = rng.poisson(np.repeat([12, 300, 40], 500))
    alt = rng.binomial(totals, rng.beta(60, 60, len(totals)))
    result = ar.segment_genome(bins, baf=sites.with_columns(ref_count=totals - alt, alt_count=alt))
    assert result.segments.select("baf", "n_sites").rows() == [(0.5, 1500)]


@pytest.mark.parametrize("spelling", [["AB", "AA"], ["0/1", "1/1"], ["het", "hom"], [1, 2], [0.5, 0.0]])
def test_genotypes_and_nan_leave_sites_out(spelling, bins, rng):
    heterozygous = np.arange(len(MINOR)) % 3 > 0
    baf = np.where(heterozygous, rng.normal(MINOR, 0.05), rng.random(len(MINOR)))
    table = bins.with_columns(baf=baf, genotype=np.where(heterozygous, *spelling))
    for own in (table, bins.with_columns(baf=np.where(heterozygous, baf, np.nan))):
        check(result := ar.segment_genome(own, baf="baf"))
        assert result.segments["n_sites"].sum() == 1000


def test_columns_tables_and_files_give_the_same(bins, sites, tmp_path):
    expected = ar.segment_genome(bins, baf=sites).segments
    titan = sites.select("chr", position="pos", ref=pl.lit("A"), refCount="ref_count", NrefCount="alt_count")
    titan.sample(fraction=1, shuffle=True, seed=0).write_csv(tmp_path / "titan.tsv", separator="\t")
    totals = sites.select("chr", "pos", alt="alt_count", total=pl.col("ref_count") + pl.col("alt_count"))
    both = bins.hstack(sites[:, 2:])
    both.write_csv(tmp_path / "sample.csv")
    for table, baf in [
        (bins, tmp_path / "titan.tsv"),
        (bins, totals.to_dict(as_series=False)),
        (both, "alt_count"),
        (ar.read_signal(tmp_path / "sample.csv", keep="alt_count"), "alt_count"),
    ]:
        assert_frame_equal(ar.segment_genome(table, baf=baf).segments, expected)


def write_vcf(path, sites, header, names, cells):
    lines = [
        "##fileformat=VCFv4.2",
        *header,
        "\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *names]),
        *(
            f"1\t{pos}\t.\tA\tC\t9\tPASS\t.\t{cells.format(ref=ref, alt=alt)}"
            for _, pos, ref, alt in sites.rows()
        ),
        *(
            f"1\t7\t.\t{rest}\t{cells.format(ref=9, alt=0)}"
            for rest in ["AT\tA\t9\t.\t.", "A\tC\t9\t.\tSOMATIC", "A\tC\t9\tLowQual\t."]
        ),
    ]
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.mark.parametrize(
    ("header", "names", "cells", "options"),
    [
        ([], ["T"], "GT:AD\t0/1:{ref},{alt}", {}),
        (
            ["##normal_sample=B", "##tumor_sample=A"],
            ["A", "B"],
            "GT:AD:DP\t0/1:{ref},{alt}:9\t0/0:20,18:38",
            {},
        ),
        ([], ["NORMAL", "TUMOR"], "GT:RD:AD\t0/1:20:18\t0/1:{ref}:{alt}", {}),
        ([], ["A", "B", "C"], "GT:AD\t0|1\t0/1:{ref},{alt}\t./.", {"baf_sample": "B", "baf_normal": "A"}),
    ],
)
def test_a_vcf(header, names, cells, options, bins, sites, tmp_path):
    result = ar.segment_genome(
        bins, baf=write_vcf(tmp_path / "s.vcf", sites, header, names, cells), **options
    )
    check(result)
    assert f"1,500 {'heterozygous ' * (len(names) > 1)}sites used, 3 skipped" in result.samples["note"][0]


def test_each_sample_has_its_own_alleles(bins, sites, rng):
    wide = bins.drop("log2").with_columns(
        pl.Series(f"{name}.{kind}", values)
        for name, minor in [("S1", MINOR), ("S10", 0 * MINOR + 0.5)]
        for kind, values in [("Log R Ratio", bins["log2"]), ("B Allele Freq", rng.normal(minor, 0.04))]
    )
    lone = wide.select("chrom", "start", "end", "^.*Freq$")
    for baf in ["B Allele Freq", ["S1.B Allele Freq", "S10.B Allele Freq"], lone]:
        assert ar.segment_genome(wide, baf=baf).samples["n_segments"].to_list() == [3, 1]
    for baf, cause in [
        (sites, "the same alleles would serve 'S1' and 'S10'"),
        ([sites, lone, lone], "3 times"),
    ]:
        with pytest.raises(ValueError, match=cause):
            ar.segment_genome(wide, baf=baf)


def test_sites_far_from_any_bin_are_skipped(bins, sites):
    segments = ar.segment_genome(bins[:400].vstack(bins[1000:1200]), baf=sites).segments
    assert segments.select("baf", "n_sites").rows() == [(0.5, 603)]


def test_the_fraction_reaches_files_plots_and_pickles(bins, sites, tmp_path):
    result = pickle.loads(pickle.dumps(ar.segment_genome(bins, baf=sites)))
    result.write(tmp_path / "s.cns")
    assert_allclose(pl.read_csv(tmp_path / "s.cns", separator="\t")["baf"], result.segments["baf"])
    assert [axes.get_ylabel() for axes in result.plot().axes] == ["", "allele fraction"]


def test_faults_name_their_cause(bins, sites, tmp_path):
    two = write_vcf(tmp_path / "two.vcf", sites, [], "AB", "AD\t{ref},{alt}\t1,1")
    for baf, cause in [
        ("nothing", "no such column or file"),
        (sites.with_columns(chr=pl.lit("2")), "none of those lies in its bins; they are on '2'"),
        (sites.with_columns(ref_count=-5), "must be counts of reads"),
        (sites.select("chr", "pos", baf="alt_count"), "fractions lie between 0 and 1"),
        (two, "could be any of 'A', 'B'"),
        (write_vcf(tmp_path / "bare.vcf", sites, [], "A", "GT\t0/1"), "allele depths"),
        (write_vcf(tmp_path / "cut.vcf", sites, [], "AB", "AD\t1,1"), "11 cells"),
    ]:
        with pytest.raises(ValueError, match=cause):
            ar.segment_genome(bins, baf=baf)
    with pytest.raises(ValueError, match="a VCF holds alleles"):
        ar.read_signal(two)

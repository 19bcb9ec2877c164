"""Which column of a normal, a covariate or a VCF is taken, and what is said if none can be."""

import adaridge as ar
import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

GAIN = np.repeat([0.0, 1, 0], 200)
BINS = {"chromosome": ["chr1"] * 600, "start": 100 * np.arange(600), "end": 100 * np.arange(1, 601)}


@pytest.mark.parametrize(("own", "other"), [(10, 2), (2, 10)])
def test_logs_are_brought_to_one_base(own, other, rng):
    bias = rng.normal(0, 0.5, 600)
    sample = BINS | {f"log{own}_ratio": (GAIN + bias + rng.normal(0, 0.02, 600)) / np.log2(own)}
    result = ar.segment_genome(sample, normal=BINS | {f"log{other}_ratio": bias / np.log2(other)})
    assert_allclose(result.segments["mean"], [0, 1 / np.log2(own), 0], atol=0.02)
    assert result.samples["sigma"][0] < 0.03


def test_an_unknown_base_is_reported(rng):
    with pytest.warns(UserWarning, match="only one is headed log10"):
        ar.segment_genome(BINS | {"log10": rng.normal(size=600)}, normal=BINS | {"n": rng.normal(size=600)})


@pytest.mark.parametrize("heading", ["depth", "reads", "tumour"])
def test_depths_meet_the_depths_of_a_reference(heading, rng):
    depth = rng.integers(500, 2000, 600)
    reference = BINS | {"gene": ["-"] * 600, "log2": np.log2(depth / 1000), "depth": depth}
    result = ar.segment_genome(BINS | {heading: rng.poisson(depth * 2**GAIN)}, normal=reference)
    assert_allclose(result.segments["mean"], [0, 1, 0], atol=0.03)


def test_bedtools_nuc_gives_its_gc_content(tmp_path, rng):
    gc = rng.uniform(0.3, 0.6, 600)
    table = pl.DataFrame(BINS | {"4_pct_at": 1 - gc, "5_pct_gc": gc, "6_num_A": 25})
    table.columns = ["#1_usercol", "2_usercol", "3_usercol", *table.columns[3:]]
    table.write_csv(tmp_path / "nuc.bed", separator="\t")
    sample = BINS | {"log2": GAIN + 3 * gc + rng.normal(0, 0.02, 600)}
    result = ar.segment_genome(sample, covariates=tmp_path / "nuc.bed")
    assert "covariate '5_pct_gc'" in result.samples["note"][0]
    assert result.samples["sigma"][0] < 0.03


@pytest.mark.parametrize("role", ["normal", "covariates", "baf"])
def test_advice_names_no_option_of_the_samples(role, tmp_path, rng):
    table, path = pl.DataFrame(BINS | {"a": rng.random(600), "b": rng.random(600)}), tmp_path / "x.bed"
    table.write_csv(path, separator="\t", include_header=False)
    with pytest.raises(ValueError, match="'4', '5'; give this table a header") as caught:
        ar.segment_genome(BINS | {"log2": GAIN}, **{role: path})
    table.drop("b").rename({"a": str(caught.value).split()[-1]}).write_csv(path, separator="\t")
    assert ar.segment_genome(BINS | {"log2": rng.normal(size=600)}, **{role: path}).segments.height


@pytest.mark.parametrize(
    ("cells", "cause"),
    [("G 9 LowQual .", "fail FILTER .'LowQual'"), ("G 9 . SOMATIC", "SOMATIC"), ("GT 9 . .", "no single")],
)
def test_a_vcf_without_usable_records_says_why(cells, cause, tmp_path):
    text = f"#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT s\nchr1 5 . A {cells} AD 9,9\n"
    (tmp_path / "a.vcf").write_text(text.replace(" ", "\t"))
    with pytest.raises(ValueError, match=f"no record is usable: there are 1 .*{cause}"):
        ar.segment_genome(BINS | {"log2": GAIN}, baf=tmp_path / "a.vcf")

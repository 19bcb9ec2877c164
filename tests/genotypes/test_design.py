"""Packed genotypes, and covariates beside any design, give what the dense matrix gives."""

import os
import pickle
import subprocess
import sys

import adaridge as ar
import numpy as np
import pandas as pd
import pytest
from genotypes import sets
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse


@pytest.fixture
def calls(rng):
    return sets.draw(rng, 203, 300)


@pytest.fixture
def genotypes(calls, tmp_path):
    return ar.read_plink(sets.write(tmp_path / "a", calls))


def predictor(X):
    return X[:, 10] - X[:, 150] + 0.8 * X[:, 220]


def response(contrast, eta, rng):
    noisy = eta + 0.7 * rng.standard_normal(len(eta))
    return {
        "binomial": noisy > 0.5,
        "multinomial": np.digitize(noisy + rng.standard_normal(len(eta)), [0, 1]),
        "cox": np.column_stack([rng.exponential(np.exp(-eta)), rng.random(len(eta)) < 0.8]),
        "gamma": rng.gamma(4, np.exp(eta)),
        **dict.fromkeys(
            ["poisson", "quasi_poisson", "negative_binomial", "tweedie"], rng.poisson(np.exp(eta))
        ),
    }.get(contrast, noisy)


def assert_same(fit, other):
    assert_array_equal(fit.support, other.support)
    for name in ["coef", "intercept", "objective", "standard_errors"]:
        assert_allclose(getattr(fit, name), getattr(other, name), rtol=1e-6, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("people", [200, 201, 202, 203, 517])
def test_any_number_of_people(people, rng, tmp_path):
    calls = sets.draw(rng, people, 300)
    genotypes, X = ar.read_plink(sets.write(tmp_path / "a", calls)), sets.filled(calls)
    assert_allclose(np.asarray(genotypes), X, rtol=1e-15)
    y = response("gaussian", predictor(X), rng)
    fit = ar.select(genotypes, y)
    assert_same(fit, ar.select(X, y))
    assert {fit.names[j] for j in fit.support} >= {"rs10", "rs150", "rs220"}
    assert_allclose(fit.predict(genotypes), fit.predict(X))


@pytest.mark.parametrize("contrast", [one.name for one in ar.list_plugins() if one.kind == "contrast"])
def test_every_contrast_beside_covariates(contrast, genotypes, calls, rng):
    X, extra = sets.filled(calls), rng.normal(3, 2, (len(calls), 2))
    y = response(contrast, predictor(X) + 0.2 * extra[:, 0] - 0.6, rng)
    fit = ar.select(genotypes, y, contrast=contrast, covariates=extra, credible_level=0.9)
    dense = ar.select(np.hstack([X, extra]), y, contrast=contrast, force=[300, 301], credible_level=0.9)
    assert len(fit.support) >= 2
    assert_array_equal(fit.support, dense.support[:-2])
    assert_allclose(np.concatenate([fit.coef, fit.covariate_coef]), dense.coef, atol=1e-6)
    assert_allclose(fit.objective, dense.objective, rtol=1e-9)
    assert_allclose(fit.inclusion, dense.inclusion[:300], atol=1e-3)
    assert_allclose(fit.predict(genotypes, covariates=extra), dense.predict(np.hstack([X, extra])), rtol=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {"weights": np.arange(203) % 3, "penalty": 30},
        {"weights": 1 + np.sin(np.arange(203)) / 2, "weight_kind": "sampling"},
        {"intercept": False, "force": [5]},
        {"groups": np.arange(300) // 2},
        {"method": "ar"},
    ],
    ids=lambda options: " ".join(options),
)
def test_options(options, genotypes, calls, rng):
    y = response("gaussian", predictor(sets.filled(calls)), rng)
    assert_same(ar.select(genotypes, y, **options), ar.select(sets.filled(calls), y, **options))


def test_rows_with_a_missing_response_are_dropped_before_the_means_are_taken(genotypes, calls, rng):
    y = response("gaussian", predictor(sets.filled(calls)), rng)
    y[:30] = np.nan
    assert_same(ar.select(genotypes, y, missing="drop"), ar.select(sets.filled(calls[30:]), y[30:]))


def test_kernels_without_vector_instructions_agree(genotypes, calls, rng, tmp_path):
    y = response("gaussian", predictor(sets.filled(calls)), rng)
    (tmp_path / "job").write_bytes(pickle.dumps((genotypes, y)))
    code = "import adaridge, pickle; job = pickle.load(open('job', 'rb'))\n"
    code += "print(*adaridge.select(*job, credible_level=0.9).inclusion)"
    printed = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=os.environ | {"ADARIDGE_SIMD": "off"}
    )
    assert_allclose(
        np.array(printed.split(), float), ar.select(genotypes, y, credible_level=0.9).inclusion, atol=1e-9
    )


def test_files_for_each_chromosome_are_joined_in_natural_order(calls, tmp_path):
    for chromosome, first in [(1, 0), (2, 100), (10, 200)]:
        sets.write(tmp_path / f"chr{chromosome}", calls[:, first : first + 100], first, chromosome)
    genotypes = ar.read_plink(tmp_path / "chr*")
    assert_allclose(genotypes[:, :], sets.filled(calls))
    assert genotypes.snps.row(200)[:5] == ("10", "rs200", 20000, "T", "C")
    part = genotypes.filter(region=["chr2:10,100-10,300", "1:0-0"])
    assert part.names == ("rs0", "rs101", "rs102", "rs103")
    assert_allclose(part[3], sets.filled(calls)[3, [0, 101, 102, 103]])


def test_filters_count_the_people_who_are_kept(genotypes, calls, rng):
    rows = rng.permutation(203)[:101]
    part = genotypes.filter(samples=[f"p{i}" for i in rows], min_maf=0.3, max_missing=0.05)
    X = sets.filled(calls[rows])
    kept = (np.abs(X.mean(axis=0) / 2 - 0.5) <= 0.2 + 1e-12) & ((calls[rows] < 0).mean(axis=0) <= 0.05)
    assert 50 < kept.sum() < 250
    assert_allclose(np.asarray(part), X[:, kept])
    assert_allclose(part.snps["frequency"], X[:, kept].mean(axis=0) / 2)
    assert part.samples.row(0) == (f"f{rows[0]}", f"p{rows[0]}", 1, None)
    y = response("gaussian", X[:, kept][:, 7], rng)
    assert_same(ar.select(part, y), ar.select(X[:, kept], y))
    assert genotypes.filter(samples=[("f3", "p3")], snps=["rs9", "rs2"]).shape == (1, 2)


@pytest.mark.parametrize(
    ("filters", "message"),
    [
        ({"samples": ["nobody"]}, "'nobody', which is not in the files"),
        ({"samples": [1, 1]}, "holds 1 twice"),
        ({"samples": [1000]}, "give IDs as text"),
        ({"snps": [True]}, "mask"),
        ({"region": "7"}, "on one of 1"),
        ({"region": "1:5-6"}, "leave 203 people and 0 SNPs"),
        ({"samples": [], "min_maf": 0.1}, "leave 0 people"),
        ({"min_maf": 5}, "min_maf"),
    ],
)
def test_bad_filters(filters, message, genotypes):
    with pytest.raises(ValueError, match=message):
        genotypes.filter(**filters)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    "options", [{}, {"groups": np.arange(8) // 2}, {"D": ar.Difference(1)}], ids=["plain", "groups", "D"]
)
def test_covariates_are_free_columns_of_any_design(container, options, rng):
    X, age, site = rng.normal(size=(90, 8)), rng.normal(50, 9, 90), rng.choice(["a", "b"], 90)
    y = X[:, 4:].sum(axis=1) + 0.1 * age + (site == "b") + 0.3 * rng.normal(size=90)
    frame = pd.DataFrame({"age": age, "site": site})
    fit = ar.select(container(X), y, covariates=frame, penalty=15, **options)
    assert fit.support.tolist()[-4:] == [4, 5, 6, 7]
    assert fit.path.coefficients.shape[1] == 8
    residuals = y - fit.predict(container(X), covariates=frame)
    assert_allclose(residuals @ np.column_stack([age, site == "b"]), 0, atol=1e-6)
    assert_allclose(fit.covariate_coef, [0.1, 1], rtol=0.2)
    assert fit.covariate_names[1] in fit.summary()


def test_bad_covariates(rng):
    X, y = rng.normal(size=(20, 3)), rng.normal(size=20)
    with pytest.raises(ValueError, match="covariates has 19 rows"):
        ar.select(X, y, covariates=y[1:])
    with pytest.raises(ValueError, match=r"covariates\[0, 0\] is NaN"):
        ar.select(X, y, covariates=np.r_[np.nan, y[1:]])
    with pytest.raises(ValueError, match="fitted with 1 columns of covariates"):
        ar.select(X, y, covariates=np.arange(20)).predict(X)


def test_real_genotypes_with_missing_calls(data, rng):
    prefix = data / "genotypes/missing_calls"
    X = sets.filled(sets.read(prefix))
    y = response("gaussian", predictor(X), rng)
    assert_same(ar.select(ar.read_plink(prefix), y), ar.select(X, y))


def test_simulated_files_hold_the_simulated_calls(tmp_path):
    drawn = ar.simulate.genotypes(1001, 60, 2, chromosomes=3, missing=0.1, prefix=tmp_path / "s", seed=0)
    calls, genotypes = sets.read(tmp_path / "s"), ar.read_plink(tmp_path / "s")
    assert_array_equal(calls[calls >= 0], drawn.X[calls >= 0])
    assert_allclose(np.mean(calls < 0), 0.1, atol=0.01)
    assert_array_equal(genotypes.samples["phenotype"], drawn.y)
    assert genotypes.snps["chromosome"].to_list() == ["1"] * 20 + ["2"] * 20 + ["3"] * 20
    assert_allclose(np.var(drawn.X[:, drawn.support], axis=0) * drawn.coef[drawn.support] ** 2, 0.15 / 0.7)


def test_estimators_keep_genotypes_packed_and_give_sets(genotypes, calls, rng, monkeypatch):
    X = sets.filled(calls)
    monkeypatch.delattr(ar.Genotypes, "__array__")
    for kind, contrast in [(ar.AdaptiveRidgeRegressor, "gaussian"), (ar.AdaptiveRidgeClassifier, "binomial")]:
        y = response(contrast, predictor(X), rng)
        packed, dense = (kind(credible_level=0.9).fit(own, y) for own in (genotypes, X))
        assert_allclose(packed.predict(genotypes), dense.predict(X))
        assert_allclose(packed.result_.inclusion, dense.result_.inclusion, atol=1e-6)
        assert packed.result_.inclusion[10] > 0.9

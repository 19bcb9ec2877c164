import pickle
import tracemalloc

import adaridge as ar
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse


def genotypes(rng, n, p, contrast="gaussian"):
    X = rng.binomial(2, 0.15, (n, p)).astype(np.int8)
    eta = X[:, [3, p // 2, p - 1]] @ [1.5, -1.5, 1.2]
    return X, rng.normal(eta) if contrast == "gaussian" else rng.logistic(eta) > 0


@pytest.mark.parametrize("contrast", ["gaussian", "binomial"])
@pytest.mark.parametrize("weighted", [False, True])
def test_every_layout_gives_the_same_fit(weighted, contrast, rng, tmp_path):
    X, y = genotypes(rng, 701, 603, contrast)
    options = {"contrast": contrast, "weights": rng.integers(0, 3, 701) if weighted else None}
    expected = ar.select(X.astype(float), y.astype(float), **options)
    assert {3, 301, 602} <= set(expected.support)
    np.save(tmp_path / "X.npy", X)
    forms = [
        *(X.astype(dtype, order=order) for dtype in ["f8", "f4", "i1", "u1", "i8"] for order in "CF"),
        *(sparse.csr_matrix(X), sparse.csc_array(X), sparse.coo_array(X.astype(float))),
        *(np.load(tmp_path / "X.npy", mmap_mode="r"), X.repeat(2, axis=1)[:, ::2]),
        *(pd.DataFrame(X), pl.DataFrame(X)),
    ]
    for form in forms:
        fit = ar.select(form, y, **options)
        assert_allclose(fit.coef, expected.coef, atol=1e-9)
        assert_allclose(fit.predict(form), expected.predict(X), atol=1e-9)


def test_a_design_too_tall_to_keep_columns_of_is_streamed(rng):
    X, y = genotypes(rng, 400_000, 20)
    tracemalloc.start()
    fit = ar.select(X, y)
    assert tracemalloc.get_traced_memory()[1] < 4 * X.nbytes
    tracemalloc.stop()
    assert_array_equal(fit.support, [3, 10, 19])
    expected = np.linalg.lstsq(np.column_stack([X[:, fit.support], np.ones(len(y))]), y, rcond=None)[0]
    assert_allclose([*fit.coef[fit.support], fit.intercept], expected)


@pytest.mark.parametrize("contrast", ["gaussian", "binomial"])
def test_refitting_is_bit_identical_on_any_threads(contrast, rng):
    X, y = genotypes(rng, 6000, 700, contrast)
    first, *others = (ar.select(X, y, contrast=contrast, n_threads=threads) for threads in [1, 1, 2, 5])
    for other in others:
        assert_array_equal(other.coef, first.coef)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_frames_keep_their_names(frame, rng):
    columns = {"age": rng.normal(size=90), "smoker": rng.random(90) < 0.5, "$dose_$": rng.integers(0, 9, 90)}
    X = frame(columns)
    fit = pickle.loads(pickle.dumps(ar.select(X, rng.normal(columns["$dose_$"]), force="smoker", penalty=12)))
    assert "smoker, $dose_$" in repr(fit)
    assert "$dose_$" in fit.summary()
    assert "ignore the selection" in fit.summary()
    with pytest.raises(ValueError, match="column 0 is 'smoker', not 'age'"):
        fit.predict(X[["smoker", "age", "$dose_$"]])
    with pytest.raises(ValueError, match="'id' has 90 different texts in 90 rows, too many for a factor"):
        ar.select(frame(columns | {"id": [f"P{row}" for row in range(90)]}), np.arange(90))

"""`select` on Dask arrays gives what it gives on the same values in memory."""

import subprocess
import sys
from collections import Counter

import adaridge as ar
import dask
import dask.array as da
import numpy as np
import pytest
from adaridge._designs.dask_matrix import DaskMatrix
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse


class LogCosh(ar.Contrast):
    def evaluate(self, y, eta):
        slope = np.tanh(eta - y)
        return 2 * np.logaddexp(eta - y, y - eta), 2 * slope, 2 * (1 - slope**2)


def assert_same(found, expected):
    assert len(expected.support)
    assert_array_equal(found.support, expected.support)
    assert_allclose(found.coef, expected.coef, rtol=1e-6)
    assert_allclose(found.standard_errors, expected.standard_errors, rtol=1e-6)
    assert found.objective == pytest.approx(expected.objective, rel=1e-9)


@pytest.mark.parametrize(
    ("shape", "chunks", "family", "contrast"),
    [
        ((3000, 90), (700, 90), "gaussian", "gaussian"),
        ((600, 2000), (600, 450), "binomial", "binomial"),
        ((300, 500), (170, 300), "poisson", "poisson"),
        ((300, 500), (170, 300), "gaussian", LogCosh()),
    ],
)
def test_a_cluster_gives_the_local_fit(client, shape, chunks, family, contrast, rng):
    data = ar.simulate.regression(*shape, 4, contrast=family, seed=rng)
    weights = rng.integers(0, 3, shape[0])
    X = da.from_array(data.X, chunks).persist()
    found = ar.select(X, da.from_array(data.y, 77), weights=da.from_array(weights, 50), contrast=contrast)
    expected = ar.select(data.X, data.y, weights=weights, contrast=contrast)
    assert_same(found, expected)
    assert_allclose(found.predict(X), found.predict(data.X), atol=1e-12)


@pytest.mark.parametrize(
    ("shape", "chunks"), [((20_000, 4000), (2000, 4000)), ((400, 200_000), (400, 20_000))]
)
def test_a_design_larger_than_a_worker(client, shape, chunks, rng):
    X = da.random.default_rng(0).random(shape, chunks=chunks)
    assert all(X.nbytes > worker.memory_manager.memory_limit for worker in client.cluster.workers.values())
    true = np.sort(rng.choice(shape[1], 3, replace=False))
    columns = X[:, true].compute()
    y = columns @ [5, -5, 5] + rng.standard_normal(shape[0])
    found, expected = ar.select(X, y, penalty="mbic"), ar.select(columns, y, penalty=0)
    assert_array_equal(found.support, true)
    assert_allclose(found.coef[true], expected.coef)


@pytest.mark.parametrize("persisted", [False, True])
def test_a_worker_may_end_in_mid_run(client, persisted, ending):
    data = ar.simulate.regression(300, 600, 4, seed=1)
    order, obey_order = ending

    def fragile(block):
        obey_order()
        return block

    class Interrupting(LogCosh):
        """Gives the order once the search is under way. One worker takes it, within a task."""

        calls = 0

        def evaluate(self, y, eta):
            self.calls += 1
            if self.calls == 1:
                order.touch()
            return super().evaluate(y, eta)

    X = da.from_array(data.X, (150, 200))
    X = (X.persist() if persisted else X).map_blocks(fragile, meta=data.X[:0, :0])
    before = set(client.nthreads())
    found = ar.select(X, data.y, contrast=Interrupting())
    assert len(before - set(client.nthreads())) == 1
    assert_same(found, ar.select(data.X, data.y, contrast=LogCosh()))


def test_only_the_working_set_is_fetched_and_each_column_once(monkeypatch):
    data = ar.simulate.regression(400, 5000, 5, contrast="binomial", seed=2)
    fetched, gather = [], DaskMatrix.gather

    def counted(self, start, stop, columns):
        if stop - start > 1:
            fetched.append(columns.tolist())
        return gather(self, start, stop, columns)

    monkeypatch.setattr(DaskMatrix, "gather", counted)
    ar.select(da.from_array(data.X, (100, 2000)), data.y, contrast="binomial")
    counts = Counter(column for columns in fetched for column in columns)
    assert set(counts.values()) == {1}
    assert len(counts) < 500
    assert len(fetched) < 15


def test_columns_that_exceed_the_clients_memory_are_streamed(monkeypatch):
    data = ar.simulate.regression(40_000, 6, 2, seed=3)
    monkeypatch.setattr("distributed.system.MEMORY_LIMIT", 5_000_000)
    assert_same(ar.select(da.from_array(data.X, (7000, 4)), data.y), ar.select(data.X, data.y))


FORMS = {
    "uneven and empty chunks": lambda X: da.from_array(X, ((1, 0, 60, 59), (0, 99, 1))),
    "unknown chunks": lambda X: da.from_array(X, 50)[da.ones(len(X), dtype=bool, chunks=50)],
    "transposed": lambda X: da.from_array(X.T.copy(), 50).T,
    "int8": lambda X: da.from_array(X.astype("i1"), 50),
    "int32": lambda X: da.from_array(X.astype("i4"), 50),
    "float32": lambda X: da.from_array(X.astype("f4"), 50),
    "bool": lambda X: da.from_array(X > 0, 50),
    "sparse blocks": lambda X: da.from_array(X, 50).map_blocks(sparse.csr_matrix),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_chunking_and_number_type(form, rng):
    X = rng.integers(0, 2, (120, 100)).astype(float)
    y = X[:, [3, 50, 99]] @ [2, -2, 2] + rng.standard_normal(120)
    lazy = FORMS[form](X)
    chunks = str(lazy.chunks)
    found = ar.select(lazy, y)
    assert_same(found, ar.select(X, y))
    assert_allclose(found.predict(lazy), found.predict(X), atol=1e-12)
    assert str(lazy.chunks) == chunks


@pytest.mark.parametrize(
    "options",
    [
        {"method": "ar"},
        {"method": "stepwise"},
        {"method": "exact"},
        {"contrast": "huber"},
        {"D": ar.Subset(range(2, 12))},
        {"intercept": False, "force": [0], "groups": [[1, 11]], "offset": np.linspace(0, 1, 100)},
    ],
)
def test_every_option_applies(options):
    data = ar.simulate.regression(100, 12, 3, seed=4)
    assert_same(
        ar.select(da.from_array(data.X, (60, 5)), data.y, **options), ar.select(data.X, data.y, **options)
    )


def test_the_plain_iteration_takes_a_dask_array():
    data = ar.simulate.regression(100, 12, 3, seed=4)
    found, expected = (ar.adaptive_ridge(X, data.y, 2) for X in [da.from_array(data.X, (60, 5)), data.X])
    assert_allclose(found.coef, expected.coef, rtol=1e-8)


def test_a_penalty_matrix_that_needs_the_whole_design_is_refused():
    data = ar.simulate.regression(100, 12, 3, seed=4)
    with pytest.raises(ValueError, match=r"pass X.compute\(\)"):
        ar.select(da.from_array(data.X, 50), data.y, D="difference")


def test_a_shifted_design_loses_no_digits():
    data = ar.simulate.regression(200, 300, 3, seed=5)
    assert_same(ar.select(da.from_array(data.X + 1e8, 90), data.y), ar.select(data.X + 1e8, data.y))


def test_an_empty_model_predicts_its_intercept(rng):
    X = da.from_array(rng.standard_normal((30, 4)), 7)
    fit = ar.select(X, rng.standard_normal(30), max_size=0)
    assert_array_equal(fit.predict(X), np.full(30, fit.intercept))


@pytest.mark.parametrize("row", [0, 71])
@pytest.mark.parametrize("bad", [np.nan, np.inf, np.ma.masked])
def test_a_bad_entry_is_reported_with_its_place(row, bad):
    data = ar.simulate.regression(100, 30, 1, seed=6)
    fit = ar.select(data.X, data.y)
    X = np.ma.array(data.X) if bad is np.ma.masked else data.X
    X[row, 15] = bad
    for call in [lambda X: ar.select(X, data.y), fit.predict]:
        with pytest.raises(ValueError, match=rf"finite.*X\[{row}, 15\]"):
            call(da.from_array(X, (40, 8), asarray=False))


@pytest.mark.parametrize(
    ("X", "error", "cause"),
    [
        (da.ones(6), ValueError, "two-dimensional"),
        (da.ones((6, 0)), ValueError, "not empty"),
        (da.ones((6, 2), dtype=complex), TypeError, "real numbers"),
        (da.ones((5, 2)), ValueError, "X has 5 rows"),
        (dask.delayed(np.ones)((6, 2)), TypeError, "pass a Dask array"),
        (da.from_delayed(dask.delayed(np.ones)((4, 2)), (6, 2), float), ValueError, "its chunks say"),
    ],
)
def test_bad_designs_are_refused(X, error, cause):
    with pytest.raises(error, match=cause):
        ar.select(X, np.arange(6))


def test_an_error_on_a_worker_reaches_the_caller(client):
    def unreadable(block):
        raise OSError("no such block")

    with pytest.raises(OSError, match="no such block"):
        ar.select(da.ones((6, 2)).map_blocks(unreadable, meta=np.ones((0, 0))), np.arange(6))


def test_dask_is_not_imported_for_other_designs():
    code = (
        "import sys, adaridge; adaridge.select([[0], [1], [3]], [0, 1, 2]); sys.exit('dask' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0

"""The inputs that statisticians have: weights of several kinds, factors, names and gaps."""

import pickle

import adaridge as ar
import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from adaridge._designs.design import Design
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FAMILIES = {
    "gaussian": sm.families.Gaussian,
    "poisson": sm.families.Poisson,
    "binomial": sm.families.Binomial,
}


@pytest.fixture
def table(rng):
    columns = {
        "dose": rng.standard_normal(300),
        "site": rng.choice(["west", "north", "east"], 300),
        "smokes": rng.random(300) < 0.5,
        "ward": rng.choice(list("abcd"), 300),
        "age": rng.integers(20, 80, 300),
    }
    return columns, columns["dose"] + 2 * (columns["site"] == "west") - columns["smokes"] + rng.normal(
        size=300
    )


@pytest.mark.parametrize("contrast", FAMILIES)
@pytest.mark.parametrize("kind", ["frequency", "precision", "sampling"])
@pytest.mark.filterwarnings("ignore::adaridge.DispersionWarning", "ignore:cov_type not fully")
def test_weighted_fits_are_those_of_statsmodels(rng, contrast, kind):
    data = ar.simulate.regression(300, 6, 2, contrast=contrast, seed=1)
    weights = rng.integers(1, 5, 300) * (1 if kind == "frequency" else 0.37)
    fit = ar.select(data.X + 2, data.y, contrast=contrast, weights=weights, weight_kind=kind)
    model = sm.GLM(
        data.y,
        sm.add_constant(data.X[:, fit.support] + 2),
        FAMILIES[contrast](),
        **{"freq_weights" if kind == "frequency" else "var_weights": weights},
    )
    theirs = model.fit(tol=1e-13, cov_type="HC0" if kind == "sampling" else "nonrobust")
    assert_allclose(np.append(fit.intercept, fit.coef[fit.support]), theirs.params, rtol=1e-6)
    errors = np.append(fit.intercept_standard_error, fit.standard_errors[fit.support])
    assert_allclose(errors, theirs.bse, rtol=1e-6)
    if contrast == "gaussian" and kind != "sampling":
        assert fit.sigma**2 == pytest.approx(theirs.scale)


def test_precisions_report_the_dispersion_of_weight_one(rng):
    X, exposure = rng.standard_normal((2000, 3)), rng.uniform(5, 50, 2000)
    y = rng.gamma(0.5 * exposure, np.exp(X[:, 0]) / (0.5 * exposure))
    fit = ar.select(X, y, contrast=ar.Tweedie(2), weights=exposure, weight_kind="precision")
    assert fit.contrast.dispersion == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize("container", [np.asarray, sparse.csc_array])
def test_sampling_weights_with_several_responses(rng, container):
    X, weights = rng.standard_normal((200, 5)), rng.uniform(1, 9, 200)
    y = X[:, :1] * [1, 3] + rng.standard_normal((200, 2))
    options = {"weights": weights, "weight_kind": "sampling", "force": [0], "max_size": 0}
    both, second = ar.select(container(X), y, **options), ar.select(X, y[:, 1], **options)
    assert_allclose(both.standard_errors[:, 1], second.standard_errors)
    assert both.intercept_standard_error[1] == pytest.approx(second.intercept_standard_error)


@pytest.mark.parametrize("whole", [False, True])
def test_survey_weights_select_no_noise(rng, whole):
    X, weights = rng.standard_normal((500, 21)), rng.lognormal(8, 0.7, 500)
    y, weights = X[:, 0] + rng.standard_normal(500), weights.round() if whole else weights
    with pytest.warns(UserWarning, match="set weight_kind"):
        assert len(ar.select(X, y, weights=weights, penalty="mbic").support) > 15
    fit = ar.select(X, y, weights=weights, weight_kind="sampling", penalty="mbic")
    assert_array_equal(fit.support, [0])
    assert fit.n == pytest.approx(weights.sum() ** 2 / (weights @ weights))
    assert ar.select(X, y, weights=weights, weight_kind="frequency").n == pytest.approx(weights.sum())


@pytest.mark.parametrize("mean", [0.1, 20])
def test_overdispersed_counts_are_reported(rng, mean):
    X = rng.standard_normal((1000, 21))
    means = mean * np.exp(0.5 * X[:, 0])
    ar.select(X, rng.poisson(means), contrast="poisson")
    y = rng.poisson(means * rng.gamma(mean / 4, 4 / mean, 1000))
    with pytest.warns(ar.DispersionWarning, match="'negative_binomial' or 'quasi_poisson'"):
        ar.select(X, y, contrast="poisson")
    assert "dispersion" in ar.select(X, y, contrast="quasi_poisson").summary()


def test_overdispersed_trials_are_reported_and_the_remedy_works(rng):
    X = rng.standard_normal((400, 21))
    shares = 1 / (1 + np.exp(-X[:, 0]))
    ar.select(X, rng.binomial(50, shares), contrast=ar.Binomial(50))
    y = rng.binomial(50, rng.beta(4 * shares, 4 * (1 - shares)))
    with pytest.warns(ar.DispersionWarning, match="weight_kind='precision'"):
        ar.select(X, np.column_stack([y, 50 - y]), contrast="binomial")
    fit = ar.select(X, y, contrast=ar.Binomial(50), weights=np.full(400, 0.1), weight_kind="precision")
    assert_array_equal(fit.support, [0])


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_groups_and_masks_are_read_by_name(rng, kind):
    X = pd.DataFrame(rng.standard_normal((100, 4)), columns=list("abcd"))
    y = 3 * X["a"] + rng.standard_normal(100)
    groups = kind({"b": 1, "c": 1, "d": 2, "a": 2})
    assert_array_equal(ar.select(X, y, groups=groups, penalty=9).support, [0, 3])
    assert_array_equal(ar.select(X, y, force=kind({"c": True, "a": False}), penalty=9).support, [0, 2])
    with pytest.raises(ValueError, match="'e'"):
        ar.select(X, y, groups=kind({"a": 1, "b": 1, "c": 2, "e": 2}))


def test_integer_names_are_names_unless_that_is_ambiguous(rng):
    X, y = pd.DataFrame(rng.standard_normal((50, 3)), columns=[2, 1, 2020]), rng.standard_normal(50)
    assert_array_equal(ar.select(X, y, force=[2020, 1], penalty=99).support, [1, 2])
    with pytest.raises(ValueError, match="force holds 2, which is ambiguous"):
        ar.select(X, y, force=[2])
    grouped = ar.select(X, y, force=[2020], groups={2020: "g", 2: "g", 1: "h"}, penalty=99)
    assert_array_equal(grouped.support, [0, 2])


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame])
def test_frames_with_factors(table, kind):
    columns, y = table
    X = kind(columns)
    fit = pickle.loads(pickle.dumps(ar.select(X, y, penalty="mbic")))
    assert [fit.names[j] for j in fit.support] == ["dose", "site[north]", "site[west]", "smokes"]
    assert fit.levels["site"] == ("east", "north", "west")
    theirs = sm.OLS.from_formula("y ~ dose + site + smokes", pd.DataFrame(columns).assign(y=y)).fit()
    assert_allclose(fit.predict(X[:2]), theirs.predict()[:2])
    for force in (["ward"], [3], ["ward[c]"], [False, False, False, True, False]):
        assert len(ar.select(X, y, force=force, penalty="mbic").support) == 7
    assert len(ar.select(X, y, groups=[["site", "age"]], penalty="mbic").support) == 5
    with pytest.raises(ValueError, match="'site' holds 'south'"):
        fit.predict(kind(columns | {"site": np.full(300, "south")}))


def test_categories_keep_their_order(table):
    columns, y = table
    X = pd.DataFrame(columns).assign(
        site=lambda own: pd.Categorical(own.site, ["west", "unused", "east", "north"]),
        ward=lambda own: (own.age // 30).astype("category"),
        age=lambda own: pd.cut(own.age, [0, 50, 100]),
    )
    fit = ar.select(X, y, force=["ward"])
    assert list(fit.levels.values()) == [("west", "east", "north"), ("0", "1", "2"), ("(0, 50]", "(50, 100]")]
    assert_allclose(fit.predict(X.astype({"site": object, "ward": float})), fit.predict(X))


def test_many_levels_are_never_dense_and_give_the_same_fit(rng):
    codes = rng.integers(0, 40, (30_000, 6))
    X = pl.DataFrame(codes).cast(pl.String).with_columns(year=2000 + rng.standard_normal(30_000))
    y = rng.poisson(np.exp(codes[:, 1] % 3 / 3 + 0.1 * (X["year"].to_numpy() - 2000)))
    matrix = Design(X).matrix
    assert sparse.issparse(matrix)
    fit = ar.select(X, y, contrast="poisson", force=[0, 2, 3, 4], penalty="bic")
    assert {fit.names[j].partition("[")[0] for j in fit.support} == set(X.columns) - {"column_5"}
    dense = ar.select(matrix[:, fit.support].toarray(), y, contrast="poisson", force=range(196))
    assert_allclose(fit.coef[fit.support], dense.coef, atol=1e-8)
    assert_allclose(fit.standard_errors[fit.support], dense.standard_errors, rtol=1e-7)


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame])
def test_rows_with_gaps_are_refused_or_dropped(table, kind):
    columns, y = table
    columns["site"] = [None, *columns["site"][1:].tolist()]
    columns["ward"] = ["a", "only in a dropped row", *columns["ward"][2:].tolist()]
    columns["dose"][1], y[2] = np.nan, np.nan
    X = kind(columns)
    with pytest.raises(ValueError, match=r"'site' of X has a missing value in row 0.*missing='drop'"):
        ar.select(X, y)
    fit = ar.select(X, y, missing="drop", offset=np.ma.array(np.zeros(300), mask=np.arange(300) == 3))
    assert_array_equal(fit.dropped_rows, [0, 1, 2, 3])
    assert_allclose(fit.coef, ar.select(X[4:], y[4:]).coef)
    assert "left out for missing values: 4" in fit.summary()


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array, np.ndarray.tolist])
def test_trials_follow_dropped_rows(rng, container):
    X, trials = rng.standard_normal((80, 4)), rng.integers(1, 9, 80)
    y = rng.binomial(trials, 1 / (1 + np.exp(-X[:, 0])))
    X[0, 2] = np.nan
    fit = ar.select(container(X), y, contrast=ar.Binomial(trials), missing="drop")
    assert_allclose(fit.coef, ar.select(X[1:], y[1:], contrast=ar.Binomial(trials[1:])).coef)


@pytest.mark.parametrize("contrast", ["binomial", "cox"])
def test_a_tuple_of_columns_follows_dropped_rows(rng, contrast):
    X = rng.standard_normal((80, 4))
    first, second = rng.poisson(5 * np.exp(X[:, 0])) + 1.0, rng.random(80) < 0.8
    first[0] = np.nan
    fit = ar.select(X, (first, second), contrast=contrast, missing="drop", force=[0])
    assert_allclose(fit.coef, ar.select(X[1:], np.c_[first, second][1:], contrast=contrast, force=[0]).coef)


def test_a_missing_level_is_named_in_predict(table):
    columns, y = table
    fit = ar.select(pl.DataFrame(columns), y)
    with pytest.raises(ValueError, match=r"'site\[north\]' in row 0"):
        fit.predict(pl.DataFrame(columns | {"site": [None, *columns["site"][1:].tolist()]}))


def test_the_mask_of_a_dask_response_holds(rng):
    dask, da = pytest.importorskip("dask"), pytest.importorskip("dask.array")
    X = rng.standard_normal((60, 4))
    y = np.ma.masked_greater(np.where(np.arange(60) < 2, 1e9, X[:, 1] + rng.standard_normal(60)), 1e8)
    X[2, 3] = np.nan
    lazy_X, lazy_y = da.from_array(X, (20, 2)), da.from_array(y, 20, asarray=False)
    with pytest.raises(ValueError, match=r"y\[0\] is NaN"):
        ar.select(np.nan_to_num(X), lazy_y)
    pytest.importorskip("distributed")
    before = pickle.dumps(dask.config.config)
    assert_allclose(ar.select(lazy_X, lazy_y, missing="drop").coef, ar.select(X[3:], y[3:]).coef)
    assert dask.config.config == pickle.loads(before)


def test_the_table_and_the_page_keep_names_as_text(rng):
    X = pl.DataFrame({"<b>$x$&": rng.standard_normal(50), "other": rng.standard_normal(50)})
    fit = ar.select(X, 4 * X[:, 0] + rng.standard_normal(50), penalty=9)
    assert fit.table().row(1) == ("<b>$x$&", fit.coef[0], fit.standard_errors[0])
    assert "<td>&lt;b&gt;$x$&amp;</td>" in fit._repr_html_()


@pytest.mark.parametrize("responses", [1, 2])
def test_the_plot_does_not_depend_on_the_units_of_columns(rng, responses):
    X = rng.standard_normal((100, 3))
    y = X[:, :1] - X[:, 1:2] + rng.standard_normal((100, responses))
    first, second = (ar.select(X * units, y).plot().axes[0] for units in (1, [1e-4, 1e4, 1]))
    assert "standardised" in first.get_ylabel()
    assert len(first.lines) > 2
    for ours, theirs in zip(first.lines, second.lines, strict=True):
        assert_allclose(ours.get_ydata(), theirs.get_ydata(), atol=1e-8)
    pyplot.close("all")


def test_progress(capsys):
    data, seen = ar.simulate.regression(100, 300, 3, seed=0), []
    fit = ar.select(data.X, data.y, progress=lambda *best: seen.append(best))
    assert seen[0][0] == 0
    assert seen[-1] == (len(fit.support), pytest.approx(fit.objective))
    assert capsys.readouterr().err == ""
    ar.select(data.X, data.y, progress=True)
    assert f"the best with {len(fit.support)} columns" in capsys.readouterr().err

"""The estimators among scikit-learn's other tools."""

import adaridge as ar
import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from regression_plugins import Probit, Softmax
from scipy import sparse
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def X(rng):
    return rng.standard_normal((300, 5))


def test_as_a_selector_with_names_out(X, rng):
    frame = pd.DataFrame(X * [1, 100, 1, 0.01, 1], columns=list("abcde"))
    y = X[:, 1] + X[:, 3] + rng.standard_normal(300)
    pipeline = make_pipeline(ar.AdaptiveRidgeRegressor("mbic"), LinearRegression())
    pipeline.set_output(transform="pandas").fit(frame, y)
    assert pipeline[-1].feature_names_in_.tolist() == ["b", "d"]
    assert_allclose(pipeline.predict(frame), pipeline[0].predict(frame))


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame])
def test_factors_and_gaps(X, rng, kind):
    site = rng.choice(["a", "b", "c"], 300)
    labels = np.where((site == "c") + X[:, 0] + rng.logistic(size=300) / 3 > 0.5, "yes", "no").tolist()
    frame = kind({"idle": X[:, 1], "site": site, "dose": X[:, 0]})
    model = ar.AdaptiveRidgeClassifier("mbic", missing="drop").fit(frame, [None, *labels[1:]])
    assert model.classes_.tolist() == ["no", "yes"]
    assert model.result_.dropped_rows.tolist() == [0]
    assert model.get_feature_names_out().tolist() == list(model.transform(frame).columns) == ["site", "dose"]
    assert model.score(frame, labels) > 0.8


@pytest.mark.parametrize("contrast", ["binomial", "multinomial", Softmax()], ids=str)
def test_many_classes(X, rng, contrast):
    labels = np.array(["x", "y", "z"])[np.argmax(X[:, :1] * [0, 1, -1] + rng.gumbel(size=(300, 3)), axis=1)]
    model = ar.AdaptiveRidgeClassifier(contrast=contrast).fit(X, labels)
    theirs = LogisticRegression(C=1e12, tol=1e-10).fit(X[:, :1], labels)
    assert_allclose(model.predict_proba(X), theirs.predict_proba(X[:, :1]), atol=1e-6)
    assert_allclose(model.predict_log_proba(X), theirs.predict_log_proba(X[:, :1]), atol=1e-4)
    assert_allclose(model.decision_function(X), X @ model.coef_.T + model.intercept_)
    assert_array_equal(model.predict(X), theirs.predict(X[:, :1]))
    assert model.result_.predictors == ("y", "z")


class Odds(Probit):
    def inverse_link(self, eta):
        return np.exp(eta)


class Shifted(Probit):
    def evaluate(self, y, eta):
        value, gradient, curvature = super().evaluate(y, 3 - eta)
        return value, -gradient, curvature


@pytest.mark.parametrize("contrast", [Probit(), Odds(), Shifted()], ids=str)
def test_a_binary_plugin_is_cut_where_its_classes_are_even(X, rng, contrast):
    y = X[:, 0] + rng.standard_normal(300) > 0
    model, eta = ar.AdaptiveRidgeClassifier(contrast=contrast).fit(X, y), ar.select(X, y, contrast=Probit())
    assert_array_equal(model.predict(X), eta.predict(X) > 0)
    assert_allclose(model.decision_function(X), eta.predict(X), atol=1e-6)
    with pytest.raises(ValueError, match="does not give probabilities"):
        model.predict_proba(X)


@pytest.mark.parametrize("counts", [None, 1])
def test_class_weights_move_the_cut_and_add_no_evidence(rng, counts):
    X = rng.standard_normal((2000, 30))
    y = X[:, 0] + rng.logistic(size=2000) > 4
    model = ar.AdaptiveRidgeClassifier("mbic", class_weight="balanced").fit(X, y, sample_weight=counts)
    theirs = LogisticRegression(C=1e12, tol=1e-10, class_weight="balanced").fit(X[:, :1], y)
    assert_array_equal(model.get_support(indices=True), [0])
    assert_allclose(model.predict_proba(X), theirs.predict_proba(X[:, :1]), atol=1e-6)


def test_nested_parameters_in_a_grid_search(X, rng):
    y, given = X[:, 0] + rng.standard_normal(300), ar.Quantile(0.3)
    for contrast in (given, "quantile"):
        grid = {"contrast__level": [0.05, 0.5], "penalty__c": [1]}
        search = GridSearchCV(ar.AdaptiveRidgeRegressor("mbic", contrast=contrast), grid, cv=2).fit(X, y)
        assert search.best_estimator_.get_params()["contrast__level"] == 0.5
    assert given.level == 0.3
    with pytest.raises(ValueError, match="Invalid parameter 'lvl'"):
        ar.AdaptiveRidgeRegressor(contrast=given).set_params(contrast__lvl=0.1)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array, pd.DataFrame, pl.DataFrame])
def test_an_offset_follows_the_rows(X, rng, container):
    y, model = rng.poisson(np.exp(2 + X[:, 0] / 2 + X[:, 4])), ar.AdaptiveRidgeRegressor(contrast="poisson")
    with sklearn.config_context(enable_metadata_routing=True):
        routed = cross_val_score(model, X[:, :4], y, params={"offset": X[:, 4]}, cv=3)
    with pytest.warns(UserWarning, match="scored without one"):
        cross_val_score(model, X[:, :4], y, params={"offset": X[:, 4]}, cv=3)
    assert routed.min() > 0.85
    assert_allclose(cross_val_score(model.set_params(offset_column=4), container(X), y, cv=3), routed)


def test_trials_follow_the_rows(X, rng):
    trials = rng.integers(0, 60, 300)
    y = rng.binomial(trials, 1 / (1 + np.exp(-X[:, 0])))
    model, both = ar.AdaptiveRidgeRegressor(contrast="binomial"), np.column_stack([y, trials - y])
    assert cross_val_score(model, X, both, cv=3).min() > 0.75
    fixed = ar.AdaptiveRidgeRegressor(contrast=ar.Binomial(trials))
    assert fixed.fit(X, y).score(X, y) == pytest.approx(model.fit(X, both).score(X, both))
    with pytest.raises(ValueError, match="two columns: successes and failures"):
        cross_val_score(fixed, X, y, cv=3, error_score="raise")


@pytest.mark.parametrize("weight", [2, 2.0, np.float32(2), np.array(2)], ids=repr)
def test_a_lone_weight_counts_for_each_row(X, weight):
    assert ar.AdaptiveRidgeRegressor().fit(X, X[:, 0] ** 2, sample_weight=weight).result_.n == 600


def test_tags_follow_the_contrast():
    names = ["gaussian", "poisson", "gamma", "huber", "cox", "unknown"]
    tags = [get_tags(ar.AdaptiveRidgeRegressor(contrast=name)).target_tags for name in names]
    assert [own.positive_only for own in tags] == [False, True, True, False, False, False]
    assert not get_tags(ar.AdaptiveRidgeClassifier(contrast=Probit())).classifier_tags.multi_class


@pytest.mark.parametrize("kind", [ar.AdaptiveRidgeRegressor, ar.AdaptiveRidgeClassifier])
def test_a_failed_fit_leaves_no_state(X, kind):
    model = kind().fit(X, np.arange(300) % 2).set_params(method="unknown")
    with pytest.raises(ValueError, match="unknown method"):
        model.fit(X, np.arange(300) % 2)
    with pytest.raises(NotFittedError):
        check_is_fitted(model)

import subprocess
import sys

import adaridge as ar
import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import is_classifier
from sklearn.feature_selection import SelectFromModel
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks


@pytest.mark.filterwarnings("ignore::adaridge.SeparationWarning", "ignore::adaridge.SizeWarning")
@pytest.mark.filterwarnings("ignore:No features were selected", "ignore:the weights are taken as counts")
@parametrize_with_checks([ar.AdaptiveRidgeRegressor(), ar.AdaptiveRidgeClassifier()])
def test_scikit_learns_checks(estimator, check):
    if (
        sklearn.__version__.startswith("1.6.")
        and "weight_equivalence" in str(check)
        and is_classifier(estimator)
    ):
        pytest.skip("this version makes other classes of the weighted rows than of the repeated ones")
    check(estimator)


def test_in_a_pipeline_and_a_grid_search():
    sim = ar.simulate.regression(200, 40, 3, seed=1)
    pipeline = make_pipeline(StandardScaler(), ar.AdaptiveRidgeRegressor())
    search = GridSearchCV(pipeline, {"adaptiveridgeregressor__penalty": [ar.MBIC(), 1e4]}).fit(sim.X, sim.y)
    assert_array_equal(np.flatnonzero(search.best_estimator_[-1].support_), sim.support)


def test_select_from_model_keeps_the_support():
    sim = ar.simulate.regression(200, 6, 3, seed=2)
    X = sim.X * [1, 1e3, 1, 1, 1, 1e-2]
    selector = SelectFromModel(ar.AdaptiveRidgeRegressor("mbic"), threshold=1e-300).fit(X, sim.y)
    assert_array_equal(selector.get_support(indices=True), sim.support)


def test_the_classifier_takes_any_labels():
    sim = ar.simulate.regression(300, 10, 2, contrast="binomial", seed=3)
    model = ar.AdaptiveRidgeClassifier().fit(sim.X, np.where(sim.y == 1, "sick", "healthy"))
    expected = ar.select(sim.X, sim.y, contrast="binomial").predict(sim.X)
    assert_allclose(model.predict_proba(sim.X)[:, 1], expected)
    assert_array_equal(model.predict(sim.X) == "sick", expected > 0.5)


def test_importing_loads_no_heavy_package():
    code = "import sys, adaridge; print({'sklearn', 'matplotlib', 'scipy', 'polars'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

import os
import subprocess
import sys
import traceback
from pathlib import Path
from types import SimpleNamespace

import adaridge as ar
import numpy as np
import pytest
from numpy.testing import assert_allclose
from python_contrasts import PythonPoisson
from scipy import sparse
from sklearn.model_selection import cross_val_score

ROOT = Path(__file__).parents[2]
X, Y = ar.simulate.regression(60, 4, 2, seed=1).X, np.arange(60.0) % 7
CALLS = [
    lambda contrast: ar.select(X, Y, contrast=contrast),
    lambda contrast: ar.segment(Y, contrast=contrast),
    lambda contrast: ar.segment(Y, contrast=contrast, D=ar.Difference(2)),
    lambda contrast: ar.adaptive_ridge(X, Y, 1, contrast=contrast),
]


def offering(*contrasts, hook="adaridge_contrasts"):
    return type("Plugin", (), {hook: ar.hookimpl(lambda self: contrasts)})()


def faulty(change):
    """Least squares, with `change` applied to its terms."""

    def evaluate(self, y, eta):
        return change((eta - y) ** 2, 2 * (eta - y), np.full(len(y), 2.0))

    return type("Faulty", (ar.Contrast,), {"name": "faulty", "evaluate": evaluate})()


def test_a_plugin_registers_at_run_time():
    plugin = offering(PythonPoisson)
    ar.plugin_manager.register(plugin, "mine")
    try:
        sources = {info.name: info.source for info in ar.list_plugins()}
        assert (sources["python_poisson"], sources["poisson"], sources["grid"]) == (
            "mine",
            "built-in",
            "built-in",
        )
        assert isinstance(ar.select(X, Y, contrast="python_poisson").contrast, PythonPoisson)
    finally:
        ar.plugin_manager.unregister(plugin)
    with pytest.raises(ValueError, match=r"unknown contrast 'python_poisson'.*'huber'"):
        ar.select(X, Y, contrast="python_poisson")


@pytest.mark.parametrize(
    ("plugin", "message"),
    [
        (offering(ar.Poisson), "duplicate contrast name 'poisson'.*built-in"),
        (offering(PythonPoisson, PythonPoisson), "duplicate"),
        (offering(PythonPoisson, hook="adaridge_contrast"), "unknown hook 'adaridge_contrast'"),
        (offering(int), "no adaridge.Contrast"),
        (SimpleNamespace, "implements no hook"),
    ],
)
def test_a_refused_plugin_leaves_no_trace(plugin, message):
    before = ar.list_plugins()
    with pytest.raises(ar.PluginError, match=message):
        ar.plugin_manager.register(plugin)
    assert ar.list_plugins() == before
    assert not ar.plugin_manager.is_registered(plugin)


@pytest.mark.parametrize("call", CALLS)
def test_a_plugins_exception_keeps_its_traceback(call):
    def explode(*terms):
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine") as caught:
        call(faulty(explode))
    assert traceback.extract_tb(caught.tb)[-1].name == "explode"


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda value, gradient, curvature: (value.sum(), gradient, curvature), "value of shape"),
        (lambda value, gradient, curvature: (value, gradient), "must return"),
        (lambda value, gradient, curvature: (value, gradient * np.nan, curvature), "gradient.*NaN"),
        (lambda value, gradient, curvature: (value, gradient, -curvature), "negative curvature"),
    ],
)
def test_a_broken_contract_names_the_plugin(change, message, call):
    with pytest.raises(ar.PluginError, match=f"'faulty'.*{message}"):
        call(faulty(change))


@pytest.mark.parametrize("result", [sparse.eye(3), np.full((2, 60), np.nan), None])
def test_a_broken_matrix_is_named(result):
    matrix = type("Bent", (ar.PenaltyMatrix,), {"name": "bent", "build": lambda self, size: result})()
    with pytest.raises((ValueError, TypeError), match="'bent'"):
        ar.segment(Y, D=matrix)
    with pytest.raises(AssertionError, match="'bent'"):
        ar.testing.check_penalty_matrix(matrix)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda value, gradient, curvature: (value, gradient / 2, curvature), "gradient of"),
        (lambda value, gradient, curvature: (value, gradient, curvature / 2), "curvature of"),
        (lambda value, gradient, curvature: (-value, -gradient, -curvature), "negative curvature"),
        (lambda *terms: terms, "does not pickle"),
    ],
)
def test_the_check_finds_faults(change, message):
    with pytest.raises(AssertionError, match=message):
        ar.testing.check_contrast(faulty(change))


def test_estimators_carry_plugins_to_other_processes(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"), prepend=os.pathsep)
    model = ar.AdaptiveRidgeRegressor(contrast=PythonPoisson(), D=ar.Difference())
    assert_allclose(
        cross_val_score(model, X, Y, cv=2, n_jobs=2, error_score="raise"), cross_val_score(model, X, Y, cv=2)
    )


def test_the_example_plugin_installs_and_a_broken_one_only_warns(tmp_path):
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation"]
    subprocess.run([*install, "--target", tmp_path, ROOT / "docs/examples/plugin"], check=True)
    broken = tmp_path / "broken-2.0.dist-info"
    broken.mkdir()
    (broken / "METADATA").write_text("Name: broken\nVersion: 2.0\n")
    (broken / "entry_points.txt").write_text("[adaridge]\nbroken = no_such_module\n")
    code = """
import numpy as np, adaridge as ar
ar.testing.check_contrast("logcosh", strict=True), ar.testing.check_penalty_matrix("ring")
y = np.repeat([9.0, 0, 9], 50) + np.random.default_rng(0).standard_normal(150)
found = ar.segment(y, contrast="logcosh", D="ring")
print(found.breakpoints, found.n_parameters, {p.source for p in ar.list_plugins() if p.name == "ring"})
"""
    path = os.pathsep.join([str(tmp_path), *sys.path])
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True
    )
    assert done.stdout.strip() == "[ 50 100] 2 {'adaridge-example 1.0'}", done.stderr
    assert "PluginWarning: the plugin 'broken' of broken 2.0" in done.stderr


@pytest.mark.parametrize("call", CALLS[:3])
@pytest.mark.parametrize("factor", [-1, 0.5])
def test_a_wrong_gradient_is_refused(factor, call):
    with pytest.raises(ar.PluginError, match="slope"):
        call(
            faulty(
                lambda value, gradient, curvature: (value + 5 * gradient, factor * (gradient + 10), curvature)
            )
        )

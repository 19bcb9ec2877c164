"""Threads, SIMD, signals and forks."""

import os
import subprocess
import sys

import adaridge as ar
import pytest
import signals
from numpy.testing import assert_array_equal


def run(code, **environment):
    """The time limit only turns a hang into a failure."""
    command = [sys.executable, "-c", f"import os, signal, numpy as np, adaridge as ar\n{code}"]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("method", ["refined", "exact"])
def test_threads_do_not_change_a_segmentation(method, rng):
    y = signals.marginal(400_000, 300, rng)
    first, *others = (ar.segment(y, method=method, n_threads=threads) for threads in [1, 1, 2, 5])
    for other in others:
        assert_array_equal(other.breakpoints, first.breakpoints)
        assert other.objective == first.objective


def test_simd_and_scalar_kernels_give_the_same_bits():
    code = """
y = ar.simulate.steps(100_000, 200, seed=1).y
for method in ["refined", "ar", "exact"]:
    for values, weights in [(y, None), (y.astype("f4"), 1 + y % 1)]:
        found = ar.segment(values, weights=weights, method=method)
        print(found.breakpoints.tolist(), found.means.tolist(), found.objective)
for contrast, family in [(name, name) for name in ["gaussian", "binomial", "poisson"]] + [
    ("huber", "gaussian"), ("negative_binomial", "poisson"), ("gamma", "poisson")
]:
    sim = ar.simulate.regression(301, 403, 3, contrast=family, seed=1)
    for X in [sim.X, np.asfortranarray(sim.X, "f4"), (10 * sim.X).astype("i1")]:
        fit = ar.select(X, sim.y + (contrast == "gamma"), contrast=contrast)
        print(fit.coef.tolist(), fit.objective)
"""
    assert run(code) == run(code, ADARIDGE_SIMD="off")


@pytest.mark.parametrize(
    "endless",
    [
        "ar.segment(np.linspace(0, 1, 3_000_000), penalty=1e4, sigma=1, method='exact')",
        "ar.ridge_path(X, X[:, 0], np.ones(20_000), q=1.9, n_threads=2)",
    ],
)
def test_a_signal_stops_a_long_call(endless):
    code = f"""
X = np.random.default_rng(0).standard_normal((1500, 1400))
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 0.5)
try:
    {endless}
except KeyboardInterrupt:
    print("stopped")
"""
    assert run(code) == "stopped"


def test_a_forked_child_can_use_threads():
    code = """
y = ar.simulate.steps(300_000, 5, seed=1).y
before = ar.segment(y, n_threads=2).objective
if os.fork() == 0:
    os._exit(0 if ar.segment(y, n_threads=2).objective == before else 1)
print(os.wait()[1])
"""
    assert run(code) == "0"

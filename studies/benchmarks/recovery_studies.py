"""How often selection is right on dense truths, steep counts and noise, and under bounds."""

import itertools
import math
import warnings

import adaridge as ar
import bounded_optima
import hard_regressions
import numpy as np
from cells import Figure

SHAPES = [
    (1000, 2000),
    (200, 120),
    (200, 1000),
    (400, 800),
    (500, 5000),
    (1000, 300),
    (100, 1000),
    (200, 5000),
]
SHARES = [0.1, 0.3, 0.5, 0.65, 0.8]
SPREADS = [3, 4, 5]
# Columns of noise that any run may select.
STRAYS = 3


def select(X, y, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return ar.select(X, y, n_threads=1, **options)


def row(case, successes, least=None):
    return {
        "case": case,
        "runs": str(len(successes)),
        "% right": Figure(100 * np.mean(successes), least=least),
    }


def is_recovered(n, p, k, seed):
    support = select(*hard_regressions.dense(n, p, k, seed)).support
    return np.sum(support < k) == k and len(support) <= k + max(k / 10, STRAYS)


def reaches_truth(spread, seed):
    X, y = hard_regressions.steep(spread, seed)
    true = select(X[:, :10], y, contrast="poisson", force=np.arange(10)).objective
    return select(X, y, contrast="poisson", penalty="mbic").objective <= true + ar.MBIC()(10, *X.shape) + 1e-2


def recovery(arena):
    seeds = range(100, 100 + arena.size(20))
    for n, p in SHAPES:
        runs = itertools.product([round(share * min(n / 4, p)) for share in SHARES], seeds[:6])
        yield row(f"dense truths, {n:,} x {p:,}", [is_recovered(n, p, *run) for run in runs], 90)
    yield row("100 effects, 200 x 120", [is_recovered(200, 120, 100, seed) for seed in seeds], 90)
    yield row("noise, 80 x 5,000", [is_recovered(80, 5000, 0, seed) for seed in seeds], 95)
    runs = itertools.product(SPREADS, seeds[:10])
    yield row("steep counts, eta's deviation 3 to 5", [reaches_truth(*run) for run in runs], 95)


def is_optimal(contrast, kind, seed):
    X, y, limits = bounded_optima.problem(contrast, kind, seed)
    best = bounded_optima.optimum(X, y, contrast, limits, math.log(len(y)))
    return abs(select(X, y, contrast=contrast, bounds=limits, penalty="bic").objective - best) < 1e-4


def bounds(arena):
    everything = []
    for contrast, seeds in {"gaussian": 40, "binomial": 10, "poisson": 10}.items():
        runs = itertools.product(bounded_optima.KINDS, range(100, 100 + arena.size(seeds)))
        everything += (successes := [is_optimal(contrast, *run) for run in runs])
        yield row(contrast, successes)
    yield row("all", everything, 97)

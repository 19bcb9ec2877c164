"""Orthogonal columns: the dynamics of one coefficient, and the factor 4 of Proposition 1."""

import math

import adaridge as ar
import numpy as np

from paper.studies.weights import weights_of
from paper.trials import repetitions, selections

ESTIMATE = 0.9
SHRINKAGES = (0.3, 0.2, 0.1, 0.05)
POINTS = np.linspace(0.02, 1, 197)


def _dynamics(K):
    """The curve ``x f(x)``, whose crossings of the estimate are the fixed points, and the iterates."""
    run = ar.adaptive_ridge(None, [ESTIMATE], K, history=True, n_threads=1)
    curve = POINTS * (1 + K * weights_of(POINTS))
    return {"K": K, "curve": curve.tolist(), "iterates": run.history[:, 0].tolist()}


def _orthogonalised(data, rng):
    """The same effects, on centred columns with ``X'X = n I``."""
    n = len(data.y)
    X = math.sqrt(n) * np.linalg.qr(data.X - data.X.mean(axis=0))[0]
    return ar.simulate.Regression(X, X @ data.coef + rng.standard_normal(n), data.coef)


def study(runs, seed):
    """The dynamics for each K, and a record for each run and method on a 50 by 15 design."""
    records = []
    for rng in repetitions(runs, seed, "orthogonal"):
        data = _orthogonalised(ar.simulate.paper_correlated(1, 0, rng), rng)
        records += selections(data, ("exact", "ar", "refined"), {}, penalty="bic", sigma=1)
    return {"dynamics": [_dynamics(K) for K in SHRINKAGES], "records": records}

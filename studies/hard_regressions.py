"""Regressions on which a search that moves one column at a time goes astray."""

import numpy as np


def dense(n, p, k, seed):
    """Standard normal columns, of which the first k have effects of 1 or -1, and noise of 1."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    return X, X[:, :k] @ rng.choice([-1.0, 1.0], k) + rng.standard_normal(n)


def steep(spread, seed, n=100, p=1000, k=10):
    """Counts whose log mean has this standard deviation, from equal effects of the first k columns."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    return X, rng.poisson(np.exp(X[:, :k] @ rng.choice([-1.0, 1.0], k) * spread / np.sqrt(k))).astype(float)

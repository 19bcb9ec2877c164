"""Small bounded problems, and their best subsets by SciPy's solvers."""

import itertools
import math

import adaridge as ar
import numpy as np
from scipy import optimize, special

COLUMNS = 12
KINDS = ["signs", "boxes", "mixed"]


def problem(contrast, kind, seed, p=COLUMNS):
    """X, y and bounds that several true coefficients break. The columns are strongly correlated."""
    rng = np.random.default_rng(seed)
    data = ar.simulate.regression(80, p, 5, rho=rng.choice([0.5, 0.9]), contrast=contrast, seed=rng)
    units, reach = rng.uniform(0.2, 5, p), np.abs(data.coef).max() * rng.uniform(0.2, 1, (2, p))
    if kind == "signs":
        reach = np.array([np.zeros(p), np.full(p, np.inf)])
    elif kind == "mixed":
        reach *= rng.choice([0, 1, np.inf], (2, p))
    return (data.X + 1) * units, data.y, (-reach[0] / units, reach[1] / units)


def least_contrast(X, y, contrast, lower, upper):
    """With a free intercept."""
    A = np.column_stack([np.ones(len(y)), (X - X.mean(axis=0)) / X.std(axis=0)])
    lower, upper = np.append(-np.inf, lower * X.std(axis=0)), np.append(np.inf, upper * X.std(axis=0))
    if contrast == "gaussian":
        cost = optimize.lsq_linear(A, y, (lower, upper), method="bvls", tol=1e-13).cost
        return len(y) * math.log(2 * cost / len(y))

    def loss(beta):
        eta = A @ beta
        if contrast == "binomial":
            return 2 * np.sum(np.logaddexp(0, eta) - y * eta), 2 * (special.expit(eta) - y) @ A
        return 2 * np.sum(np.exp(eta) - y * eta + special.gammaln(y + 1)), 2 * (np.exp(eta) - y) @ A

    options = {"jac": True, "bounds": optimize.Bounds(lower, upper), "tol": 1e-14}
    return optimize.minimize(loss, np.zeros(len(lower)), method="L-BFGS-B", **options).fun


def optimum(X, y, contrast, bounds, price):
    """The lowest criterion of all subsets. None fits better than one that holds it, which spares most."""
    lower, upper = bounds
    best = math.inf

    def visit(kept, free):
        nonlocal best
        own = [*kept, *free]
        value = least_contrast(X[:, own], y, contrast, lower[own], upper[own])
        best = min(best, value + price * len(own))
        for place in reversed(range(len(free))):
            if value + price * (len(kept) + place) < best:
                visit([*kept, *free[:place]], free[place + 1 :])

    visit([], list(itertools.compress(range(X.shape[1]), lower < upper)))
    return best

"""How closely the weighted square ``w * beta**2`` imitates ``abs(beta)**q``."""

from itertools import product

import adaridge as ar
import numpy as np

DELTA = 1e-5
NORMS = (1.5, 1, 0.5, 0)
GAMMAS = (1, 2, 3)
# Coefficients, in units of delta.
SIZES = np.linspace(0, 10, 201)


def weights_of(beta, **rule):
    """With no penalty the coefficients are the response itself, so the weights are those of ``beta``."""
    return ar.adaptive_ridge(None, beta, 0, delta=DELTA, n_threads=1, **rule).w


def study(runs, seed):
    """A curve for each q and gamma, in units of ``delta**q``. Nothing in it is random."""
    beta = DELTA * SIZES
    return [
        {"q": q, "gamma": gamma, "curve": (weights_of(beta, q=q, gamma=gamma) * beta**2 / DELTA**q).tolist()}
        for q, gamma in product(NORMS, GAMMAS)
    ]

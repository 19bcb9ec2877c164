"""Logistic regression with ``lam`` a quarter and a fifth of the penalty, against stepwise selection."""

import math

import adaridge as ar

from paper.trials import refitted, repetitions, selections, unscaled_ridge

SCALES = (4, 5)
MODEL = {"contrast": "binomial", "intercept": False}


def study(runs, seed):
    """A record for each run and method. Those of the adaptive ridge carry their scale in their name."""
    records = []
    for rng in repetitions(runs, seed, "logistic"):
        data = ar.simulate.paper_logistic(rng)
        records += selections(data, ("stepwise", "refined"), {}, penalty="bic", **MODEL)
        for scale in SCALES:
            # "ar" divides a binomial penalty by 5, so another scale takes another penalty.
            penalty = 5 * math.log(len(data.y)) / scale
            fit = ar.select(data.X, data.y, method="ar", penalty=penalty, n_threads=1, **MODEL)
            records.append({"method": f"ar/{scale}", **refitted(data, fit.support, **MODEL)})
            records.append({"method": f"unscaled/{scale}", **unscaled_ridge(data, "binomial", scale)})
    return records

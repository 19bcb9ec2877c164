"""The warm-started path of a Poisson regression with 50 columns."""

import adaridge as ar
import numpy as np

from paper.trials import refitted, repetitions, selections

LAMS = np.geomspace(0.01, 100, 60)
MODEL = {"contrast": "poisson", "intercept": False}


def study(runs, seed):
    """The first run's path, and for each run the best BIC on its path beside that of each method."""
    records, example = [], None
    for rng in repetitions(runs, seed, "poisson_path"):
        data = ar.simulate.paper_poisson(seed=rng)
        path = ar.ridge_path(data.X, data.y, LAMS, contrast="poisson", tol=1e-6, n_threads=1)
        supports = {tuple(run.support) for run in path}
        refits = [refitted(data, np.array(support, dtype=int), **MODEL) for support in supports]
        records.append({"method": "path", **min(refits, key=lambda refit: refit["objective"])})
        records += selections(data, ("stepwise", "ar", "refined"), {}, penalty="bic", **MODEL)
        example = example or {"coef": [run.coef.tolist() for run in path], "truth": data.coef.tolist()}
    return {"records": records, "example": example}

"""How much the limit depends on the starting weights, with 100 rows and 100 columns."""

import math

import adaridge as ar
import numpy as np

from paper.studies.weights import DELTA
from paper.trials import refitted, repetitions, selections


def _iterate(data, w0):
    X = (data.X - data.X.mean(axis=0)) / data.X.std(axis=0)
    lam = math.log(len(X)) / 4
    return ar.adaptive_ridge(X, data.y - data.y.mean(), lam, w0=w0, tol=1e-6, history=True, n_threads=1)


def _fates(run):
    """The share of the dropped coefficients that vanish in under 10 steps, and how many ever return."""
    vanished = np.abs(run.history) < DELTA
    return {
        "early": float(vanished[:9].any(axis=0).sum() / vanished[-1].sum()),
        "returned": int((vanished.any(axis=0) & ~vanished[-1]).sum()),
    }


def study(runs, seed):
    """A record for each run and start, and the iterates of the first run whose two limits differ."""
    records, example = [], None
    for rng in repetitions(runs, seed, "convergence"):
        data = ar.simulate.paper_high_dimensional(100, rng)
        starts = {"standard": _iterate(data, None), "disturbed": _iterate(data, rng.uniform(0.5, 1.5, 100))}
        changed = len(np.setxor1d(starts["standard"].support, starts["disturbed"].support))
        for start, run in starts.items():
            refit = refitted(data, run.support, sigma=1)
            records.append({"method": start, "changed": changed, **_fates(run), **refit})
        records += selections(data, ["refined"], {}, penalty="bic", sigma=1)
        if example is None or (changed and not example["changed"]):
            iterates = {start: run.history.tolist() for start, run in starts.items()}
            example = {"changed": changed, "iterates": iterates, "truth": data.coef.tolist()}
    return {"records": records, "example": example}

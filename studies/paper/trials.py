"""What the studies share: seeded repetitions, and the record that each fit leaves."""

import math

import adaridge as ar
import numpy as np
from tqdm import tqdm

# Objectives closer than this are equal: far above rounding, and far below the price of a parameter.
TIE = 1e-6


def repetitions(runs, seed, label):
    """A generator of random numbers for each run. A short study is the start of a longer one."""
    for run in tqdm(range(runs), desc=label, unit="run"):
        yield np.random.default_rng([seed, run])


def record(data, support, objective):
    """The objective of a support, and how it compares with the true one."""
    right = int(np.isin(support, data.support).sum())
    wrong = len(support) - right
    return {
        "objective": objective,
        "power": right / len(data.support),
        "fp": wrong,
        "fdr": wrong / max(len(support), 1),
        "mis": wrong + len(data.support) - right,
    }


def selections(data, methods, setting, **options):
    """A record of `select` for each method, labelled with the setting."""
    for method in methods:
        fit = ar.select(data.X, data.y, method=method, n_threads=1, **options)
        yield {**setting, "method": method, **record(data, fit.support, fit.objective)}


def refitted(data, support, **options):
    """The record of a support that was found elsewhere, with the BIC of its refit."""
    fit = ar.select(data.X, data.y, force=support, max_size=0, n_threads=1, **options)
    return record(data, support, fit.objective + len(support) * math.log(len(data.y)))


def unscaled_ridge(data, contrast, scale):
    """The record of the bare iteration at ``lam = log(n) / scale``, on the columns as they were drawn."""
    lam = math.log(len(data.y)) / scale
    run = ar.adaptive_ridge(data.X, data.y, lam, contrast=contrast, tol=1e-6, n_threads=1)
    return refitted(data, run.support, contrast=contrast, intercept=False)


def column(records, name, **setting):
    """One measure of the records that match the setting, in the order of the runs."""
    values = [row[name] for row in records if setting.items() <= row.items()]
    if not values:
        raise LookupError(f"no record matches {setting}")
    return np.array(values)


def excess(records, method, reference, **setting):
    """How far one method's objective lies above another's in each run."""
    ours, theirs = (column(records, "objective", method=name, **setting) for name in (method, reference))
    return np.where(np.abs(ours - theirs) <= TIE, 0.0, ours - theirs)

"""Poisson regression with 50 and with 500 columns, against stepwise selection."""

from adaridge import simulate

from paper.trials import repetitions, selections, unscaled_ridge

EFFECTS = {50: 10, 500: 25}
METHODS = ("stepwise", "ar", "refined")
MODEL = {"contrast": "poisson", "intercept": False, "penalty": "bic"}


def study(runs, seed):
    """A record for each run, width and method."""
    records = []
    for rng in repetitions(runs, seed, "poisson"):
        for p, k in EFFECTS.items():
            data = simulate.paper_poisson(p, k, rng)
            records += selections(data, METHODS, {"p": p}, **MODEL)
            records.append({"p": p, "method": "unscaled", **unscaled_ridge(data, "poisson", 4)})
    return records

"""Table 1: 15 correlated columns, against all-subset selection by BIC."""

from itertools import product

from adaridge import simulate

from paper.trials import repetitions, selections

SCENARIOS = {1: "compound symmetry", 2: "autoregression"}
CORRELATIONS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
METHODS = ("exact", "ar", "refined")


def study(runs, seed, correlations=CORRELATIONS):
    """A record for each run, scenario, correlation and method, with sigma known and unknown."""
    records = []
    for rng in repetitions(runs, seed, "correlated"):
        for scenario, rho in product(SCENARIOS, correlations):
            data = simulate.paper_correlated(scenario, rho, rng)
            for sigma in (1, None):
                setting = {"scenario": scenario, "rho": rho, "sigma": sigma}
                records += selections(data, METHODS, setting, penalty="bic", sigma=sigma)
    return records

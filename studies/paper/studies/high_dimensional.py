"""Linear regression with 100 rows and up to 10,000 columns, against stepwise selection."""

from adaridge import simulate

from paper.trials import repetitions, selections

WIDTHS = (100, 250, 500, 1000, 2500, 5000, 10_000)
CRITERIA = ("bic", "mbic")
METHODS = ("stepwise", "ar", "refined")


def study(runs, seed, widths=WIDTHS):
    """A record for each run, width, criterion and method."""
    records = []
    for rng in repetitions(runs, seed, "high_dimensional"):
        for p in widths:
            data = simulate.paper_high_dimensional(p, rng)
            for criterion in CRITERIA:
                setting = {"p": p, "criterion": criterion}
                records += selections(data, METHODS, setting, penalty=criterion, sigma=1)
    return records

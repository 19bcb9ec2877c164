import json

import adaridge as ar
import numpy as np
import polars as pl
import pytest


@pytest.mark.parametrize("path", ["trial.csv", "trial.parquet"])
def test_strata_and_late_entry_reach_the_fit(path, run, rng):
    dose, entry, dead = rng.standard_normal(200), rng.integers(0, 3, 200), rng.random(200) < 0.8
    leaving = entry + np.ceil(rng.exponential(4 * np.exp(-dose)))
    site, arm = rng.choice(["a", "b"], 200), rng.integers(0, 3, 200)
    columns = {"in": entry, "out": leaving, "status": np.where(dead, "dead", "alive")}
    table = pl.DataFrame(columns | {"site": site, "arm": arm, "dose": dose})
    (table.write_csv if path.endswith("csv") else table.write_parquet)(path)
    flags = "--response in --response out --response status --strata site --strata arm --json"
    report = json.loads(run("select", path, *flags.split(), "--contrast", "cox:ties=efron").stdout)
    contrast = ar.Cox("efron", 2 * arm + (site == "a"))
    fit = ar.select(dose[:, None], (entry, leaving, dead), contrast=contrast)
    assert report["coefficients"] == {"dose": pytest.approx(fit.coef[0])}
    assert report["objective"] == pytest.approx(fit.objective)
    assert "--contrast cox" in run("select", path, "--response", "out", "--strata", "site").stderr

"""The public regression data sets, with their best known optima."""

import json

import numpy as np
import pandas as pd


def regression(folder, name):
    """X, y, the options of `select`, and the entry of optima.json if there is one."""
    table = pd.read_csv(folder / f"regression/{name}.csv.gz")
    known = json.loads((folder / "regression/optima.json").read_text()).get(name, {})
    y = table.pop(known.get("response", table.columns[0]))
    options = {"contrast": known.get("family", "binomial"), "penalty": known.get("penalty", "auto")}
    if "offset" in known:
        options["offset"] = np.log(table.pop("Holders"))
    if "event" in known:
        y = np.column_stack([y, table.pop(known["event"])])
    return table, y, options, known

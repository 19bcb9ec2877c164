"""One of each thing that users pickle. Run this file to store them as the present version makes them."""

import copyreg
import pickle
from pathlib import Path

import adaridge as ar
import numpy as np
import polars as pl

# Without random numbers, whose streams NumPy may change.
NOISE = np.sin(np.arange(400.0) ** 2)
X = NOISE.reshape(40, 10)
Y = 3 * X[:, 2] + 0.1 * NOISE[:40]
SIGNAL = np.repeat([0, 6], 20) + NOISE[:40]


def results():
    return {
        "steps": ar.segment(SIGNAL),
        "counts": ar.segment(np.repeat([2, 30], 20), contrast="poisson"),
        "kinks": ar.segment(SIGNAL.cumsum(), D=ar.Difference(2)),
        "selection": ar.select(X, Y, penalty=ar.MBIC2(p=50), contrast=ar.Huber(2)),
        "run": ar.adaptive_ridge(X, Y, 1),
        "minimum": ar.minimize(
            lambda b: (b @ b - 6 * b[0], 2 * b - [6, 0], 2 * np.eye(2)), [0, 0], penalty=1
        ),
        "genome": ar.segment_genome({"chr": np.repeat(["1", "X"], [30, 10]), "log2": SIGNAL}),
        "matrix": ar.Stack("identity", ar.Subset([1]), ar.Graph([[0, 2]]), ar.Grid((2, 2))),
    }


if __name__ == "__main__":
    # Frames go as plain lists, so that the file does not depend on the version of polars.
    copyreg.pickle(pl.DataFrame, lambda frame: (pl.DataFrame, (frame.to_dict(as_series=False),)))
    with open(Path(__file__).with_name(f"{ar.__version__}.pickle"), "xb") as file:
        pickle.dump(results(), file, protocol=4)

"""The command on wide tables, as whole processes beside one that only reads the table with polars."""

import subprocess
import sys
import time

import numpy as np
import polars as pl
from cells import Figure

COMMAND = [sys.executable, "-m", "adaridge"]


def seconds(*commands, repeats=3):
    """The best wall time of each command. They take turns, so that a busy spell hits them alike."""

    def once(command):
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - began

    return np.min([[once(command) for command in commands] for _ in range(repeats)], axis=0)


def reading(*paths, **options):
    calls = "; ".join(f"pl.read_csv({str(path)!r}, **{options!r})" for path in paths)
    return [sys.executable, "-c", f"import polars as pl; {calls}"]


def _row(case, command, path, most=None):
    ours, theirs = seconds([*COMMAND, *command], reading(path))
    return {
        "case": case,
        "the command": f"{ours:.2f} s",
        "polars reads it": f"{theirs:.2f} s",
        "ratio": Figure(ours / theirs, most=most),
    }


def tables(arena):
    rng, samples, genes = np.random.default_rng(0), arena.size(5000), arena.size(50_000)
    bins = np.arange(100)
    values = rng.normal(0, 0.2, (100, samples)) + (bins[:, None] > rng.integers(100, size=samples))
    places = pl.DataFrame({"chrom": "chr1", "start": 1000 * bins, "end": 1000 * (bins + 1)})
    path = arena.new_path(".csv")
    places.hstack(pl.DataFrame(values)).write_csv(path, float_precision=4)
    command = ["segment", path, "-o", arena.new_path(".seg")]
    yield _row(f"segment, {samples:,} samples of 100 bins", command, path)

    X, path = rng.normal(size=(100, genes)), arena.new_path(".csv")
    y = X[:, :3].sum(axis=1) + rng.normal(0, 0.5, 100)
    pl.DataFrame(X).with_columns(y=y).write_csv(path, float_precision=4)
    yield _row(f"select, 100 rows of {genes:,} columns", ["select", path, "--response", "y"], path, most=2)

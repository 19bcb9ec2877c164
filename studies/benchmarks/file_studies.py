"""The command on files, as whole processes beside polars, the first release and CNVkit."""

import shutil
import subprocess
import sys
import time

import environments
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


def _row(case, ours, peer, theirs, least=None):
    mine, other = seconds(ours, theirs)
    return {
        "case": case,
        "adaridge": f"{mine:.2f} s",
        "peer": f"{peer}: {other:.2f} s",
        "times as fast": Figure(other / mine, least=least),
    }


def _released(*arguments):
    return ["env", "-u", "PYTHONPATH", environments.interpreter("release"), *arguments]


def _cells(arena, rng):
    samples, bins = arena.size(5000), np.arange(100)
    values = rng.normal(0, 0.2, (100, samples)) + (bins[:, None] > rng.integers(100, size=samples))
    places = pl.DataFrame({"chrom": "chr1", "start": 1000 * bins, "end": 1000 * (bins + 1)})
    places.hstack(pl.DataFrame(values)).write_csv(path := arena.new_path(".csv"), float_precision=4)
    words = ["segment", path, "-o", arena.new_path(".seg")]
    case = f"segment {samples:,} samples of 100 bins"
    yield _row(case, [*COMMAND, *words], "0.1.0", _released(*COMMAND[1:], *words), least=10)


def _expression(arena, rng):
    X, path = rng.normal(size=(100, arena.size(50_000))), arena.new_path(".csv")
    y = X[:, :3].sum(axis=1) + rng.normal(0, 0.5, 100)
    pl.DataFrame(X).with_columns(y=y).write_csv(path, float_precision=4)
    case, command = f"select in 100 rows of {X.shape[1]:,} columns", ["select", path, "--response", "y"]
    yield _row(case, [*COMMAND, *command], "polars reads it", reading(path), least=0.5)


def _depths(arena, rng, chromosomes=20):
    path, rows = arena.new_path(".bedGraph"), arena.size(500_000)
    with open(path, "wb") as file:
        for number in range(1, chromosomes + 1):
            lengths = rng.integers(1, 200, rows)
            depth = rng.poisson(np.repeat(rng.choice([15, 30, 30, 45], 25), rows // 25) * lengths) / lengths
            ends = lengths.cumsum()
            table = pl.DataFrame(
                {"chr": f"chr{number}", "start": ends - lengths, "end": ends, "depth": depth}
            )
            table.write_csv(file, separator="\t", include_header=False, float_precision=2)
    name, read = (
        f"a bedGraph of {chromosomes * rows:,} rows",
        f"import adaridge; adaridge.read_signal({path!r})",
    )
    yield _row(f"read {name}", [sys.executable, "-c", read], "0.1.0", _released("-c", read))
    command = [*COMMAND, "segment", path, "-o", arena.new_path(".seg")]
    yield _row(f"segment {name}", command, "polars reads it", reading(path, separator="\t", has_header=False))


def tables(arena):
    rng = np.random.default_rng(0)
    for case in (_cells, _expression, _depths):
        yield from case(arena, rng)
    if environments.DATA.is_dir() and shutil.which("cnvkit.py"):
        words = ["segment", environments.DATA / "formats/p2-9_2.cnr.gz", "-o", arena.new_path(".cns")]
        yield _row("segment CNVkit's p2-9_2.cnr", [*COMMAND, *words], "CNVkit", ["cnvkit.py", *words])

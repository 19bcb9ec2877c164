"""Accuracy and speed of ``adaridge segment``: python studies/benchmarks/genomics.py [DATA_FOLDER]"""

import shutil
import sys
import tempfile
from pathlib import Path

import adaridge as ar
import numpy as np
import polars as pl
from file_studies import seconds

STUDIES = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(STUDIES))
import labelled  # noqa: E402
import signals  # noqa: E402

SEGMENT = [sys.executable, "-m", "adaridge", "segment"]


def breakpoints(values):
    return ar.segment_genome({"value": values}).segments["start"].to_numpy()[1:]


def simulations(rng, runs=100, n=100_000):
    false = sum(len(breakpoints(signals.autoregressive(n, 0.5, rng))) for _ in range(runs))
    print(f"AR(1), rho 0.5: {false / runs:.2f} breakpoints per {n:,} points")
    hits = 0
    for start in rng.integers(1000, n - 1000, runs):
        y = rng.standard_normal(n)
        y[start : start + 200] += 1
        found = breakpoints(y)
        hits += len(found) == 2 and np.abs(found - [start, start + 200]).max() <= 50
    print(f"1-sigma change of 200 points in {n:,}: both ends within 50 points in {hits} of {runs} runs")


def against_cnvkit(data, folder):
    arguments = [data / "formats/p2-9_2.cnr.gz", "-o", folder / "out.cns"]
    ours, theirs = seconds([*SEGMENT, *arguments], ["cnvkit.py", "segment", *arguments])
    print(f"p2-9_2.cnr.gz: {ours:.2f} s, cnvkit.py segment {theirs:.1f} s, {theirs / ours:.1f} times as fast")


def against_polars(folder, rng, chromosomes=20, rows=500_000):
    path = folder / "depth.bedGraph"
    with path.open("wb") as file:
        for number in range(1, chromosomes + 1):
            lengths = rng.integers(1, 200, rows)
            depth = rng.poisson(np.repeat(rng.choice([15, 30, 30, 45], 25), rows // 25) * lengths) / lengths
            ends = lengths.cumsum()
            table = pl.DataFrame(
                {"chr": f"chr{number}", "start": ends - lengths, "end": ends, "depth": depth}
            )
            table.write_csv(file, separator="\t", include_header=False, float_precision=2)
    reading = f"pl.read_csv({str(path)!r}, separator='\\t', has_header=False)"
    ours, whole, start_up = seconds(
        [*SEGMENT, path, "-o", folder / "out.seg"],
        [sys.executable, "-c", f"import polars as pl; {reading}"],
        [sys.executable, "-c", "import polars as pl"],
        repeats=5,
    )
    print(
        f"bedGraph of {chromosomes * rows:,} rows: {ours:.2f} s; polars reads it in {whole:.2f} s "
        f"(ratio {ours / whole:.1f}), or {whole - start_up:.2f} s without start-up "
        f"({ours / (whole - start_up):.1f})"
    )


def main():
    data = Path(sys.argv[1]) if len(sys.argv) > 1 else STUDIES.parents[1] / "shared" / "data"
    rng = np.random.default_rng(0)
    simulations(rng)
    if data.is_dir():
        print("snijders15: {} of {} breakpoints, and {} others".format(*labelled.snijders15(data)))
        print("profile614chr2: {} of {} labels".format(*labelled.profile614chr2(data)))
    with tempfile.TemporaryDirectory() as folder:
        against_polars(Path(folder), rng)
        if data.is_dir() and shutil.which("cnvkit.py"):
            against_cnvkit(data, Path(folder))
        else:
            print("skipped: the comparison with CNVkit needs the public data, and cnvkit.py on PATH")


if __name__ == "__main__":
    main()

"""Samples of what users pickle.

For a new class, or a new shape of an old one, add a line to SAMPLES and run `python tests/stored/results.py
NAME`. That stores in NAME.pickle the samples that no file holds yet. A stored file is never changed.
"""

import copyreg
import pickle
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import adaridge as ar
import numpy as np
import polars as pl
from adaridge._designs.packed import MappedFile

FOLDER = Path(__file__).parent
# Without random numbers, whose streams NumPy may change.
NOISE = np.sin(np.arange(400.0) ** 2)
X = NOISE.reshape(40, 10)
Y = 3 * X[:, 2] + 0.1 * NOISE[:40]
SIGNAL = np.repeat([0, 6], 20) + NOISE[:40]
COUNTS = np.round(np.exp(2 + X[:, 2]) * (1 + 0.4 * NOISE[40:80]))
CLASSES = X[:, 2] + 0.8 * NOISE[40:80] > 0
TIMES = np.column_stack([np.exp(NOISE[40:80] - 2 * X[:, 2]), np.arange(40) % 5 > 0])
BINS = {"chr": np.repeat(["1", "X"], [30, 10]), "start": np.arange(40) * 100, "end": np.arange(1, 41) * 100}
GENES = {"gene": np.repeat(list("ABCDE"), 8), "depth": 50 + 9 * SIGNAL, "weight": 1 + NOISE[:40] / 2}


def genotypes():
    """Its tables need no files, so the .bed is gone, and its paths are relative."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.bed").write_bytes(bytes([0x6C, 0x1B, 1, 0b100100, 0b111110]))
        Path(folder, "a.bim").write_text("1 rs1 0 10 A C\nX rs2 0 20 G T\n")
        Path(folder, "a.fam").write_text("f a 0 0 1 2.5\nf b 0 0 2 -9\ng c 0 0 0 1\n")
        read = ar.read_plink(Path(folder, "a"), min_maf=0.1)
    read._packed.files = (MappedFile("a.bed", 5),)
    read._bims, read._fam = [replace(read._bims[0], path="a.bim")], replace(read._fam, path="a.fam")
    return read


SAMPLES = {
    "genotypes": genotypes,
    "credible selection": lambda: ar.select(X, Y, credible_level=0.9),
    "mismatch warning": lambda: ar.MismatchWarning("text"),
    "steps": lambda: ar.segment(SIGNAL),
    "counts": lambda: ar.segment(np.repeat([2, 30], 20), contrast="poisson"),
    "kinks": lambda: ar.segment(SIGNAL.cumsum(), D=ar.Difference(2)),
    "joint": lambda: ar.segment(np.column_stack([SIGNAL, NOISE[40:80] - SIGNAL])),
    "image": lambda: ar.segment(SIGNAL.reshape(4, 10), D="grid"),
    "gaps": lambda: ar.segment(np.where(np.arange(40) % 9, SIGNAL, np.nan), weights=GENES["weight"]),
    "fractions": lambda: ar.segment(np.repeat([2, 30], 20), contrast=ar.Binomial(np.arange(40, 80))),
    "segment path": lambda: ar.segment_path(SIGNAL, [10, 1e4]),
    "selection": lambda: ar.select(X, Y, penalty=ar.MBIC2(p=50), contrast=ar.Huber(2)),
    "named selection": lambda: ar.select(pl.DataFrame(X, schema=list("abcdefghij")), Y, force=["a"]),
    "count selection": lambda: ar.select(X, COUNTS, contrast="negative_binomial"),
    "cox selection": lambda: ar.select(X, TIMES, contrast="cox", penalty=12),
    "stratified selection": lambda: ar.select(X, TIMES, contrast=ar.Cox(strata=BINS["chr"]), penalty=12),
    "fused selection": lambda: ar.select(X, Y, D="difference"),
    "several responses": lambda: ar.select(X, np.column_stack([Y, SIGNAL]), missing="drop"),
    "selection path": lambda: ar.select(X, Y).path,
    "summary": lambda: ar.select(X, Y).summary(),
    "regressor": lambda: ar.AdaptiveRidgeRegressor(ar.EBIC(), contrast=ar.Gaussian(0.1)).fit(X, Y),
    "classifier": lambda: ar.AdaptiveRidgeClassifier().fit(X, np.where(CLASSES, "yes", "no")),
    "unfitted": lambda: ar.AdaptiveRidgeRegressor("bic", max_size=3),
    "run": lambda: ar.adaptive_ridge(X, Y, 1),
    "run with history": lambda: ar.adaptive_ridge(X, Y, 1, history=True),
    "minimum": lambda: ar.minimize(
        lambda b: (b @ b - 6 * b[0], 2 * b - [6, 0], 2 * np.eye(2)), [0, 0], penalty=1
    ),
    "genome": lambda: ar.segment_genome({"chr": BINS["chr"], "log2": SIGNAL}),
    "genome with genes": lambda: ar.segment_genome(BINS | GENES | {"log2": SIGNAL / 6}),
    "genome of depths": lambda: ar.segment_genome(BINS | {"depth": GENES["depth"].round()}),
    "cohort": lambda: ar.segment_genome(BINS | {"A": SIGNAL, "B": -SIGNAL}, contrast="huber"),
    "gaussian": lambda: ar.Gaussian(2),
    "gaussian without scale": lambda: ar.Gaussian(),
    "huber": lambda: ar.Huber(2, 0.5),
    "binomial": lambda: ar.Binomial(),
    "trials": lambda: ar.Binomial(np.arange(40, 80)),
    "poisson": lambda: ar.Poisson(),
    "negative binomial": lambda: ar.NegativeBinomial(0.3),
    "gamma": lambda: ar.Gamma(4),
    "student t": lambda: ar.StudentT(3, 0.5),
    "quantile": lambda: ar.Quantile(0.9, 2),
    "tweedie": lambda: ar.Tweedie(1.3, 2),
    "quasi poisson": lambda: ar.QuasiPoisson(2),
    "multinomial": lambda: ar.Multinomial(["a", "b", "c"]),
    "mean variance": lambda: ar.MeanVariance(0.1),
    "cox": lambda: ar.Cox("efron"),
    "criteria": lambda: [ar.AIC(), ar.BIC(), ar.MBIC(3, 70), ar.MBIC2(4), ar.EBIC(0.5, 90)],
    "matrix": lambda: ar.Stack("identity", ar.Subset([1]), ar.Graph([[0, 2]]), ar.Grid((2, 2))),
    "matrices": lambda: [
        ar.Identity(),
        ar.Subset([1]),
        ar.Difference(2),
        ar.Graph([[0, 2]]),
        ar.Grid((2, 2)),
    ],
    "segmentation path": lambda: ar.segment_path(SIGNAL, between=(3, 5000)),
    "drift warning": lambda: ar.DriftWarning("text"),
    "plugin info": lambda: next(info for info in ar.list_plugins() if info.name == "gaussian"),
    "plugin error": lambda: ar.PluginError("text"),
    "warnings": lambda: [
        kind("text")
        for kind in (ar.ConvergenceWarning, ar.PluginWarning, ar.SeparationWarning, ar.SizeWarning)
    ],
    "dispersion warning": lambda: ar.DispersionWarning("text"),
    "simulated signal": lambda: ar.simulate.Signal(SIGNAL, np.repeat([0.0, 6], 20), np.array([20])),
    "simulated regression": lambda: ar.simulate.Regression(X, Y, 3 * np.eye(10)[2]),
}

if __name__ == "__main__":
    (name,) = sys.argv[1:]
    held = {key for path in FOLDER.glob("*.pickle") for key in pickle.loads(path.read_bytes())}
    new = {key: make() for key, make in SAMPLES.items() if key not in held}
    if not new:
        sys.exit("every sample is stored already")
    # Frames go as plain lists, so that the file does not depend on the version of polars.
    copyreg.pickle(pl.DataFrame, lambda frame: (pl.DataFrame, (frame.to_dict(as_series=False),)))
    with open(FOLDER / f"{name}.pickle", "xb") as file:
        pickle.dump(new, file, protocol=4)

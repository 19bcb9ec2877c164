"""Write tumour.cnr, a simulated CNVkit profile with waves, outliers, uneven weights and five events."""

import numpy as np
import polars as pl

BIN = 1_000_000
LENGTHS = [
    249,
    243,
    198,
    191,
    181,
    171,
    159,
    146,
    141,
    136,
    135,
    134,
    115,
    107,
    103,
    90,
    81,
    78,
    59,
    63,
    48,
    51,
    155,
]
# Chromosome, first bin, bin after the last, log2 ratio, and a gene in the first bin.
EVENTS = [
    ("1", 145, 249, 0.58, "-"),
    ("3", 0, 90, -0.7, "-"),
    ("8", 126, 132, 1.8, "MYC"),
    ("9", 21, 23, -2.5, "CDKN2A"),
    ("17", 0, 22, -0.7, "-"),
]

rng = np.random.default_rng(1)
parts = []
for name, length in zip([*map(str, range(1, 23)), "X"], LENGTHS, strict=True):
    bins = np.arange(length)
    weight = rng.uniform(0.5, 1, length)
    log2 = 0.12 * rng.standard_normal(length) / np.sqrt(weight) + 0.04 * np.sin(bins / 5 + rng.uniform(0, 6))
    log2 += (rng.random(length) < 0.004) * rng.normal(0, 1.2, length)
    genes = ["-"] * length
    for chromosome, first, last, level, gene in EVENTS:
        if chromosome == name:
            log2[first:last] += level
            genes[first] = gene
    columns = {
        "start": bins * BIN,
        "end": (bins + 1) * BIN,
        "gene": genes,
        "log2": log2,
        "depth": 60 * 2**log2,
    }
    parts.append(pl.DataFrame({"chromosome": f"chr{name}", **columns, "weight": weight}))
pl.concat(parts).write_csv("tumour.cnr", separator="\t", float_precision=3)

"""Scores on public tumour data, and simulated reads."""

import adaridge as ar
import numpy as np
import polars as pl

# Model-labelled, from a plot of the ratio.
TITAN_STEPS = 1e6 * np.array([60.05, 72.5, 123.2, 148.85, 159.15, 163.1])


def mosaics(data):
    """The H1395 profiles, and their true breakpoints as 0-based rows."""
    table = pl.read_csv(data / "tumours/h1395_mosaics.csv.gz", infer_schema_length=None)
    return table, pl.read_csv(data / "tumours/h1395_truth.csv.gz")


def f1(segments, truth, tolerance=10):
    """Pooled over the samples. A call finds at most one breakpoint."""
    found = calls = 0
    for (sample,), own in truth.group_by("sample"):
        called = segments.filter(sample=sample)["start"].to_numpy()[1:]
        calls += len(called)
        for place in own["breakpoint"]:
            if len(called) and np.abs(called - place).min() <= tolerance:
                called, found = np.delete(called, np.abs(called - place).argmin()), found + 1
    return 2 * found / (calls + truth.height)


def seganndb(data, **options):
    """The labelled regions with a wrong number of breakpoints, and all. Each chromosome is cut alone."""
    probes, labels = (pl.read_csv(data / f"tumours/seganndb_{name}.csv.gz") for name in ("signals", "labels"))
    table = probes.select("log2", sample=pl.col("sequence").cast(pl.String))
    cuts = ar.segment_genome(table, **options).segments.filter(pl.col("start") > 0)
    errors = sum(
        cuts.filter(sample=str(sequence))["start"].is_between(start, end, "left").sum() != changes
        for sequence, start, end, changes in labels.rows()
    )
    return errors, labels.height


def titan(data, **options):
    """Chromosome 2 from its four raw tracks, and how many of the six large steps have a cut within 200 kb."""
    tumour, normal, gc, mappability = (
        data / f"tumours/titan_{name}.wig.gz" for name in ("tumour", "normal", "gc", "map")
    )
    result = ar.segment_genome(ar.read_signal(tumour), normal=normal, covariates=[gc, mappability], **options)
    distances = np.abs(TITAN_STEPS[:, None] - result.segments["start"].to_numpy())
    return result, int((distances.min(axis=1) <= 2e5).sum())


def allele_counts(minor, rng, depth=30, heterozygous=1.0):
    """Reads at sites whose rarer allele has these shares, if they are heterozygous."""
    shares = np.where(rng.random(len(minor)) < heterozygous, minor, 0.002)
    totals = rng.poisson(depth, len(minor))
    alt = rng.binomial(totals, np.where(rng.random(len(minor)) < 0.5, shares, 1 - shares))
    return {"ref_count": totals - alt, "alt_count": alt}


def gc_content(n, rng):
    """With isochores, and with noise from bin to bin."""
    slow = np.interp(np.arange(n), np.arange(0, n + 300, 300), rng.normal(0, 0.04, (n + 599) // 300))
    return (0.42 + slow + rng.normal(0, 0.035, n)).clip(0.2, 0.75).round(3)


def gc_bias(gc, peak=0.46):
    return np.exp(-22 * (gc - peak) ** 2)

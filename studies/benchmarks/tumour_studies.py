"""Tumours with their alleles, a normal and covariates: accuracy, and the speed of the whole command."""

import shutil
import subprocess
import sys

import adaridge as ar
import environments
import numpy as np
import polars as pl
import tumours
from cells import Figure
from file_studies import COMMAND, reading, seconds

DATA = environments.ROOT.parent / "shared" / "data"
CHROMOSOMES = 20
PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)
PSCBS = """
d <- read.delim(commandArgs(TRUE)[1], colClasses = "numeric")
fit <- PSCBS::segmentByPairedPSCBS(2 * 2^d$log2, betaT = d$baf, muN = d$genotype,
                                   chromosome = d$chromosome, x = d$position, tbn = FALSE)
"""


def _finds_loss_of_heterozygosity(rng, sites=10_000, length=200):
    """At 40% purity, the rarer allele of a copy-neutral loss has 30% of the reads."""
    first = rng.integers(1000, sites - 1000)
    minor = np.where((np.arange(sites) >= first) & (np.arange(sites) < first + length), 0.3, 0.5)
    counts = tumours.allele_counts(minor, rng)
    table = {"pos": np.arange(1, sites + 1), "depth": counts["ref_count"] + counts["alt_count"]} | counts
    found = ar.segment_genome(table, baf="alt_count").segments["start"].to_numpy()[1:]
    return len(found) == 2 and np.abs(found - [first, first + length]).max() <= length // 10


def accuracy(arena):
    rng, runs = np.random.default_rng(0), arena.size(100)
    found = sum(_finds_loss_of_heterozygosity(rng) for _ in range(runs))
    yield {
        "check": "a copy-neutral loss over 200 of 10,000 sites, at 30x and 40% purity: runs that find it, %",
        "result": Figure(100 * found / runs, least=95),
    }
    for depth in (10, 100, 1000):
        gc = tumours.gc_content(arena.size(1_000_000), rng)
        table = {"reads": rng.poisson(depth * tumours.gc_bias(gc)), "gc": gc}
        cuts = ar.segment_genome(table, covariates=["gc"]).segments.height - 1
        yield {
            "check": f"a normal with a GC bias and {depth:,} reads a bin: breakpoints in 100,000 bins",
            "result": Figure(cuts * 1e5 / len(gc), most=1),
        }
    if not DATA.is_dir():
        return
    table, truth = tumours.mosaics(DATA)
    for case, own, least in [("with genotypes", table, 0.85), ("without", table.drop("genotype"), 0.83)]:
        score = tumours.f1(ar.segment_genome(own, baf="baf").segments, truth)
        yield {"check": f"H1395 mosaics with allele fractions, {case}: F1", "result": Figure(score, least)}
    result, steps = tumours.titan(DATA)
    yield {"check": "TITAN's chromosome 2: segments", "result": Figure(result.segments.height, most=70)}
    yield {"check": "TITAN's chromosome 2: large steps found", "result": Figure(steps, least=6)}


def _states(n, rng):
    """The copy ratio and the rarer allele's share at 70% purity, for a change every 10,000 points."""
    total, minor = np.array([(2, 1), (2, 1), (1, 0), (3, 1), (2, 0), (4, 2)])[
        rng.integers(6, size=n // 10_000)
    ].T
    copies = 0.6 + 0.7 * total
    return np.repeat(copies / 2, 10_000), np.repeat((0.3 + 0.7 * minor) / copies, 10_000)


def write_genome(arena, rng):
    """The tumour, its normal, GC content and mappability as bedGraph files, and a table of allele counts."""
    n = arena.size(3_000_000)
    (ratio, minor), gc, mappability = _states(n, rng), tumours.gc_content(n, rng), rng.beta(8, 1, n).round(3)
    chromosome, start = np.divmod(np.arange(n), n // CHROMOSOMES)
    bins = pl.DataFrame({"chrom": chromosome + 1, "start": 1000 * start, "end": 1000 * start + 1000})
    bins = bins.with_columns(chrom="chr" + pl.col("chrom").cast(pl.String))
    tracks = [
        rng.poisson(300 * ratio * mappability * tumours.gc_bias(gc, 0.5)),
        rng.poisson(200 * mappability * tumours.gc_bias(gc)),
        gc,
        mappability,
    ]
    paths = [arena.new_path(".bedgraph") for _ in tracks]
    for path, values in zip(paths, tracks, strict=True):
        bins.with_columns(value=values).write_csv(path, separator="\t", include_header=False)
    places = np.sort(rng.choice(1000 * n, 2 * n // 3, replace=False))
    sites = bins[places // 1000].select("chrom", pos=pl.col("start") + places % 1000 + 1)
    paths.append(arena.new_path(".tsv"))
    sites.with_columns(**tumours.allele_counts(minor[places // 1000], rng)).write_csv(
        paths[-1], separator="\t"
    )
    return n, paths


def _write_probes(arena, rng):
    n = arena.size(1_000_000)
    (ratio, minor), genotype = _states(n, rng), rng.choice([0, 0.5, 1], n, p=[0.35, 0.3, 0.35])
    baf = np.where(genotype == 0.5, np.where(rng.random(n) < 0.5, minor, 1 - minor), genotype)
    chromosome, place = np.divmod(np.arange(n), n // CHROMOSOMES)
    columns = {
        "chromosome": chromosome + 1,
        "position": 2000 * place + 1,
        "log2": rng.normal(np.log2(ratio), 0.25),
        "baf": rng.normal(baf, 0.04),
        "genotype": genotype,
    }
    pl.DataFrame(columns).write_csv(path := arena.new_path(".tsv"), separator="\t", float_precision=4)
    return n, path


def _has_pscbs():
    probe = ["Rscript", "-e", "library(PSCBS)"]
    return shutil.which("Rscript") and subprocess.run(probe, capture_output=True).returncode == 0


def speed(arena):
    rng, output = np.random.default_rng(0), ["-o", arena.new_path(".tsv")]
    n, paths = write_genome(arena, rng)
    roles = ["segment", "--normal", "--covariate", "--covariate", "--baf"]
    command = [*COMMAND, *(word for pair in zip(roles, paths, strict=True) for word in pair), *output]
    ours, theirs = seconds(command, reading(*paths, separator="\t"))
    peak = int(subprocess.run([sys.executable, "-c", PEAK, *command], capture_output=True, check=True).stdout)
    yield {
        "case": f"{n:,} bins with a normal, two covariates and {2 * n // 3:,} sites",
        "seconds": Figure(ours, most=max(4 * theirs, 6)),
        "GB": Figure(peak / 1e6, most=2),
        "peer": f"polars reads the files in {theirs:.2f} s",
    }
    n, path = _write_probes(arena, rng)
    (ours,) = seconds([*COMMAND, "segment", path, "--baf", "baf", *output])
    row = {"case": f"{n:,} probes with allele fractions", "seconds": Figure(ours)}
    if _has_pscbs():
        (theirs,) = seconds(["Rscript", "-e", PSCBS.replace("\n ", " "), path], repeats=1)
        row |= {"peer": f"PSCBS takes {theirs:.0f} s", "times as fast": Figure(theirs / ours, least=50)}
    yield row

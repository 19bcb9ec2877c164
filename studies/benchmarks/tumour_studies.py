"""Tumours with their alleles, a normal and covariates: accuracy, and the speed of the whole command."""

import shutil
import subprocess
import sys

import adaridge as ar
import numpy as np
import polars as pl
import signals
import tumours
from cells import Figure
from environments import DATA
from file_studies import COMMAND, reading, seconds

CHROMOSOMES = 20
PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)
# It writes the first position of each segment of each sample.
PSCBS = """
set.seed(1); d <- read.delim(commandArgs(TRUE)[1]);
fits <- lapply(split(d, d$sample), function(own) data.frame(sample = own$sample[1], start = na.omit(
  PSCBS::segmentByPairedPSCBS(2 * 2^own$log2, betaT = own$baf, muN = own$genotype,
    x = as.numeric(own$position), chromosome = own$chromosome, tbn = FALSE)$output$dhStart)));
write.csv(do.call(rbind, fits), commandArgs(TRUE)[2], row.names = FALSE)
"""


def _pscbs(*paths):
    """The command, if PSCBS is installed."""
    probe = ["Rscript", "-e", "library(PSCBS)"]
    found = shutil.which("Rscript") and subprocess.run(probe, capture_output=True).returncode == 0
    return ["Rscript", "-e", " ".join(PSCBS.split()), *paths] if found else None


def _starts(table, **options):
    return ar.segment_genome(table, **options).segments["start"].to_numpy()[1:]


def _finds_faint_change(rng, n=100_000, length=200):
    values, first = rng.standard_normal(n), rng.integers(1000, n - 1000)
    values[first : first + length] += 1
    found = _starts({"value": values})
    return len(found) == 2 and np.abs(found - [first, first + length]).max() <= length // 4


def _finds_loss_of_heterozygosity(rng, sites=10_000, length=200):
    """At 40% purity, the rarer allele of a copy-neutral loss has 30% of the reads."""
    first = rng.integers(1000, sites - 1000)
    minor = np.where((np.arange(sites) >= first) & (np.arange(sites) < first + length), 0.3, 0.5)
    counts = tumours.allele_counts(minor, rng)
    table = {"pos": np.arange(1, sites + 1), "depth": counts["ref_count"] + counts["alt_count"]} | counts
    found = _starts(table, baf="alt_count")
    return len(found) == 2 and np.abs(found - [first, first + length]).max() <= length // 10


def _simulated(arena):
    rng, runs = np.random.default_rng(0), arena.size(100)
    cuts = sum(len(_starts({"value": signals.autoregressive(100_000, 0.5, rng)})) for _ in range(runs))
    yield {"check": "AR(1) noise, rho 0.5: breakpoints in 100,000 points", "result": Figure(cuts / runs)}
    yield {
        "check": "a change of 1 sigma over 200 of 100,000 points: runs that find it, %",
        "result": Figure(100 * sum(_finds_faint_change(rng) for _ in range(runs)) / runs),
    }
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


def _mosaics(arena):
    table, truth = tumours.mosaics(DATA)
    for case, own, baf, wanted, least in [
        ("log ratios alone, changes of the total", table, None, truth.filter(total_changes=1), 0.84),
        ("with allele fractions and genotypes", table, "baf", truth, 0.85),
        ("with allele fractions alone", table.drop("genotype"), "baf", truth, 0.83),
    ]:
        score = tumours.f1(ar.segment_genome(own, baf=baf).segments, wanted)
        yield {"check": f"H1395 mosaics, {case}: F1", "result": Figure(score, least)}
    given, found = arena.new_path(".tsv"), arena.new_path(".csv")
    if not arena.quick and (command := _pscbs(given, found)):
        table.with_columns(chromosome=1).write_csv(given, separator="\t")
        subprocess.run(command, check=True, capture_output=True)
        segments = pl.read_csv(found).with_columns(pl.col("start").ceil() - 1)
        yield {
            "check": "H1395 mosaics, PSCBS with genotypes: F1",
            "result": Figure(tumours.f1(segments, truth)),
        }


def accuracy(arena):
    yield from _simulated(arena)
    if not DATA.is_dir():
        return
    yield from _mosaics(arena)
    for least, most in [(None, 115), ("2sd", 85)]:
        errors, labels = tumours.seganndb(DATA, min_jump=least)
        yield {
            "check": f"SegAnnDB, min_jump={least!r}: errors in {labels} labels",
            "result": Figure(errors, most=most),
        }
    for case, baf in [("", None), (" with its alleles", DATA / "tumours/titan_alleles.tsv.gz")]:
        result, steps = tumours.titan(DATA, baf=baf)
        yield {
            "check": f"TITAN's chromosome 2{case}: segments",
            "result": Figure(result.segments.height, most=70),
        }
        yield {"check": f"TITAN's chromosome 2{case}: large steps found", "result": Figure(steps, least=6)}
    result = ar.segment_genome(ar.read_signal(DATA / "tumours/facets_stomach.csv.gz"))
    yield {"check": "FACETS' exome: segments on 23 chromosomes", "result": Figure(result.segments.height)}


def _states(n, rng, length=10_000):
    """The copy ratio and the rarer allele's share at 70% purity, for a state every ``length`` points."""
    total, minor = np.array([(2, 1), (2, 1), (1, 0), (3, 1), (2, 0), (4, 2)])[
        rng.integers(6, size=n // length)
    ].T
    copies = 0.6 + 0.7 * total
    return np.repeat(copies / 2, length), np.repeat((0.3 + 0.7 * minor) / copies, length)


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


def _write_probes(arena, rng, length):
    n = arena.size(1_000_000)
    (ratio, minor), genotype = _states(n, rng, length), rng.choice([0, 0.5, 1], n, p=[0.35, 0.3, 0.35])
    baf = np.where(genotype == 0.5, np.where(rng.random(n) < 0.5, minor, 1 - minor), genotype)
    chromosome, place = np.divmod(np.arange(n), n // CHROMOSOMES)
    columns = {
        "sample": "tumour",
        "chromosome": chromosome + 1,
        "position": 2000 * place + 1,
        "log2": rng.normal(np.log2(ratio), 0.25),
        "baf": rng.normal(baf, 0.04),
        "genotype": genotype,
    }
    pl.DataFrame(columns).write_csv(path := arena.new_path(".tsv"), separator="\t", float_precision=4)
    return n, path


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
    for length in (10_000, 500):
        n, path = _write_probes(arena, rng, length)
        (ours,) = seconds([*COMMAND, "segment", path, "--baf", "baf", *output])
        row = {"case": f"{n:,} probes with allele fractions, in runs of {length:,}", "seconds": Figure(ours)}
        if command := _pscbs(path, arena.new_path(".csv")):
            (theirs,) = seconds(command, repeats=1)
            row |= {"peer": f"PSCBS takes {theirs:.0f} s", "times as fast": Figure(theirs / ours, least=50)}
        yield row

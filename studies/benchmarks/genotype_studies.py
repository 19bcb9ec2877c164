"""Genotypes: the command beside plink2's scan, and credible sets beside SuSiE's.

They need Debian's plink2 and r-cran-susier.
"""

import os
import re
import shutil
import subprocess
import sys
import time
import warnings
from pathlib import Path

import adaridge as ar
import numpy as np
from arena import THREAD_VARIABLES
from cells import Figure, Timing, speed_up

PEOPLE, PLANTED = 10_000, 20
# SuSiE takes a good part of a second for a trait, so it sees only the first of them.
TRAITS, PEER_TRAITS = 1500, 60
# For summary statistics. A panel's people are taken out of the study.
SUMMARY_TRAITS, MISMATCHED_TRAITS, PANEL = 100, 30, 200
LOCUS = (
    "suppressMessages(library(susieR)); data(N3finemapping); X <- N3finemapping$X; a <- commandArgs(TRUE);"
)
EXPORT = "cat(format(packageVersion('susieR'))); writeBin(as.vector(X), a[1])"
SUSIE = """
Y <- matrix(readBin(a[1], "double", 1e7), nrow(X))
for (k in seq_len(ncol(Y))) {
  seconds <- system.time(fit <- suppressMessages(susie(X, Y[, k], L = 10)), gcFirst = FALSE)[["elapsed"]]
  cat(seconds, sapply(fit$sets$cs, function(set) paste(set - 1, collapse = ",")) |> unlist(), "\\n")
}
"""


def limited(threads):
    return os.environ | dict.fromkeys(THREAD_VARIABLES, str(threads))


def anonymous_memory(pid):
    """With that of its children, since Debian's plink2 is a script that starts the program."""
    try:
        held = re.search(r"RssAnon:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())
        children = Path(f"/proc/{pid}/task/{pid}/children")
        others = children.read_text().split() if children.exists() else []
    except OSError:  # it has just ended
        return 0
    return (1024 * int(held[1]) if held else 0) + sum(map(anonymous_memory, others))


def timed(command, threads):
    """The wall time of a whole process, and the peak of its anonymous memory."""
    start, peak = time.perf_counter(), 0
    command = [*map(str, command), "--threads", str(threads)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=limited(threads)) as process:
        while process.poll() is None:
            peak = max(peak, anonymous_memory(process.pid))
            time.sleep(0.005)
    assert process.returncode == 0, command
    return Timing([time.perf_counter() - start], peak)


def plant(prefix, rng):
    """Writes a trait in which each planted SNP explains 1.6% of the variance, and gives their names."""
    genotypes = ar.read_plink(prefix, min_maf=0.05)
    causal = genotypes.filter(snps=rng.choice(genotypes.shape[1], PLANTED, replace=False))
    y = standardised(np.asarray(causal)) @ rng.choice([-0.15, 0.15], PLANTED) + rng.normal(size=PEOPLE)
    genotypes.samples.select(FID="fid", IID="iid").with_columns(y=y).write_csv(
        f"{prefix}.pheno", separator="\t"
    )
    return set(causal.names)


def enlarge(prefix, larger):
    """Ten times the SNPs. In nine copies the people are rotated, which parts them from the trait."""
    calls = np.memmap(f"{prefix}.bed", np.uint8, "r", offset=3).reshape(-1, PEOPLE // 4)
    lines = Path(f"{prefix}.bim").read_text()
    with open(f"{larger}.bed", "wb") as bed, open(f"{larger}.bim", "w") as bim:
        bed.write(b"\x6c\x1b\x01")
        for copy in range(10):
            np.roll(calls, 100 * copy, axis=1).tofile(bed)
            bim.write(lines.replace("snp", f"copy{copy}_") if copy else lines)
    shutil.copy(f"{prefix}.fam", f"{larger}.fam")


def command(arena):
    prefix, larger, chosen = (arena.folder / name for name in ["dummy", "larger", "chosen.tsv"])
    arena.versions["plink2"] = subprocess.check_output(["plink2", "--version"], text=True).split()[1]
    timed(
        ["plink2", "--dummy", PEOPLE, arena.size(200_000), 0.02, "--seed", 1, "--make-bed", "--out", prefix],
        1,
    )
    planted, trait = plant(prefix, np.random.default_rng(0)), ["--pheno", f"{prefix}.pheno"]
    enlarge(prefix, larger)
    os.sync()

    def ours(files, threads, rounds):
        words = ["-m", "adaridge", "select", "--bfile", files, *trait, "-q", "-o", chosen]
        runs = [timed([sys.executable, *words], threads) for _ in range(rounds)]
        names = {line.split("\t")[1] for line in chosen.read_text().splitlines()[1:]}
        timing = Timing([run.seconds[0] for run in runs], max(run.memory for run in runs))
        return timing, Figure(len(planted & names), least=PLANTED), len(names - planted)

    # The interpreter alone outweighs a quarter of a quick run's file.
    share = None if arena.quick else 0.25
    for threads in [1, 2]:
        own, found, others = ours(prefix, threads, 3)
        scan = ["plink2", "--bfile", prefix, *trait, "--glm", "allow-no-covars", "--out", prefix]
        peer, (tenfold, *_) = timed(scan, threads), ours(larger, threads, 1)
        yield {
            "case": f"PLINK files, {threads} thread{'s' * (threads > 1)}",
            "plink2": peer,
            "adaridge": own,
            "speed-up": speed_up(own, peer, 4),
            "planted SNPs found": found,
            "other SNPs": others,
            "memory over the file": Figure(own.memory / os.path.getsize(f"{prefix}.bed"), most=share),
            "ten times the SNPs": tenfold,
            "ratio of times": Figure(tenfold.median / own.median, most=13),
        }


def standardised(values):
    return (values - values.mean(axis=0)) / values.std(axis=0)


def run_r(code, path):
    return subprocess.check_output(["Rscript", "-e", LOCUS + code, path], text=True, env=limited(1))


def locus(arena, count):
    """susieR's 574 people at 1,001 linked SNPs, and traits in which 1 to 3 explain 5 to 10% each."""
    path, rng, traits = arena.new_path(".bin"), np.random.default_rng(0), []
    arena.versions["susieR"] = run_r(EXPORT, path)
    X = standardised(np.fromfile(path).reshape(1001, 574).T)
    for trait in range(count):
        causal = rng.choice(X.shape[1], 1 + trait % 3, replace=False)
        shares = rng.uniform(0.05, 0.1, len(causal))
        signal = X[:, causal] @ (np.sqrt(shares) * rng.choice([-1, 1], len(causal)))
        traits.append((causal, signal + np.sqrt(1 - shares.sum()) * rng.normal(size=len(X))))
    return X, traits


def quality(traits, found, targets=(None, None, None)):
    pairs = [(causal, sets) for (causal, _), sets in zip(traits, found, strict=False)]
    holds = [np.isin(causal, members).any() for causal, sets in pairs for members in sets]
    caught = [any(j in members for members in sets) for causal, sets in pairs for j in causal]
    sizes = [len(members) for _, sets in pairs for members in sets]
    return {
        "traits": len(pairs),
        "sets with a causal SNP": Figure(sum(holds) / max(len(holds), 1), least=targets[0]),
        "causal SNPs in a set": Figure(np.mean(caught), least=targets[1]),
        "mean size": Figure(sum(sizes) / max(len(sizes), 1), most=targets[2]),
    }


def credible(arena):
    X, traits = locus(arena, arena.size(TRAITS))
    path, shared = arena.new_path(".bin"), arena.size(PEER_TRAITS)
    np.array([y for _, y in traits[:shared]]).tofile(path)
    lines = [line.split() for line in run_r(SUSIE, path).splitlines()]
    theirs = [[np.array(members.split(","), int) for members in line[1:]] for line in lines]
    found, seconds = [], []
    for _, y in traits:
        start = time.perf_counter()
        found.append(ar.select(X, y, credible_level=0.95, n_threads=1).credible_sets)
        seconds.append(time.perf_counter() - start)
    peer, own = np.mean([float(line[0]) for line in lines]), np.mean(seconds[:shared])
    yield {"case": "SuSiE", **quality(traits, theirs), "ms a trait": Figure(1e3 * peer)}
    yield {
        "case": "credible sets",
        **quality(traits, found[:shared]),
        "ms a trait": Figure(1e3 * own),
        "speed-up": Figure(peer / own, least=20),
    }
    yield {"case": "credible sets, all traits", **quality(traits, found, (0.94, 0.92, 8))}


def t_statistics(X, y):
    r = standardised(X).T @ standardised(y) / len(y)
    return r * np.sqrt((len(y) - 2) / (1 - r**2))


def summarised(z, R, n):
    """The fit, and whether it warned of a mismatch."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = ar.select_sumstats(z, R, n, credible_level=0.95)
    return fit, any(own.category is ar.MismatchWarning for own in caught)


def sumstats(arena):
    X, traits = locus(arena, arena.size(SUMMARY_TRAITS))
    R, panel, few = np.corrcoef(X.T), np.corrcoef(X[-PANEL:].T), traits[: arena.size(MISMATCHED_TRAITS)]

    def row(case, runs):
        extra = [len(fit.support) - len(causal) for (fit, _), (causal, _) in zip(runs, traits, strict=False)]
        return {
            "case": case,
            **quality(traits, [fit.credible_sets for fit, _ in runs]),
            "most SNPs too many": max(0, *extra),
            "share with a warning": Figure(np.mean([warned for _, warned in runs])),
        }

    runs = [summarised(t_statistics(X, y), R, len(y)) for _, y in traits]
    gaps = [
        fit.objective - ar.select(X, standardised(y)).objective
        for (fit, _), (_, y) in zip(runs, traits, strict=True)
    ]
    same = Figure(np.mean(np.abs(gaps) < 1e-4), least=0.99)
    yield row("in-sample correlations", runs) | {"share with the criterion of select": same}
    runs, named = [], []
    for causal, y in few:
        z = t_statistics(X, y)
        wrong = next(j for j in np.argsort(-np.abs(z)) if j not in causal)
        z[wrong] *= -1
        runs.append(summarised(z, R, len(y)))
        named.append(wrong in runs[-1][0].suspects)
    yield row("one z with the wrong sign", runs) | {"share that names it": Figure(np.mean(named))}
    runs = [summarised(t_statistics(X[:-PANEL], y[:-PANEL]), panel, len(y) - PANEL) for _, y in few]
    yield row(f"correlations of {PANEL} other people", runs)

"""Measure adaridge beside its peers. docs/benchmarks.md gives the method."""

import argparse
import json
import os
import platform
import re
import sys
import time
import traceback
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1]))  # signals, data sets and pages

import accuracy_studies
import cells
import contrast_studies
import environments
import file_studies
import genotype_studies
import loss_studies
import recovery_studies
import report
import scale_studies
import segment_studies
import select_speed_studies
import select_studies
import shape_studies
import tumour_studies
from arena import Arena

STUDIES = {
    "segment": segment_studies.segment,
    "short": segment_studies.short,
    "recursion": segment_studies.recursion,
    "excess": segment_studies.excess_objective,
    "contrasts": contrast_studies.contrasts,
    "optima": contrast_studies.optima,
    "fastcpd": contrast_studies.against_fastcpd,
    "plugins": contrast_studies.plugins,
    "labels": accuracy_studies.labels,
    "intervals": accuracy_studies.intervals,
    "shapes": shape_studies.shapes,
    "select": select_studies.select,
    "criterion": select_studies.criterion,
    "lasso": select_speed_studies.lasso,
    "losses": select_speed_studies.losses,
    "large": select_speed_studies.large,
    "select-release": select_speed_studies.quality,
    "select-growth": select_speed_studies.growth,
    "recovery": recovery_studies.recovery,
    "bounds": recovery_studies.bounds,
    "multinomial": loss_studies.multinomial,
    "factors": loss_studies.factors,
    "best-subsets": loss_studies.best_subsets,
    "best-segments": loss_studies.best_segments,
    "cauchy": loss_studies.cauchy,
    "genotypes": genotype_studies.command,
    "credible": genotype_studies.credible,
    "sumstats": genotype_studies.sumstats,
    "mapped": scale_studies.mapped,
    "wide": scale_studies.wide,
    "growth": scale_studies.growth,
    "tables": file_studies.tables,
    "tumours": tumour_studies.accuracy,
    "genomes": tumour_studies.speed,
}


def machine():
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return (
        f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else 'a processor'} "
        f"({platform.machine()}), {memory / 1e9:.0f} GB, Linux, Python {platform.python_version()}"
    )


def read(path):
    stored = json.loads(path.read_text(), object_hook=cells.from_json) if path.exists() else {}
    return {name: stored[name] for name in STUDIES if name in stored}


def measure(name, quick):
    start = time.perf_counter()
    with Arena(quick) as arena:
        rows = list(STUDIES[name](arena))
    print(f"\n## {name} ({time.perf_counter() - start:.0f} s)\n\n{report.table(rows)}", flush=True)
    return {"rows": rows, "machine": machine(), "versions": arena.versions}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=list(STUDIES), help="studies to run")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="a tenth of the sizes; results are kept apart")
    mode.add_argument("--report", action="store_true", help="rewrite the manual from the stored results")
    options = parser.parse_args()
    environments.FOLDER.mkdir(parents=True, exist_ok=True)
    path = environments.FOLDER / ("quick.json" if options.quick else "results.json")
    if options.report:
        if not path.exists():
            parser.error(f"there are no results in {path} yet")
        return report.rewrite(read(path))
    measured, failed = {}, []
    for name in options.only:
        try:
            measured[name] = measure(name, options.quick)
        except Exception:  # a peer's crash should not cost the other studies
            traceback.print_exc()
            failed.append(name)
        else:
            path.write_text(json.dumps(read(path) | {name: measured[name]}, default=cells.to_json, indent=1))
    print(f"\n{report.verdict(measured)}")
    return f"failed to run: {', '.join(failed)}" if failed else None


if __name__ == "__main__":
    sys.exit(main())

"""Segmentation: speed beside the peers, growth with the length, and distance from the optimum."""

import math

import adaridge as ar
import numpy as np
import signals
from arena import Entry
from cells import Figure, speed_up
from objectives import excess


def given(n):
    return {"penalty": 2 * math.log(n), "sigma": 1}


def segment(arena):
    for n in map(arena.size, [10**6, 10**7]):
        for changes in [10, 100, 1000]:
            y = ar.simulate.steps(n, changes, seed=changes).y
            paths, options = arena.store(y), given(n)
            peer = {"penalty": options["penalty"]}
            entries = {
                "1 thread": Entry("segment", paths, options),
                "FPOP": Entry("fpop", paths, peer),
                "2 threads": Entry("segment", paths, options, threads=2),
                "defaults": Entry("segment", paths),
                "exact": Entry("segment", paths, options | {"method": "exact"}),
                "copy": Entry("copy", paths),
            }
            # ruptures takes time in proportion to the length of the segments as well.
            if n <= 1000 * changes and n <= arena.size(10**6):
                entries["ruptures"] = Entry("kernel_cpd", paths, peer, once=True)
            times, found = arena.race(entries)
            targets = {"1 thread": 10, "2 threads": 16, "exact": 1.5}
            for label in sorted(entries, key=lambda label: label != "FPOP"):
                row = {"case": f"{n:,} points, {changes:,} changes", "run": label, "time": times[label]}
                if label in targets:
                    row["speed-up"] = speed_up(times[label], times["FPOP"], targets[label])
                if label == "defaults":
                    row["over 1 thread"] = Figure(times[label].median / times["1 thread"].median, most=2)
                elif label != "copy":
                    row["excess"] = Figure(excess(y, found[label], found["exact"], options["penalty"]))
                yield row


def short(arena):
    many = np.array([ar.simulate.steps(200, seed % 4, seed=seed).y for seed in range(arena.size(10_000))])
    paths, options = arena.store(many), given(200)
    penalty = options["penalty"]
    times, found = arena.race(
        {
            "adaridge": Entry("segment_each", paths, options),
            "FPOP": Entry("fpop_each", paths, {"penalty": penalty}),
        }
    )
    excesses = [excess(*each, penalty) for each in zip(many, found["adaridge"], found["FPOP"], strict=True)]
    yield {
        "case": f"{len(many):,} signals of 200 points",
        **times,
        "speed-up": speed_up(times["adaridge"], times["FPOP"], 3),
        "mean excess": Figure(np.mean(excesses)),
    }


def recursion(arena):
    for n in map(arena.size, [10**5, 10**6]):
        paths = arena.store(ar.simulate.steps(n, 100, seed=0).y)
        names = {"adaridge": "recursion", "sparse LU": "sparse_lu", "solveh_banded": "banded"}
        times, fitted = arena.race({label: Entry(name, paths, {"lam": 5.0}) for label, name in names.items()})
        for peer in ["sparse LU", "solveh_banded"]:
            yield {
                "case": f"one pass, {n:,} points",
                "run": peer,
                "time": times[peer],
                "adaridge": times["adaridge"],
                "speed-up": speed_up(times["adaridge"], times[peer], 1),
                "largest difference": f"{np.abs(fitted['adaridge'] - fitted[peer]).max():.0e}",
            }


def excess_objective(arena):
    n = arena.size(10**6)
    options = given(n)
    for seed, kind in enumerate(signals.KINDS):
        row = {"signal": kind.__name__.replace("_", " ")}
        for changes in [3, 30, 300, 3000, arena.size(20_000)]:
            y = kind(n, changes, np.random.default_rng([seed, changes]))
            found, optimal = (ar.segment(y, method=m, **options).breakpoints for m in ["refined", "exact"])
            above = excess(y, found, optimal, options["penalty"])
            row[f"{changes:,} changes"] = Figure(above, most=0.5 + 0.002 * changes)
        yield row

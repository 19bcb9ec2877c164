"""Variable selection beside abess and L0Learn: speed, and the criterion that each reaches."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import adaridge as ar
import environments
import numpy as np
import real_data
from arena import Arena, Entry
from cells import Figure, speed_up
from objectives import best_criteria
from threadpoolctl import threadpool_limits

DATA = environments.ROOT.parent / "shared" / "data"
SHAPES = [
    ("gaussian", 500, 5000, 20),
    ("gaussian", 20_000, 500, 30),
    ("binomial", 1000, 5000, 10),
    ("binomial", 20_000, 200, 20),
    ("poisson", 1000, 5000, 10),
    ("poisson", 20_000, 200, 20),
]
WIDE_SEEDS, TALL_SEEDS = 4, 2


def shapes(arena):
    for contrast, n, p, k in SHAPES:
        yield (contrast, arena.size(n), p, k) if n > p else (contrast, n, arena.size(p), k)


def title(contrast, X):
    return f"{contrast} {X.shape[0]:,} x {X.shape[1]:,}"


def entries(paths, contrast, k, criterion, alone=()):
    """With sizes for abess to fit `alone`, the race is not about time, and L0Learn swaps too."""
    thorough = bool(alone)
    peer = {"contrast": contrast, "largest": 2 * k}
    ours = {"contrast": contrast, "penalty": criterion, "order": "F"}
    field = {
        "adaridge": Entry("select", paths, ours, once=thorough),
        "abess": Entry("abess", paths, peer | {"alone": alone}, once=thorough),
    }
    for algorithm in [] if contrast == "poisson" else ["CD", "CDPSI"][: 1 + thorough]:
        options = peer | {"algorithm": algorithm}
        field[f"L0Learn {algorithm}"] = Entry("l0learn", paths, options, once=thorough)
    return field


def timed_problems(arena):
    for contrast, n, p, k in shapes(arena):
        data = ar.simulate.regression(n, p, k, contrast=contrast, seed=0)
        yield title(contrast, data.X), data.X, data.y, contrast, k, "auto"
    if not DATA.is_dir():
        print(f"mice is left out, because {DATA} is missing")
        return
    table, y, options, known = real_data.regression(DATA, "mice")
    X = table.to_numpy(float)[:, : arena.size(table.shape[1])]
    yield title("mice", X), X, y.to_numpy(), options["contrast"], len(known["subset"]), options["penalty"]


def select(arena):
    for case, X, y, contrast, k, criterion in timed_problems(arena):
        paths, tall = arena.store(X, y), len(X) > X.shape[1]
        field = entries(paths, contrast, k, criterion)
        others = {
            "adaridge, C order": Entry("select", paths, field["adaridge"].options | {"order": "C"}),
            "X'X" if tall else "X'y": Entry("gram" if tall else "scores", paths),
        }
        times, supports = arena.race(field | others)
        values = best_criteria(X, y, contrast, criterion, {label: s for label, s in supports.items() if s})
        fastest = min((times[label] for label in field if label != "adaridge"), key=lambda time: time.median)
        for label, time in times.items():
            row = {"case": case, "run": label, "time": time}
            if label.startswith("adaridge"):
                row["speed-up"] = speed_up(time, fastest, (8 if tall else 4) if label in field else None)
            if label in values:
                row["criterion over ours"] = Figure(round(values[label] - values["adaridge"], 4) + 0.0)
            yield row


def criterion(arena):
    """Nothing is timed here, so two races run at once."""
    lane = threading.local()

    def leads(job):
        (contrast, n, p, k), rho, seed = job
        data = ar.simulate.regression(n, p, k, rho=rho, contrast=contrast, seed=seed)
        # On tall data a fit takes abess up to a second, and the true size stands out.
        sizes = range(k - 2, k + 3) if n > p else range(1, 2 * k + 1)
        if not hasattr(lane, "arena"):
            lane.arena = arena.enter_context(Arena(arena.quick, arena.versions))
        _, supports = lane.arena.race(entries(lane.arena.store(data.X, data.y), contrast, k, "auto", sizes))
        values = best_criteria(data.X, data.y, contrast, "auto", supports)
        ours = values.pop("adaridge")
        return {peer: value - ours for peer, value in values.items()}

    cases = list(itertools.product(shapes(arena), [0.5, 0.9]))
    seeds = {case: arena.size(TALL_SEEDS if case[0][1] > case[0][2] else WIDE_SEEDS) for case in cases}
    everything = []
    with threadpool_limits(1), ThreadPoolExecutor(2) as pool:
        pending = {case: pool.map(leads, [(*case, 1 + i) for i in range(seeds[case])]) for case in cases}
        for ((contrast, n, p, _), rho), results in pending.items():
            runs = list(results)
            everything += runs
            yield {"case": f"{contrast} {n:,} x {p:,}, rho {rho}", **tally(runs)}
    yield {"case": "all", **tally(everything, least=95)}


def tally(runs, least=None):
    row = {"runs": str(len(runs))}
    level = [min(run.values()) >= -1e-4 for run in runs]
    row["% at or below every peer"] = Figure(100 * np.mean(level), least=least)
    for peer in ["abess", "L0Learn CD", "L0Learn CDPSI"]:
        leads = np.array([run[peer] for run in runs if peer in run])
        if len(leads):
            lower, higher = np.sum(leads > 1e-4), np.sum(leads < -1e-4)
            row[peer] = f"{lower} / {len(leads) - lower - higher} / {higher}"
    row["worst loss"] = Figure(max(0.0, round(-min(min(run.values()) for run in runs), 4)))
    return row

"""Inputs near the limit of memory, and the cost of ten times the size."""

import adaridge as ar
import numpy as np
from arena import Entry
from cells import Figure
from numpy.lib.format import open_memmap
from scipy import sparse
from segment_studies import given

# Below this, a peak says more about the allocator than about the job.
LEAST_MEMORY = 1e6
EFFECTS = 20
SIGNALS = {
    "steps": lambda n: ar.simulate.steps(n, n // 10_000, seed=0).y,
    "flat": lambda n: ar.simulate.steps(n, 0, seed=0).y,
    "ramp": lambda n: np.linspace(0, 100, n) + ar.simulate.steps(n, 0, seed=0).y,
    "noiseless ramp": lambda n: np.linspace(0, 100, n),
    "noiseless steps": lambda n: ar.simulate.steps(n, n // 10_000, seed=0).mean,
    "a change in 20 points": lambda n: ar.simulate.steps(n, n // 20, jump=3, seed=0).y,
}


def write_steps(path, n):
    """A float32 signal with a change every 100,000 points, written a segment at a time."""
    rng = np.random.default_rng(0)
    y = open_memmap(path, "w+", np.float32, (n,))
    for index, part in enumerate(y.reshape(-1, 100_000)):
        part[:] = rng.standard_normal(len(part), np.float32) + index % 2
    return path


def mapped(arena):
    sizes = {"small": arena.size(10**7), "large": arena.size(3 * 10**8)}
    for run, options in {"penalty and sigma given": given, "defaults": lambda _: {}}.items():
        times, found = arena.race(
            {
                label: Entry("segment", [write_steps(arena.new_path(), n)], options(n), mapped=True)
                for label, n in sizes.items()
            }
        )
        n = sizes["large"]
        each = {label: times[label].median / sizes[label] for label in sizes}
        yield {
            "case": run,
            **{f"{sizes[label]:,} points": times[label] for label in sizes},
            "ratio of times a point": Figure(each["large"] / each["small"], most=1.5),
            "bytes a point": Figure(times["large"].memory / n, most=4),
            "breakpoints": f"{len(found['large']):,} for {n // 100_000 - 1:,} changes",
        }


def genotypes(arena, rng):
    n, p = 5000, arena.size(500_000)
    path = arena.new_path()
    X = open_memmap(path, "w+", np.int8, (n, p))
    frequencies = rng.uniform(0.1, 0.5, p)
    one, two = ((256 * share).astype(np.uint8) for share in [1 - (1 - frequencies) ** 2, frequencies**2])
    for row in X:
        draws = np.frombuffer(rng.bytes(p), np.uint8)
        np.add(draws < one, draws < two, out=row, dtype=np.int8)
    return "int8 genotypes", X, path, X.nbytes, 0.5, 0.25


def sparse_design(arena, rng):
    n, p = arena.size(100_000), arena.size(1_000_000)
    places = rng.integers(n, size=10 * p, dtype=np.int32), rng.integers(p, size=10 * p, dtype=np.int32)
    X = sparse.csc_array((rng.standard_normal(10 * p), places), shape=(n, p))
    size = X.data.nbytes + X.indices.nbytes + X.indptr.nbytes
    return f"sparse, {10 * p:,} non-zeros,", X, *arena.store(X), size, 10, 3


def wide(arena):
    rng = np.random.default_rng(0)
    for build in [genotypes, sparse_design]:
        kind, X, path, size, effect, most = build(arena, rng)
        true = rng.choice(X.shape[1], EFFECTS, replace=False)
        y = X[:, true] @ (effect * rng.choice([-1.0, 1.0], EFFECTS)) + rng.standard_normal(X.shape[0])
        times, found = arena.race({"time": Entry("select", [path, *arena.store(y)], mapped=True)})
        (support,) = found["time"]
        hits = int(np.isin(true, support).sum())
        yield {
            "case": f"{kind} {X.shape[0]:,} x {X.shape[1]:,}",
            "input": f"{size / 1e6:,.0f} MB",
            **times,
            "memory over input": Figure(times["time"].memory / size, most=most),
            "effects found": Figure(hits, least=EFFECTS),
            "other columns": str(len(support) - hits),
        }


def growing_jobs(arena):
    """Each job's title, and its entry as a function of the factor on its size."""
    n = arena.size(10**6)

    def on_signal(name, kind, options):
        return lambda factor: Entry(name, arena.store(SIGNALS[kind](n * factor)), options)

    def on_design(contrast, rows, columns):
        def entry(factor):
            shape = (rows * factor, columns) if rows > columns else (rows, columns * factor)
            data = ar.simulate.regression(*shape, 10, contrast=contrast, seed=0)
            return Entry("select", arena.store(data.X, data.y), {"contrast": contrast, "order": "F"})

        return entry

    for kind in SIGNALS:
        yield f"segment, {n:,} points, {kind}", on_signal("segment", kind, given(n))
    yield f"segment, {n:,} points, defaults", on_signal("segment", "steps", {})
    for method in ["ar", "exact"]:
        options = given(n) | {"method": method}
        yield f"segment, {n:,} points, method {method}", on_signal("segment", "steps", options)
    yield f"one pass, {n:,} points", on_signal("recursion", "steps", {"lam": 5.0})
    long = arena.size(5000)
    for contrast in ["gaussian", "binomial", "poisson"]:
        yield f"select, {contrast}, {2 * long:,} rows of 200", on_design(contrast, 2 * long, 200)
        yield f"select, {contrast}, {long:,} columns of 500", on_design(contrast, 500, long)


def growth(arena):
    for case, entry in growing_jobs(arena):
        times, _ = arena.race({"this size": entry(1), "ten times": entry(10)})
        small, large = times.values()
        yield {
            "case": case,
            **times,
            "ratio of times": Figure(large.median / small.median, most=12),
            "ratio of memory": Figure(large.memory / max(small.memory, LEAST_MEMORY), most=12),
        }

"""Segmentation beyond the plain Gaussian signal: speed beside FPOP and fastcpd, growth, and plugins."""

import math

import adaridge as ar
import numpy as np
import steps
from arena import Entry
from cells import Figure, speed_up
from scale_studies import LEAST_MEMORY

# The signal, and its least speed-up over FPOP on a plain signal of as many values.
CASES = {
    "Gaussian with weights": (steps.weighted, 7),
    "Gaussian with 5% NaN": (steps.gaps, 7),
    "Poisson with an offset": (steps.poisson, 2),
    "Poisson with a mean of 0.3": (steps.rare_counts, 2),
    "binomial": (steps.binomial, 2),
    "negative binomial": (steps.negative_binomial, 1),
    "negative binomial with an offset": (steps.exposed_negative_binomial, 1),
    "quasi-Poisson": (steps.quasi_poisson, 1),
    "gamma": (steps.gamma, 1),
    "Tweedie": (steps.tweedie, 1),
    "Huber": (steps.huber, 1),
    "Student's t": (steps.student, 1),
    "quantile": (steps.quantile, 1),
    "mean and variance": (steps.mean_variance, 1),
    "multinomial, 4 classes": (steps.multinomial, 1),
    "ten joint channels": (steps.joint, 2),
}
BESIDE_EXACT = [
    "Gaussian with weights",
    "Poisson with an offset",
    "Poisson with a mean of 0.3",
    "binomial",
    "negative binomial",
    "Huber",
    "ten joint channels",
]


def _draw(signal, n, changes):
    return signal(steps.alternating(n, changes, changes), np.random.default_rng(changes))


def _fpop(arena, values, changes):
    paths = arena.store(ar.simulate.steps(values, changes, seed=changes).y)
    return Entry("fpop", paths, {"penalty": 2 * math.log(values)})


def contrasts(arena):
    n = arena.size(10**6)
    for case, (signal, target) in CASES.items():
        for changes in [10, arena.size(1000)]:
            y, options = _draw(signal, n, changes)
            paths = arena.store(y)
            entries = {
                "FPOP": _fpop(arena, y.size, changes),
                "1 thread": Entry("segment", paths, options),
                "2 threads": Entry("segment", paths, options, threads=2),
            }
            if changes > 10:
                long, options = _draw(signal, 10 * n, 10 * changes)
                entries["ten times"] = Entry("segment", arena.store(long), options, once=y.ndim > 1)
            times, found = arena.race(entries, most_rounds=5)
            assert np.array_equal(found["1 thread"], found["2 threads"])
            one = times["1 thread"]
            row = {"case": case, "run": f"{changes:,} changes", "FPOP": times["FPOP"], "1 thread": one}
            row["speed-up"] = speed_up(one, times["FPOP"], target)
            row["gain of 2 threads"] = speed_up(times["2 threads"], one, 1.6)
            if large := times.get("ten times"):
                row["ratio of times"] = Figure(large.median / one.median, most=13)
                row["ratio of memory"] = Figure(large.memory / max(one.memory, LEAST_MEMORY), most=13)
            yield row


def _share_found(breakpoints, high, reach=10):
    """F1, where a breakpoint finds a change within ``reach`` points."""
    truth = np.flatnonzero(np.diff(high)) + 1
    if not len(breakpoints):
        return 0.0
    found = (np.abs(truth[:, None] - breakpoints).min(axis=1) <= reach).sum()
    return 2 * min(found, len(breakpoints)) / (len(truth) + len(breakpoints))


def against_fastcpd(arena):
    rng = np.random.default_rng(0)
    cases = {
        "mean": (10**6, "gaussian", rng.normal),
        "meanvariance": (10**6, "mean_variance", lambda high: rng.normal(0, 1 + high)),
        "poisson": (10**5, "poisson", lambda high: rng.poisson(30 + 6 * high).astype(float)),
    }
    for family, (full, contrast, draw) in cases.items():
        n = arena.size(full)
        high = steps.alternating(n, n // 1000, 0)
        paths = arena.store(draw(high))
        times, found = arena.race(
            {
                "adaridge": Entry("segment", paths, {"contrast": contrast}),
                "fastcpd": Entry("fastcpd", paths, {"family": family}, once=family == "poisson"),
            }
        )
        scores = {f"F1 of {name}": Figure(_share_found(own, high)) for name, own in found.items()}
        speed = speed_up(times["adaridge"], times["fastcpd"])
        yield {"case": f"{contrast}, {n:,} points", **times, "speed-up": speed, **scores}


class LogCosh(ar.Contrast):
    name = "log_cosh"

    def evaluate(self, y, eta):
        pull = np.tanh(eta - y)
        return 2 * (np.logaddexp(eta - y, y - eta) - math.log(2)), 2 * pull, 2 * (1 - pull**2)


class Counts(ar.Contrast):
    name = "counts"

    def evaluate(self, y, eta):
        mean = np.exp(eta)
        return 2 * (mean - y * eta), 2 * (mean - y), 2 * mean

    def inverse_link(self, eta):
        return np.exp(eta)


def _passes(kind, y, offset):
    rows = []

    class Counting(kind):
        def evaluate(self, y, eta):
            rows.append(len(y))
            return super().evaluate(y, eta)

    ar.segment(y, contrast=Counting(), offset=offset)
    return sum(rows) / len(y)


def plugins(arena):
    for kind, signal in [(LogCosh, steps.huber), (Counts, steps.poisson)]:
        row = {"plugin": kind.name}
        for changes in [10, arena.size(1000)]:
            y, options = _draw(signal, arena.size(10**6), changes)
            row[f"passes, {changes:,} changes"] = Figure(_passes(kind, y, options.get("offset")), most=30)
        yield row


def optima(arena):
    """The exact search is slow, so the signals are shorter."""
    n = arena.size(10**5)
    for case in BESIDE_EXACT:
        y, options = _draw(CASES[case][0], n, n // 300)
        found = ar.segment(y, **options)
        scale = {"sigma": found.sigma} if y.ndim > 1 else {"sigma": None, "contrast": found.contrast}
        fixed = scale | {"penalty": found.penalty}
        ours, best = (ar.segment(y, method=own, **options | fixed) for own in ["refined", "exact"])
        excess = round((ours.objective - best.objective) / found.penalty, 4) + 0.0
        yield {"case": case, "breakpoints": str(len(best.breakpoints)), "excess": Figure(excess, most=1)}

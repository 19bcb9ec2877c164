"""Kinks and images: speed beside FPOP on as many values, two threads, and ten times the size."""

import math

import adaridge as ar
import numpy as np
from arena import Entry
from cells import Figure, speed_up
from shapes import broken_line, patches


def line(n, spacing, rng):
    return broken_line(n, n // spacing, rng)[0]


def image(n, area, rng):
    return patches(math.isqrt(n), n // area, rng)


# The signal, its points for each feature, D, and the least speed-up over FPOP.
CASES = {
    "a kink in 10,000 points": (line, 10_000, ar.Difference(2), 0.1),
    "a kink in 1,000 points": (line, 1000, ar.Difference(2), 0.1),
    "an image, a patch in 100,000 pixels": (image, 100_000, "grid", 0.03),
    "an image, a patch in 3,000 pixels": (image, 3000, "grid", 0.03),
}


def shapes(arena):
    n, rng = arena.size(10**6), np.random.default_rng(0)
    for case, (signal, spacing, D, target) in CASES.items():
        small, large = (arena.store(rng.normal(signal(size, spacing, rng))) for size in [n, 10 * n])
        plain = arena.store(ar.simulate.steps(n, 100, seed=0).y)
        times, found = arena.race(
            {
                "FPOP": Entry("fpop", plain, {"penalty": 2 * math.log(n)}),
                "1 thread": Entry("segment", small, {"D": D}),
                "2 threads": Entry("segment", small, {"D": D}, threads=2),
                "ten times": Entry("segment", large, {"D": D}, once=True),
            }
        )
        assert np.array_equal(found["1 thread"], found["2 threads"])
        one = times["1 thread"]
        yield {
            "case": case,
            **times,
            "speed-up": speed_up(one, times["FPOP"], target),
            "gain of 2 threads": speed_up(times["2 threads"], one, 1.6),
            "ratio of times": Figure(times["ten times"].median / one.median, most=13),
            "ratio of memory": Figure(times["ten times"].memory / one.memory, most=13),
        }

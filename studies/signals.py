"""Step signals that strain a segmenter in different ways, for tests and benchmarks."""

import numpy as np
from adaridge import simulate
from scipy.signal import lfilter


def spikes(n, changes, rng):
    """Three-point spikes from just detectable to plain."""
    y = rng.standard_normal(n)
    for start in rng.choice(n // 8 - 1, max(changes // 2, 1), replace=False) * 8 + rng.integers(1, 5):
        y[start : start + 3] += rng.uniform(3.5, 7) * rng.choice([-1, 1])
    return y


def marginal(n, changes, rng):
    """Changes that gain about one penalty each. With few of them, they are weak and long."""
    return simulate.steps(n, changes, jump=np.sqrt(3 * np.log(n) * changes / n), seed=rng).y


def levels(n, changes, rng):
    """Independent normal levels, so jumps of every size."""
    lengths = np.diff(simulate.steps(n, changes, seed=rng).breakpoints, prepend=0, append=n)
    return np.repeat(rng.standard_normal(changes + 1), lengths) + rng.standard_normal(n)


def clear(n, changes, rng):
    return simulate.steps(n, changes, seed=rng).y


def heavy_tailed(n, changes, rng):
    return simulate.steps(n, changes, seed=rng).mean + rng.standard_t(4, n) / np.sqrt(2)


KINDS = [clear, levels, marginal, spikes, heavy_tailed]


def autoregressive(n, rho, rng):
    """Change-free AR(1) noise of variance 1."""
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.standard_normal(n))


def per_base_depth(coverage, rng, read_length=150):
    """The depth at each base, where ``coverage`` is its expectation."""
    return np.convolve(rng.poisson(coverage / read_length), np.ones(read_length, int), "same")

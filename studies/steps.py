"""Signals that alternate between two levels, about one standard deviation apart, under each kind of noise.

Each function takes the level of every point, 0 or 1, and gives y and the arguments of `segment`.
"""

import adaridge as ar
import numpy as np


def alternating(n, changes, seed):
    breakpoints = ar.simulate.steps(n, changes, seed=seed).breakpoints
    return np.repeat(np.arange(changes + 1) % 2, np.diff(breakpoints, prepend=0, append=n))


def _given(high):
    return {"sigma": 1, "penalty": 2 * np.log(len(high))}


def _exposure(high, rng):
    return rng.uniform(0.5, 2, len(high))


def _overdispersed(mean, rng):
    return rng.negative_binomial(10, 10 / (10 + mean)).astype(float)


def weighted(high, rng):
    weights = _exposure(high, rng)
    return rng.normal(high, weights**-0.5), _given(high) | {"weights": weights}


def gaps(high, rng):
    return np.where(rng.random(len(high)) < 0.05, np.nan, rng.normal(high)), _given(high)


def poisson(high, rng, low=30, step=6):
    exposure = _exposure(high, rng)
    y = rng.poisson(exposure * (low + step * high)).astype(float)
    return y, {"contrast": "poisson", "offset": np.log(exposure)}


def rare_counts(high, rng):
    return poisson(high, rng, 0.15, 0.2)


def binomial(high, rng):
    trials = rng.poisson(30, len(high)) + 1.0
    return rng.binomial(trials.astype(int), 0.4 + 0.1 * high).astype(float), {"contrast": ar.Binomial(trials)}


def huber(high, rng):
    return high + 0.8 * rng.standard_t(4, len(high)), {"contrast": "huber"}


def student(high, rng):
    return huber(high, rng)[0], {"contrast": ar.StudentT(4)}


def quantile(high, rng):
    return rng.normal(high), {"contrast": ar.Quantile(0.5)}


def gamma(high, rng):
    return rng.gamma(5, 1 + 0.5 * high), {"contrast": "gamma"}


def negative_binomial(high, rng):
    return _overdispersed(30 + 12 * high, rng), {"contrast": "negative_binomial"}


def exposed_negative_binomial(high, rng):
    exposure = _exposure(high, rng)
    y = _overdispersed(exposure * (30 + 12 * high), rng)
    return y, {"contrast": "negative_binomial", "offset": np.log(exposure)}


def quasi_poisson(high, rng):
    return negative_binomial(high, rng)[0], {"contrast": "quasi_poisson"}


def tweedie(high, rng):
    return rng.gamma(rng.poisson(3 + 3 * high)), {"contrast": ar.Tweedie(1.5)}


def mean_variance(high, rng):
    return rng.normal(0, 1 + high), {"contrast": "mean_variance"}


def multinomial(high, rng):
    y = np.where(rng.random(len(high)) < 0.5 * high, 0, rng.integers(4, size=len(high)))
    return y, {"contrast": "multinomial"}


def joint(high, rng):
    return rng.normal(0.4 * high[:, None], size=(len(high), 10)), {}

"""Data that suit each of the robust, dispersed and many-columned contrasts, with faint and plain effects."""

import adaridge as ar
import numpy as np

# Each takes a function that draws a predictor with effects of a given size, and a generator.
NOISES = {
    "t": lambda eta, rng: (level := eta(0.7)) + rng.standard_t(4, len(level)),
    "cauchy": lambda eta, rng: (level := eta(1)) + rng.standard_cauchy(len(level)),
    "claims": lambda eta, rng: rng.gamma(rng.poisson(2 * np.exp(eta(0.4))), 0.5),
    "gamma": lambda eta, rng: rng.gamma(3, np.exp(eta(0.3)) / 3),
    "counts": lambda eta, rng: rng.poisson(rng.gamma(3, np.exp(eta(0.3)))),
    "classes": lambda eta, rng: rng.gumbel([eta(0.7) for _ in range(3)]).argmax(axis=0),
    "responses": lambda eta, rng: rng.normal([eta(0.3) for _ in range(3)]).T,
    "spread": lambda eta, rng: rng.normal(eta(0.4), np.exp(eta(0.25))),
}
CASES = {
    "quantile 0.5": (ar.Quantile(), "t"),
    "quantile 0.9": (ar.Quantile(0.9), "t"),
    "student_t 4": (ar.StudentT(), "t"),
    "student_t 1": (ar.StudentT(1), "cauchy"),
    "tweedie 1.5": (ar.Tweedie(), "claims"),
    "tweedie 3": (ar.Tweedie(3), "gamma"),
    "quasi_poisson": (ar.QuasiPoisson(), "counts"),
    "multinomial": (ar.Multinomial(), "classes"),
    "three responses": (ar.Gaussian(), "responses"),
    "mean_variance": (ar.MeanVariance(), "spread"),
}


def regression(noise, rng, n=80, p=12):
    """Four effects among columns whose neighbours are correlated by 0, 0.5 or 0.8."""
    X, rho = rng.standard_normal((n, p)), rng.choice([0, 0.5, 0.8])
    for j in range(1, p):
        X[:, j] = rho * X[:, j - 1] + np.sqrt(1 - rho**2) * X[:, j]
    active = X[:, rng.choice(p, 4, replace=False)]
    return X, NOISES[noise](lambda size: active @ rng.normal(0, size, 4), rng)


def signal(noise, rng, n):
    """From 2 to 11 changes, anywhere."""
    breakpoints = np.sort(rng.choice(np.arange(1, n), rng.integers(2, 12), replace=False))
    lengths = np.diff(breakpoints, prepend=0, append=n)
    return NOISES[noise](lambda size: rng.normal(0, size, len(lengths)).repeat(lengths), rng)


def reaches_best_subset(contrast, X, y):
    fit = ar.select(X, y, contrast=contrast, penalty="bic")
    return (
        fit.objective < ar.select(X, y, contrast=fit.contrast, penalty="bic", method="exact").objective + 1e-4
    )


def reaches_best_segments(contrast, y):
    found = ar.segment(y, contrast=contrast, clip_outliers=False)
    best = ar.segment(y, contrast=found.contrast, penalty=found.penalty, method="exact")
    return found.objective < best.objective + 1e-4


def finds_effects_in_cauchy_noise(contrast, rng):
    X = rng.standard_normal((200, 40))
    y = 2 * X[:, 3] - 1.5 * X[:, 7] + rng.standard_cauchy(200)
    return ar.select(X, y, contrast=contrast).support.tolist() == [3, 7]


def finds_steps_in_cauchy_noise(contrast, rng):
    found = ar.segment(np.repeat([0, 2, -1, 1], 500) + rng.standard_cauchy(2000), contrast=contrast)
    return found.n_segments == 4 and np.abs(found.breakpoints - [500, 1000, 1500]).max() <= 50

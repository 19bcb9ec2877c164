"""Seeded simulators: the designs of Frommlet and Nuel's paper, and larger ones for benchmarks."""

import math
import os
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from adaridge import _checks
from adaridge._checks import Floats, Indices

__all__ = [
    "Regression",
    "Signal",
    "genotypes",
    "paper_correlated",
    "paper_high_dimensional",
    "paper_logistic",
    "paper_poisson",
    "paper_signal",
    "regression",
    "steps",
]

_Seed: TypeAlias = "int | np.random.Generator | None"


@dataclass(frozen=True, eq=False)
class Signal:
    """A simulated signal.

    Attributes
    ----------
    y, mean : ndarray
        The signal with and without its noise.
    breakpoints : ndarray of int64
        Where the mean changes.
    """

    y: Floats
    mean: Floats
    breakpoints: Indices


@dataclass(frozen=True, eq=False)
class Regression:
    """A simulated regression.

    Attributes
    ----------
    X, y : ndarray
        The design and the response.
    coef : ndarray
        The true coefficients. The true intercept is 0.
    """

    X: NDArray[Any]
    y: Floats
    coef: Floats

    @property
    def support(self) -> Indices:
        """The columns with an effect."""
        return np.flatnonzero(self.coef)


def paper_signal(seed: _Seed = None) -> Signal:
    """Draw the paper's signal: 500 points of unit variance, with changes at 100, 250 and 375.

    Parameters
    ----------
    seed : int or numpy.random.Generator, optional

    Returns
    -------
    Signal
    """
    mean = np.repeat([-0.3, 0.7, 1.5, 0.5], [100, 150, 125, 125])
    return Signal(mean + np.random.default_rng(seed).standard_normal(500), mean, np.array([100, 250, 375]))


def steps(n: int, changes: int, *, jump: float = 1.0, sigma: float = 1.0, seed: _Seed = None) -> Signal:
    """Draw a step signal with changes at random places.

    Parameters
    ----------
    n, changes : int
        The numbers of points and of changes.
    jump : float
        Each change goes up or down by between ``jump`` and ``2 * jump``.
    sigma : float
        The standard deviation of the Gaussian noise.
    seed : int or numpy.random.Generator, optional

    Returns
    -------
    Signal
    """
    if _checks.integer("changes", changes, least=0) >= _checks.integer("n", n):
        raise ValueError(f"changes must be less than n = {n}, but it is {changes}")
    rng = np.random.default_rng(seed)
    breakpoints = np.sort(rng.choice(n - 1, changes, replace=False)) + 1
    jumps = _checks.number("jump", jump) * rng.uniform(1, 2, changes) * rng.choice([-1, 1], changes)
    mean = np.repeat(np.concatenate([[0], np.cumsum(jumps)]), np.diff(breakpoints, prepend=0, append=n))
    return Signal(mean + _checks.number("sigma", sigma) * rng.standard_normal(n), mean, breakpoints)


def regression(
    n: int,
    p: int,
    k: int,
    *,
    rho: float = 0.5,
    contrast: str = "gaussian",
    effect: float | None = None,
    seed: _Seed = None,
) -> Regression:
    """Draw a regression on standard normal columns with autoregressive correlation.

    Parameters
    ----------
    n, p, k : int
        The numbers of rows, of columns and of effects, which are evenly spaced.
    rho : float
        The correlation of neighbouring columns, from 0 to 1.
    contrast : {"gaussian", "binomial", "poisson"}
        The distribution of the response. Gaussian noise has variance 1.
    effect : float, optional
        Coefficients have random signs and lie between half and 1.5 times this. By default it is 1,
        or ``1 / sqrt(k)`` for counts.
    seed : int or numpy.random.Generator, optional

    Returns
    -------
    Regression
    """
    _check_shape(n, p, k)
    rng = np.random.default_rng(seed)
    if effect is None:
        effect = 1 / math.sqrt(max(k, 1)) if contrast == "poisson" else 1.0
    coef = np.zeros(p)
    sizes = _checks.number("effect", effect) * rng.uniform(0.5, 1.5, k)
    coef[((np.arange(k) + 0.5) * p / max(k, 1)).astype(int)] = sizes * rng.choice([-1, 1], k)
    return _respond(rng, _autoregressive(rng, n, p, rho), coef, contrast)


def genotypes(
    n: int,
    p: int,
    k: int,
    *,
    chromosomes: int = 1,
    heritability: float = 0.3,
    missing: float = 0.0,
    contrast: str = "gaussian",
    prefix: str | os.PathLike[str] | None = None,
    seed: _Seed = None,
) -> Regression:
    """Draw linked SNPs of unrelated people, and a trait.

    Parameters
    ----------
    n, p, k : int
        The numbers of people, of SNPs and of causal SNPs, which are common ones at random places.
    chromosomes : int
        The SNPs are shared evenly among this many.
    heritability : float
        The share of a Gaussian trait's variance that the causal SNPs explain, in equal parts.
    missing : float
        The share of calls that the files lack. X has them all.
    contrast : {"gaussian", "binomial", "poisson"}
        The distribution of the trait. All have the same linear predictor, of mean 0.
    prefix : path, optional
        Write a .bed, .bim and .fam for `read_plink`. The .fam holds the trait, a binary one as 1 and 2.
    seed : int or numpy.random.Generator, optional

    Returns
    -------
    Regression
        X counts alleles as int8. Its columns are not centred, so the true intercept is not 0.
    """
    from adaridge._genome.simulation import draw_calls, draw_effects, write_set

    _check_shape(n, p, k)
    rng, share = np.random.default_rng(seed), _checks.number("heritability", heritability, most=0.999)
    chromosome_of = np.arange(p) * min(_checks.integer("chromosomes", chromosomes), p) // p
    absent, X = _checks.number("missing", missing, most=1), draw_calls(rng, n, chromosome_of)
    coef = draw_effects(rng, X, k, share / (1 - share))
    causal = X[:, coef != 0]
    y = _respond(rng, causal - causal.mean(axis=0), coef[coef != 0], contrast).y
    if prefix is not None:
        write_set(
            prefix, X, rng.random(X.shape, np.float32) < absent, chromosome_of, y + (contrast == "binomial")
        )
    return Regression(X, y, coef)


def paper_correlated(scenario: int, rho: float, seed: _Seed = None) -> Regression:
    """Draw one of the paper's linear designs with 50 rows, 15 columns and five effects of 0.5.

    Parameters
    ----------
    scenario : {1, 2}
        In 1, all columns have correlation ``rho``; in 2, neighbours do.
    rho : float
        From 0 to 1.
    seed : int or numpy.random.Generator, optional

    Returns
    -------
    Regression
        With centred columns of variance 1.
    """
    if scenario not in (1, 2):
        raise ValueError(f"scenario must be 1 or 2, not {scenario!r}")
    rng = np.random.default_rng(seed)
    coef = np.zeros(15)
    if scenario == 1:
        shared = math.sqrt(_checks.number("rho", rho, most=1)) * rng.standard_normal((50, 1))
        X = shared + math.sqrt(1 - rho) * rng.standard_normal((50, 15))
        coef[:5] = 0.5
    else:
        X = _autoregressive(rng, 50, 15, rho)
        coef[1::3] = 0.5
    return _respond(rng, (X - X.mean(axis=0)) / X.std(axis=0), coef, "gaussian")


def paper_high_dimensional(p: int, seed: _Seed = None) -> Regression:
    """Draw the paper's wide linear design: 100 rows and 24 normal effects of variance 0.5.

    Parameters
    ----------
    p : int
        The number of independent columns.
    seed : int or numpy.random.Generator, optional

    Returns
    -------
    Regression
    """
    return _independent(100, p, 24, 1.0, math.sqrt(0.5), "gaussian", seed)


def paper_poisson(p: int = 50, k: int = 10, seed: _Seed = None) -> Regression:
    """Draw the paper's Poisson design, with 300 rows.

    Parameters
    ----------
    p, k : int
        The numbers of columns and of effects. The paper uses (50, 10) and (500, 25).
    seed : int or numpy.random.Generator, optional

    Returns
    -------
    Regression
    """
    return _independent(300, p, k, 0.1, 1.5, "poisson", seed)


def paper_logistic(seed: _Seed = None) -> Regression:
    """Draw the paper's logistic design: 300 rows, 50 columns and 10 effects.

    Parameters
    ----------
    seed : int or numpy.random.Generator, optional

    Returns
    -------
    Regression
    """
    return _independent(300, 50, 10, 0.1, 3.5, "binomial", seed)


def _check_shape(n: int, p: int, k: int) -> None:
    _checks.integer("n", n)
    _checks.integer("p", p, least=max(_checks.integer("k", k, least=0), 1))


def _autoregressive(rng: np.random.Generator, n: int, p: int, rho: float) -> Floats:
    fresh = math.sqrt(1 - _checks.number("rho", rho, most=1) ** 2)
    columns = rng.standard_normal((p, n))
    for j in range(1, p):
        columns[j] = rho * columns[j - 1] + fresh * columns[j]
    return np.ascontiguousarray(columns.T)


def _independent(
    n: int, p: int, k: int, spread: float, effect: float, contrast: str, seed: _Seed
) -> Regression:
    _check_shape(n, p, k)
    rng = np.random.default_rng(seed)
    coef = np.concatenate([rng.normal(0, effect, k), np.zeros(p - k)])
    return _respond(rng, rng.normal(0, spread, (n, p)), coef, contrast)


def _respond(rng: np.random.Generator, X: Floats, coef: Floats, contrast: str) -> Regression:
    eta = X @ coef
    match _checks.choice("contrast", contrast, ["gaussian", "binomial", "poisson"]):
        case "gaussian":
            y = eta + rng.standard_normal(len(eta))
        case "binomial":
            y = (rng.logistic(size=len(eta)) < eta).astype(float)
        case _:
            y = np.asarray(rng.poisson(np.exp(eta)), dtype=float)
    return Regression(X, y, coef)

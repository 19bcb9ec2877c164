"""The likelihood of a site's allele fraction, folded at 0.5, at each level of imbalance.

A heterozygous site lies at 0.5 plus or minus the imbalance, with equal chances. Other sites are homozygous
or stray, whatever the level. Sites with the same data form a class, so the work here does not grow with n.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from adaridge import _core
from adaridge._checks import Floats, Indices

# Deeper sites are scaled down to this. Overdispersion leaves them no more to tell.
_DEEPEST = 400
# Folded fractions are rounded to so many steps, far finer than their noise.
_STEPS = 250
# The share of reads that show the other allele in error: at the least, and at homozygous sites.
_LEAST_ERROR, _ERRORS = 0.002, (0.002, 0.01, 0.03)
# Homozygous probes lie this far from 0 or 1, with this noise: from the sharpest arrays to the roughest.
_HOMOZYGOUS_PROBES = ((0, 0.003), (0, 0.01), (0, 0.025), (0, 0.06), (0.03, 0.03), (0.07, 0.04), (0.12, 0.05))
# Mismapped sites and wrong genotypes exist in any data, and one of them must not pay for a segment.
_FEWEST_STRAYS = 0.005
# The noise is learnt from blocks of neighbouring sites, each at a level of its own.
_BLOCK, _MOST_BLOCKS = 64, 300
# An imbalance below this share of a site's noise cannot be told from more noise, and counts as that.
_RESOLVED = 0.6
# Enough for the shares to settle, and to fix the noise to a percent.
_ROUNDS, _EM_STEPS, _GOLDEN_STEPS = 2, 8, 9
_GOLDEN = (math.sqrt(5) - 1) / 2


def imbalance(levels: Floats) -> Floats:
    """The distance from 0.5 at a level from 0 to 1. On this scale, binomial noise is even."""
    return 0.5 * np.sin(0.5 * np.pi * levels)


_MINOR = 0.5 - imbalance(np.linspace(0, 1, _core.NODES))


class Law(Protocol):
    """The chances of some ``codes`` of classes, with one of them in each row."""

    noise_range: tuple[float, float]

    def heterozygous(self, codes: Indices, noise: float) -> Floats:
        """With a column for each level."""

    def others(self, codes: Indices) -> Floats:
        """With a column for each kind of homozygous site, and a last one for strays."""

    def spread(self, codes: Indices, noise: float) -> float:
        """The standard deviation of a usual balanced site."""


class Counts:
    """Beta-binomial counts. The noise is the overdispersion."""

    noise_range = (2e-4, 0.1)

    @staticmethod
    def codes(fractions: Floats, totals: Floats) -> Indices:
        depths = np.minimum(totals, _DEEPEST)
        minor = np.minimum(fractions, 1 - fractions) * depths
        return np.asarray(np.rint(depths * (_DEEPEST + 1) + minor), np.int64)

    @staticmethod
    def _folded(codes: Indices, shares: Floats, noise: float) -> Floats:
        totals, minor = np.divmod(codes, _DEEPEST + 1)

        def rising(first: Floats, step: float) -> Floats:
            terms = np.log(first + step * np.arange(_DEEPEST)[:, None])
            return np.vstack([np.zeros(len(first)), terms.cumsum(axis=0)])

        factorials, major = rising(np.ones(1), 1.0), totals - minor
        shared = (
            factorials[totals] - factorials[minor] - factorials[major] - rising(np.ones(1), noise)[totals]
        )
        rare, common = rising(shares, noise), rising(1 - shares, noise)
        return np.asarray(
            np.exp(shared + np.logaddexp(rare[minor] + common[major], rare[major] + common[minor]))
        )

    def heterozygous(self, codes: Indices, noise: float) -> Floats:
        return self._folded(codes, _LEAST_ERROR + (1 - 2 * _LEAST_ERROR) * _MINOR, noise)

    def others(self, codes: Indices) -> Floats:
        return np.column_stack(
            [self._folded(codes, np.array(_ERRORS), 0.0), 2 / (codes // (_DEEPEST + 1) + 1)]
        )

    def spread(self, codes: Indices, noise: float) -> float:
        return 0.5 * math.sqrt(1 / float(np.median(codes // (_DEEPEST + 1))) + noise)


class Fractions:
    """Gaussian fractions, of which those beyond 0 or 1 count as 0 or 1. The noise is their variance."""

    noise_range = (0.01**2, 0.2**2)

    @staticmethod
    def codes(fractions: Floats) -> Indices:
        return np.asarray(np.rint(2 * _STEPS * np.minimum(fractions, 1 - fractions).clip(0, 0.5)), np.int64)

    @staticmethod
    def _folded(codes: Indices, means: Floats, sigmas: Floats | float) -> Floats:
        places, width = np.arange(_STEPS + 1)[:, None] / (2 * _STEPS), 0.5 / _STEPS
        chances = sum(np.exp(-0.5 * ((own - means) / sigmas) ** 2) for own in (places, 1 - places))
        chances = np.asarray(chances * width / (sigmas * math.sqrt(2 * math.pi)))
        chances[0] = [0.5 * math.erfc(edge) for edge in (means - width / 2) / (sigmas * math.sqrt(2))]
        return np.asarray(chances[codes])

    def heterozygous(self, codes: Indices, noise: float) -> Floats:
        return self._folded(codes, _MINOR, math.sqrt(noise))

    def others(self, codes: Indices) -> Floats:
        homozygous = self._folded(codes, *np.array(_HOMOZYGOUS_PROBES).T)
        return np.column_stack([homozygous, np.full(len(codes), 1 / _STEPS)])

    def spread(self, codes: Indices, noise: float) -> float:
        return math.sqrt(noise)


class Mixture(NamedTuple):
    """``shares`` are those of heterozygous sites, and then of each kind of the others."""

    noise: float
    shares: Floats

    def chances(self, heterozygous: Floats, others: Floats) -> Floats:
        return np.asarray(self.shares[0] * heterozygous + (others @ self.shares[1:])[:, None])


class _Blocks:
    """An even sample of blocks, as the number of sites of each class in each."""

    def __init__(self, law: Law, codes: Indices) -> None:
        size = min(_BLOCK, len(codes))
        count = min(len(codes) // size, _MOST_BLOCKS)
        firsts = np.linspace(0, len(codes) - size, count).astype(int)
        self.law, self.seen = law, codes[(firsts[:, None] + np.arange(size)).ravel()]
        self.codes, classes = np.unique(self.seen, return_inverse=True)
        self.counts = np.zeros((count, len(self.codes)))
        np.add.at(self.counts, (np.repeat(np.arange(count), size), classes), 1)
        self.others = law.others(self.codes)

    def levels(self, chances: Floats, allowed: NDArray[np.bool_]) -> tuple[float, Floats]:
        """The log-likelihood at the best shares of the levels, and each block's chances of each level."""
        logs = self.counts @ np.log(chances)
        top = logs[:, allowed].max(axis=1, keepdims=True)
        likelihoods, prior = np.exp(np.minimum(logs - top, 0)), allowed / allowed.sum()
        for _ in range(_EM_STEPS):
            totals = likelihoods @ prior
            posterior = likelihoods * prior / totals[:, None]
            prior = posterior.mean(axis=0)
        return float(top.sum() + np.log(totals).sum()), posterior

    def with_shares(self, mixture: Mixture, allowed: NDArray[np.bool_]) -> Mixture:
        heterozygous = self.law.heterozygous(self.codes, mixture.noise)
        expected = self.counts.T @ self.levels(mixture.chances(heterozygous, self.others), allowed)[1]
        for _ in range(_EM_STEPS):
            pulls = expected / mixture.chances(heterozygous, self.others)
            shares = mixture.shares * np.append(np.vdot(pulls, heterozygous), pulls.sum(axis=1) @ self.others)
            shares[-1] = max(shares[-1], _FEWEST_STRAYS * shares.sum())
            mixture = Mixture(mixture.noise, shares / shares.sum())
        return mixture

    def with_noise(self, mixture: Mixture, allowed: NDArray[np.bool_]) -> Mixture:
        def fit(log_noise: float) -> float:
            heterozygous = self.law.heterozygous(self.codes, math.exp(log_noise))
            return self.levels(mixture.chances(heterozygous, self.others), allowed)[0]

        near, far = map(math.log, self.law.noise_range)
        best = near + _GOLDEN * (far - near)
        height = fit(best)
        for _ in range(_GOLDEN_STEPS):
            tried = far + _GOLDEN * (near - far)
            if (own := fit(tried)) > height:
                far, best, height = best, tried, own
            else:
                near, far = far, tried
        return Mixture(math.exp(best), mixture.shares)


def learn(law: Law, codes: Indices, all_heterozygous: bool) -> Mixture:
    """The noise and the shares, from the ``codes`` of a sample's sites in their order along the genome."""
    blocks, allowed = _Blocks(law, codes), np.ones(_core.NODES, bool)
    kinds = blocks.others.shape[1] - 1
    homozygous = 0.0 if all_heterozygous else 0.5
    shares = np.array([1 - homozygous - _FEWEST_STRAYS, *[homozygous / kinds] * kinds, _FEWEST_STRAYS])
    mixture = blocks.with_noise(Mixture(0.0, shares), allowed)
    for _ in range(_ROUNDS):
        allowed[1:] = 0.5 - _MINOR[1:] > _RESOLVED * min(law.spread(blocks.seen, mixture.noise), 0.25)
        mixture = blocks.with_noise(blocks.with_shares(mixture, allowed), allowed)
    return mixture

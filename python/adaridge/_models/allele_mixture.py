"""The noise of a sample's alleles, and the shares of its kinds of sites, learnt from the sample itself."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from adaridge import _core
from adaridge._checks import Floats, Indices
from adaridge._models.allele_laws import MINOR, Law, Noise

# Mismapped sites and wrong genotypes exist in any data, and one of them must not pay for a segment.
_FEWEST_STRAYS = 0.005
# The noise is learnt from blocks of neighbouring sites, each at a level of its own.
_BLOCK, _MOST_BLOCKS = 64, 300
# An imbalance below this share of a site's noise cannot be told from more noise, and counts as that.
_RESOLVED = 0.6
# Enough for the shares to settle, and to fix the noise to a percent.
_ROUNDS, _EM_STEPS, _GOLDEN_STEPS = 3, 8, 9
_GOLDEN = (math.sqrt(5) - 1) / 2


class Mixture(NamedTuple):
    """``shares`` are those of heterozygous sites, and then of each kind of the others."""

    noise: Noise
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

    def with_noise(self, mixture: Mixture, allowed: NDArray[np.bool_], part: int) -> Mixture:
        def noise(log: float) -> Noise:
            return (*mixture.noise[:part], math.exp(log), *mixture.noise[part + 1 :])

        def fit(log: float) -> float:
            heterozygous = self.law.heterozygous(self.codes, noise(log))
            return self.levels(mixture.chances(heterozygous, self.others), allowed)[0]

        near, far = map(math.log, self.law.noise_ranges[part])
        best = near + _GOLDEN * (far - near)
        height = fit(best)
        for _ in range(_GOLDEN_STEPS):
            tried = far + _GOLDEN * (near - far)
            if (own := fit(tried)) > height:
                far, best, height = best, tried, own
            else:
                near, far = far, tried
        return Mixture(noise(best), mixture.shares)


def learn(law: Law, codes: Indices, all_heterozygous: bool) -> Mixture:
    """The noise and the shares, from the ``codes`` of a sample's sites in their order along the genome."""
    blocks, allowed = _Blocks(law, codes), np.ones(_core.NODES, bool)
    kinds = blocks.others.shape[1] - 1
    homozygous = 0.0 if all_heterozygous else 0.5
    shares = np.array([1 - homozygous - _FEWEST_STRAYS, *[homozygous / kinds] * kinds, _FEWEST_STRAYS])
    mixture = Mixture(tuple(math.sqrt(low * high) for low, high in law.noise_ranges), shares)
    for turn in range(_ROUNDS):
        # The noise is overrated until each of its parts has had a turn, and would rule out real imbalances.
        if turn >= len(mixture.noise):
            allowed[1:] = 0.5 - MINOR[1:] > _RESOLVED * min(law.spread(blocks.seen, mixture.noise), 0.25)
        mixture = blocks.with_shares(mixture, allowed) if turn else mixture
        for part in reversed(range(len(mixture.noise))):
            mixture = blocks.with_noise(mixture, allowed, part)
    return mixture

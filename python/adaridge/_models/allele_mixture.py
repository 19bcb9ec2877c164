"""The noise of a sample's alleles, and the shares of its kinds of sites, learnt from the sample itself."""

from collections.abc import Sequence
from itertools import product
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
# Enough for the shares to settle, and to fix the noise to a percent or two.
_ROUNDS, _EM_STEPS = 3, 8


class Mixture(NamedTuple):
    """``shares`` are those of heterozygous sites, and then of each kind of the others."""

    noise: Noise
    shares: Floats

    def keenest(self) -> "Mixture":
        """With the noise that is left if it hid the largest imbalance that it can."""
        return Mixture((self.noise[0] / (1 + _RESOLVED**2), *self.noise[1:]), self.shares)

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
        self.others, self.lead = law.others(self.codes), law.leaning * size

    def levels(self, chances: Floats, allowed: NDArray[np.bool_]) -> tuple[float, Floats]:
        """The log-likelihood at the best shares of the levels, and each block's chances of each level."""
        logs = self.counts @ np.log(chances)
        logs[:, 0] += self.lead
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

    def _fit(self, mixture: Mixture, allowed: NDArray[np.bool_]) -> float:
        heterozygous = self.law.heterozygous(self.codes, mixture.noise)
        return self.levels(mixture.chances(heterozygous, self.others), allowed)[0]

    def best(self, mixture: Mixture, grids: Sequence[Floats], allowed: NDArray[np.bool_]) -> Mixture:
        """With the likeliest noise on the grids. Less noise with a slight imbalance makes a second peak."""
        tried = (Mixture(noise, mixture.shares) for noise in product(*(grid.tolist() for grid in grids)))
        return max(tried, key=lambda own: self._fit(own, allowed))


def learn(law: Law, codes: Indices, all_heterozygous: bool) -> Mixture:
    """The noise and the shares, from the ``codes`` of a sample's sites in their order along the genome."""
    blocks, allowed = _Blocks(law, codes), np.ones(_core.NODES, bool)
    kinds = blocks.others.shape[1] - 1
    homozygous = 0.0 if all_heterozygous else 0.5
    shares = np.array([1 - homozygous - _FEWEST_STRAYS, *[homozygous / kinds] * kinds, _FEWEST_STRAYS])
    mixture = Mixture(tuple(float(grid[len(grid) // 2]) for grid in law.grids), shares)
    mixture = blocks.best(blocks.with_shares(mixture, allowed), law.grids, allowed)
    for turn in range(1, _ROUNDS + 1):
        allowed[1:] = 0.5 - MINOR[1:] > _RESOLVED * min(law.spread(blocks.seen, mixture.noise), 0.25)
        pairs = zip(mixture.noise, law.grids, strict=True)
        around = [own * (grid[1] / grid[0]) ** (np.array([0, -1, 1]) / 2**turn) for own, grid in pairs]
        mixture = blocks.best(blocks.with_shares(mixture, allowed), around, allowed)
    return mixture

"""The likelihood of a site's allele fraction, folded at 0.5, at each level of imbalance.

A heterozygous site lies at 0.5 plus or minus the imbalance, with equal chances. Other sites are homozygous
or stray, whatever the level. Sites with the same data form a class, so the work here does not grow with n.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, Protocol, TypeAlias

import numpy as np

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
# Reads favour the reference, and probes one dye, so balance may lie this far from 0.5. Less than the second
# is lost in any noise.
_MOST_BIAS, _LEAST_BIAS = 0.12, 0.01
# It is learnt from blocks of so many sites, if there are so many blocks. Sites nearer to 0 or 1 are left out.
_BLOCK, _FEWEST_BLOCKS, _EDGE = 64, 16, 0.1
_SITES_SEEN = 100_000
# Each allele leads at this share of the sites at least, unless they were mirrored.
_EITHER_SIDE = 0.01
# A bias is the same everywhere, so a tenth of the blocks lie no further from it than so many standard errors.
_ALIKE = 3.0


Noise: TypeAlias = tuple[float, ...]


def imbalance(levels: Floats) -> Floats:
    """The distance from 0.5 at a level from 0 to 1. On this scale, binomial noise is even."""
    return 0.5 * np.sin(0.5 * np.pi * levels)


MINOR = 0.5 - imbalance(np.linspace(0, 1, _core.NODES))


def balance_of(fractions: Floats) -> float:
    """Where a balanced site lies, from the ``fractions`` of a sample in their order along the genome.

    Imbalance favours either allele alike, so it leaves the mean where it is. It is steadiest in quiet blocks.
    """
    seen = fractions[:: len(fractions) // _SITES_SEEN + 1]
    seen = seen[np.abs(seen - 0.5) < 0.5 - _EDGE]
    blocks = seen[: len(seen) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    if len(blocks) < _FEWEST_BLOCKS:
        return 0.5
    blocks = blocks[blocks.std(axis=1) <= np.median(blocks.std(axis=1))]
    means, error = blocks.mean(axis=1) - 0.5, float(blocks.std(axis=1).mean()) / math.sqrt(_BLOCK)
    bias = float(np.median(means))
    plain = max(_LEAST_BIAS, _ALIKE * error / math.sqrt(len(blocks))) < abs(bias) < _MOST_BIAS
    mirrored = min(np.mean(blocks < 0.5), np.mean(blocks > 0.5)) < _EITHER_SIDE
    uneven = np.quantile((bias - means) * np.sign(bias), 0.9) > _ALIKE * error
    return 0.5 + bias if plain and not mirrored and not uneven else 0.5


def _shifted(shares: Floats, balance: float) -> Floats:
    """With their odds multiplied, so that 0.5 becomes ``balance``."""
    return shares * balance / (shares * balance + (1 - shares) * (1 - balance))


class Law(Protocol):
    """The chances of some ``codes`` of classes, with one in each row. The noise may have several parts."""

    # The values that are first tried for each part of the noise, at equal ratios.
    grids: ClassVar[tuple[Floats, ...]]
    # While the noise is learnt, balance has this lead in log-likelihood for each site.
    leaning: ClassVar[float]

    def codes(self, fractions: Floats, totals: Floats | None) -> Indices:
        """The class of each site."""

    def heterozygous(self, codes: Indices, noise: Noise) -> Floats:
        """With a column for each level."""

    def others(self, codes: Indices) -> Floats:
        """With a column for each kind of homozygous site, and a last one for strays."""

    def spread(self, codes: Indices, noise: Noise) -> float:
        """The standard deviation of a usual balanced site."""


@dataclass(frozen=True)
class Counts:
    """Beta-binomial counts. The noise is the overdispersion."""

    balance: float = 0.5
    grids: ClassVar[tuple[Floats, ...]] = (np.geomspace(2e-4, 0.1, 10),)
    leaning: ClassVar[float] = 0.0

    def codes(self, fractions: Floats, totals: Floats | None) -> Indices:
        assert totals is not None
        depths = np.minimum(totals, _DEEPEST)
        # Without a bias, half as many classes will do.
        shares = np.minimum(fractions, 1 - fractions) if self.balance == 0.5 else fractions
        return np.asarray(depths * (_DEEPEST + 1) + np.rint(shares * depths), np.int64)

    def _folded(self, codes: Indices, shares: Floats, noise: float) -> Floats:
        totals, own = np.divmod(codes, _DEEPEST + 1)

        def rising(first: Floats, step: float) -> Floats:
            terms = np.log(first + step * np.arange(totals.max())[:, None])
            return np.vstack([np.zeros(len(first)), terms.cumsum(axis=0)])

        factorials, other = rising(np.ones(1), 1.0), totals - own
        shared = factorials[totals] - factorials[own] - factorials[other] - rising(np.ones(1), noise)[totals]
        rare, common = (
            np.exp(shared + rising(side, noise)[own] + rising(1 - side, noise)[other])
            for side in (_shifted(shares, self.balance), _shifted(1 - shares, self.balance))
        )
        return np.asarray(rare + common)

    def heterozygous(self, codes: Indices, noise: Noise) -> Floats:
        return self._folded(codes, _LEAST_ERROR + (1 - 2 * _LEAST_ERROR) * MINOR, *noise)

    def others(self, codes: Indices) -> Floats:
        return np.column_stack(
            [self._folded(codes, np.array(_ERRORS), 0.0), 2 / (codes // (_DEEPEST + 1) + 1)]
        )

    def spread(self, codes: Indices, noise: Noise) -> float:
        return 0.5 * math.sqrt(1 / float(np.median(codes // (_DEEPEST + 1))) + noise[0])


@dataclass(frozen=True)
class Fractions:
    """Gaussian fractions, of which those beyond 0 or 1 count as 0 or 1.

    The noise is their variance at balance, and that at full imbalance, which is small for shares of
    reads, and large for probes, which show an imbalance unevenly.
    """

    balance: float = 0.5
    grids: ClassVar[tuple[Floats, ...]] = (np.geomspace(0.012, 0.2, 16) ** 2, np.geomspace(0.03, 0.2, 4) ** 2)
    # Only its shape tells more noise from a slight imbalance, and real noise is never quite Gaussian. This is
    # what the shape shows where the two alleles just begin to form two peaks.
    leaning: ClassVar[float] = 0.015

    def codes(self, fractions: Floats, totals: Floats | None = None) -> Indices:
        even = _shifted(fractions.clip(0, 1), 1 - self.balance)
        return np.asarray(np.rint(2 * _STEPS * np.minimum(even, 1 - even)), np.int64)

    @staticmethod
    def _folded(codes: Indices, means: Floats, sigmas: Floats | float) -> Floats:
        places, width = np.arange(_STEPS + 1)[:, None] / (2 * _STEPS), 0.5 / _STEPS
        chances = sum(np.exp(-0.5 * ((own - means) / sigmas) ** 2) for own in (places, 1 - places))
        chances = np.asarray(chances * width / (sigmas * math.sqrt(2 * math.pi)))
        chances[0] = [0.5 * math.erfc(edge) for edge in (means - width / 2) / (sigmas * math.sqrt(2))]
        return np.asarray(chances[codes])

    def heterozygous(self, codes: Indices, noise: Noise) -> Floats:
        balanced, full = noise
        return self._folded(codes, MINOR, np.sqrt(balanced + (full - balanced) * (1 - 2 * MINOR) ** 2))

    def others(self, codes: Indices) -> Floats:
        homozygous = self._folded(codes, *np.array(_HOMOZYGOUS_PROBES).T)
        return np.column_stack([homozygous, np.full(len(codes), 1 / _STEPS)])

    def spread(self, codes: Indices, noise: Noise) -> float:
        return math.sqrt(noise[0])

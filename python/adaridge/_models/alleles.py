"""The contrast of allele counts or fractions. Its level is the imbalance between the two alleles."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from adaridge import _core
from adaridge._checks import Floats, Indices
from adaridge._models import allele_mixture
from adaridge._models.allele_mixture import Counts, Fractions, Law
from adaridge._models.built_in import BuiltIn
from adaridge._plugins.interfaces import Kernel

# Chance gives a balanced segment a larger gain once in 1,000 times.
_BY_CHANCE = 9.5
# A variance that is a tenth too low gives it this much more for each site.
_BY_MISFIT = 0.005
# That of a level about which nothing is known, and the least that a site adds to it.
_FLAT_PRECISION, _LEAST_PRECISION = 12.0, 0.01
_START = 0.2


@dataclass(frozen=True)
class CurveTable:
    """As the core reads it. Group g holds the sites from ``bounds[g]`` to ``bounds[g + 1]``.

    Each of their ``classes`` has a loss at each level, a rough guess at the level, and its precision.
    """

    bounds: NDArray[np.uint32]
    classes: NDArray[np.uint32]
    curves: Floats
    guesses: Floats
    precisions: Floats


class FoldedAlleles(BuiltIn):
    """Each y is the number of a group of sites, which share a level."""

    name = "folded_alleles"
    convex = False

    def __init__(self, table: CurveTable, heterozygous_share: float) -> None:
        self._table, self.heterozygous_share = table, heterozygous_share

    @classmethod
    def of(cls, bounds: Indices, fractions: Floats, totals: Floats | None, all_heterozygous: bool) -> Self:
        """With the noise that these sites show. ``totals`` are their reads, if they are known."""
        law: Law = Fractions() if totals is None else Counts()
        codes = Fractions.codes(fractions) if totals is None else Counts.codes(fractions, totals)
        mixture, occurs = allele_mixture.learn(law, codes, all_heterozygous), np.bincount(codes) > 0
        found = np.flatnonzero(occurs)
        chances = mixture.chances(law.heterozygous(found, mixture.noise), law.others(found))
        levels, posterior = np.linspace(0, 1, _core.NODES), chances / chances.sum(axis=1, keepdims=True)
        guesses = posterior @ levels
        variances = posterior @ levels**2 - guesses**2 + levels[1] ** 2 / _FLAT_PRECISION
        table = CurveTable(
            bounds.astype(np.uint32),
            (occurs.cumsum() - 1).astype(np.uint32)[codes],
            -2 * np.log(chances / chances[:, :1]).ravel(),
            guesses,
            np.maximum(1 / variances - _FLAT_PRECISION, _LEAST_PRECISION),
        )
        return cls(table, float(mixture.shares[0]))

    def merged(self, firsts: Indices) -> Self:
        """With one group for those from each of the ``firsts`` to the next."""
        bounds = self._table.bounds[np.append(firsts, -1)]
        return type(self)(replace(self._table, bounds=bounds), self.heterozygous_share)

    def start(self, y: Floats, weights: Floats) -> float:
        """Return a slight imbalance, since the loss is flat at none."""
        return _START

    def _as_signal(self, y: Floats) -> None:
        return None

    def _kernel(self, y: Floats, weights: Floats | None) -> Kernel:
        return Kernel(self.name, (1.0, 0.0), y, None, weights, table=self._table)

    def minor_fractions(self, bounds: Indices) -> Floats:
        """Of the groups between ``bounds``: 0.5 unless they show an imbalance, and NaN without a site."""
        runs = _core.summarise_runs(self._kernel(np.arange(float(bounds[-1])), None), bounds.tolist())
        sites = np.diff(self._table.bounds[bounds])
        # The curves are 0 at balance.
        gains = -runs.summaries.reshape(len(sites), -1)[:, -1]
        imbalanced = gains > _BY_CHANCE + _BY_MISFIT * self.heterozygous_share * sites
        return np.where(sites > 0, 0.5 - allele_mixture.imbalance(runs.levels * imbalanced), np.nan)

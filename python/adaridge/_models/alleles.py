"""The contrast of allele counts or fractions. Its level is the imbalance between the two alleles."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from adaridge import _core
from adaridge._checks import Floats, Indices
from adaridge._models import allele_laws, allele_mixture
from adaridge._models.allele_laws import Counts, Fractions, Law
from adaridge._models.built_in import BuiltIn
from adaridge._plugins.interfaces import Kernel

# Chance gives a balanced segment a larger gain once in 1,000 times.
_BY_CHANCE = 9.5
# A variance that is a tenth too low gives it this much more for each site.
_BY_MISFIT = 0.005
# That of a level about which nothing is known, and the least that a site adds to it.
_FLAT_PRECISION, _LEAST_PRECISION = 12.0, 0.01
_START = 0.2
# A jump in the depths' units says nothing of alleles. One copy in a fifth of the cells moves them this far.
_LEAST_JUMP = 0.05
# Fewer heterozygous sites may seem balanced for want of evidence.
_FEWEST_BALANCED = 10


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


class Learnt(NamedTuple):
    """A balanced site lies at ``balance``, with the standard deviation ``spread``.

    Slight imbalances pass for noise, yet their changes help to place breakpoints. So the search takes the
    least noise that the sites allow, and fractions are reported under the learnt one, by these ``curves``.
    """

    heterozygous_share: float
    balance: float
    spread: float
    curves: Floats


def _curves(chances: Floats) -> Floats:
    return np.asarray(-2 * np.log(chances / chances[:, :1]).ravel())


class FoldedAlleles(BuiltIn):
    """Each y is the number of a group of sites, which share a level."""

    name = "folded_alleles"
    convex = False

    def __init__(self, table: CurveTable, learnt: Learnt) -> None:
        self._table, self.learnt = table, learnt

    @classmethod
    def of(cls, bounds: Indices, fractions: Floats, totals: Floats | None, all_heterozygous: bool) -> Self:
        """With the noise that these sites show. ``totals`` are their reads, if they are known."""
        balance = allele_laws.balance_of(fractions)
        law: Law = Fractions(balance) if totals is None else Counts(balance)
        codes = law.codes(fractions, totals)
        mixture, occurs = allele_mixture.learn(law, codes, all_heterozygous), np.bincount(codes) > 0
        found = np.flatnonzero(occurs)
        others = law.others(found)
        chances, reported = (
            own.chances(law.heterozygous(found, own.noise), others) for own in (mixture.keenest(), mixture)
        )
        levels, posterior = np.linspace(0, 1, _core.NODES), chances / chances.sum(axis=1, keepdims=True)
        guesses = posterior @ levels
        variances = posterior @ levels**2 - guesses**2 + levels[1] ** 2 / _FLAT_PRECISION
        table = CurveTable(
            bounds.astype(np.uint32),
            (occurs.cumsum() - 1).astype(np.uint32)[codes],
            _curves(chances),
            guesses,
            np.maximum(1 / variances - _FLAT_PRECISION, _LEAST_PRECISION),
        )
        spread = law.spread(codes, mixture.noise)
        return cls(table, Learnt(float(mixture.shares[0]), balance, spread, _curves(reported)))

    def merged(self, firsts: Indices) -> Self:
        """With one group for those from each of the ``firsts`` to the next."""
        bounds = self._table.bounds[np.append(firsts, -1)]
        return type(self)(replace(self._table, bounds=bounds), self.learnt)

    def start(self, y: Floats, weights: Floats) -> float:
        """Return a slight imbalance, since the loss is flat at none."""
        return _START

    def _as_signal(self, y: Floats) -> None:
        return None

    def _kernel(self, y: Floats, weights: Floats | None) -> Kernel:
        return Kernel(self.name, (1.0, 0.0), y, None, weights, table=self._table)

    def minor_fractions(self, bounds: Indices) -> Floats:
        """Of the groups between ``bounds``: 0.5 unless they show an imbalance, and NaN without a site."""
        kernel = self._kernel(np.arange(float(bounds[0]), bounds[-1]), None)
        kernel = replace(kernel, table=replace(self._table, curves=self.learnt.curves))
        runs = _core.summarise_runs(kernel, (bounds - bounds[0]).tolist())
        sites = np.diff(self._table.bounds[bounds])
        # The curves are 0 at balance.
        gains = -runs.summaries.reshape(len(sites), -1)[:, -1]
        imbalanced = gains > _BY_CHANCE + _BY_MISFIT * self.learnt.heterozygous_share * sites
        return np.where(sites > 0, 0.5 - allele_laws.imbalance(runs.levels * imbalanced), np.nan)

    def measure(self, values: Floats, starts: Indices) -> tuple[Floats, Floats]:
        """The rarer allele's share in each segment of a track, and the sites that vouch for it."""
        rows = np.flatnonzero(~np.isnan(values))
        bounds = np.append(values[rows], values[rows[-1]] + 1)[np.searchsorted(rows, [*starts, len(values)])]
        bounds = bounds.astype(np.int64)
        fractions, sites = self.minor_fractions(bounds), np.diff(self._table.bounds[bounds])
        enough = self.learnt.heterozygous_share * sites >= _FEWEST_BALANCED
        return fractions, np.where((fractions < 0.5) | enough, sites, 0.0)

    def least_jump(self, size: float, in_sds: bool) -> float:
        """Return the change of that share which counts, where the values must jump by ``size``."""
        return size * self.learnt.spread if in_sds else _LEAST_JUMP

"""A scale on which counts and depths have the same noise at every level."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adaridge._checks import Floats

MOST_PAIRS = 1 << 14
# The gain in log-likelihood that a stronger transform must bring.
EVIDENCE = 8.0


@dataclass(frozen=True)
class Stabiliser:
    """For a variance proportional to ``m + m**2 / size``, where m is the level plus ``offset``.

    That is the negative binomial's, and Poisson's at an infinite ``size``. The transform has slope 1
    at the ``typical`` level, so sigma keeps the user's units there.
    """

    offset: float
    size: float
    typical: float

    @property
    def name(self) -> str:
        return "sqrt" if self.size == math.inf else "asinh"

    def spread(self, levels: Floats) -> Floats:
        shifted = levels + self.offset
        return np.sqrt(shifted) * np.sqrt(1 + shifted / self.size)

    def __call__(self, values: Floats) -> Floats:
        result = values + self.offset
        factor = 2 * float(self.spread(np.array(self.typical)))
        if self.size == math.inf:
            np.sqrt(result, out=result)
        else:
            result /= self.size
            np.arcsinh(np.sqrt(result, out=result), out=result)
            factor *= math.sqrt(self.size)
        result *= factor
        return result


def _misfit(differences: Floats, spread: Floats) -> float:
    """Minus the log-likelihood under Student's t with 5 degrees of freedom, which steps barely move."""
    sizes = differences / spread
    scale = np.minimum(sizes, 5 * sizes.mean()).mean()
    for _ in range(5):
        squares = (sizes / scale) ** 2
        scale *= math.sqrt(np.mean(6 * squares / (5 + squares)))
    return float(np.sum(np.log(scale * spread) + 3 * np.log1p((sizes / scale) ** 2 / 5)))


def choose(signals: Sequence[Floats]) -> Stabiliser | None:
    """The transform that best explains how neighbours differ at each level, or None for none.

    Whole numbers that are not negative are counts, and get the square root at least.
    """
    stride = max(sum(map(len, signals)) // MOST_PAIRS, 1)
    left = np.concatenate([values[:-1:stride] for values in signals])
    right = np.concatenate([values[1::stride] for values in signals])
    levels, differences = left / 2 + right / 2, np.abs(right / 2 - left / 2)
    if np.count_nonzero(differences) < 10 or any(values.min() < 0 for values in signals):
        return None
    levels, differences = levels[levels > 0], differences[levels > 0]
    typical = float(np.median(levels))
    if not 1e-30 < typical <= max(values.max() for values in signals) < 1e30:
        return None
    counts = bool(np.all(left == np.round(left)))
    # Anscombe's offset; other depths get one that keeps the noise near zero from being blown up.
    offset = 3 / 8 if counts else typical / 100
    family = [Stabiliser(offset, typical * share, typical) for share in (math.inf, 1, 1 / 4, 1 / 16, 1 / 64)]
    misfits = [_misfit(differences, member.spread(levels)) for member in family]
    best = int(np.argmin(misfits)) if min(misfits) < misfits[0] - EVIDENCE else 0
    if counts or misfits[best] < _misfit(differences, np.ones_like(levels)) - EVIDENCE:
        return family[best]
    return None

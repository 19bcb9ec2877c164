"""Whether z-scores agree with a correlation matrix R, and how to weigh them if they do not.

Scores are R times the effects, plus noise. Along an eigenvector with the eigenvalue d, sampling adds noise of
variance d at most, and many small effects add a multiple of d squared. A matrix from other people adds more
than d, and a constant. A score with the wrong sign is a spike, which no effect explains well.
"""

import math
from dataclasses import dataclass

import numpy as np

from adaridge._checks import Floats, Indices
from adaridge._selection.entry import select

# The variance that rounding to two decimals adds to a score, ten times over.
ROUNDING = 1e-4
# What a disagreement must gain in -2 log-likelihood to be believed. Chance does so once in 10,000 times.
_EVIDENCE = 16.0
# To change the search it must gain this, since effects of opposite signs in close columns can mimic one.
_PROOF = 32.0
# A spike within this share of twice its score is what a wrong sign leaves.
_FLIP = 0.2
# Each step for the variances closes a fixed share of the gap, which can be ten orders of magnitude.
_VARIANCE_STEPS = 200
# The model and the noise are found in turns. The third turn hardly moves either.
_TURNS = 3
_SETTLED = 0.05
# No locus has more effects and wrong signs than this, and a search for more would be slow.
_MOST_TERMS = 100
# A spike and an effect that explain the scores this nearly alike cannot be told apart.
_DOUBT = 4.0


@dataclass(frozen=True)
class Spectrum:
    """R's eigenvalues, with negative ones taken as 0, its eigenvectors as rows, and the scores along them."""

    values: Floats
    vectors: Floats
    scores: Floats
    lowest: float

    @classmethod
    def of(cls, R: Floats, scores: Floats) -> "Spectrum":
        values, vectors = np.linalg.eigh(R)
        return cls(np.maximum(values, 0), vectors.T, vectors.T @ scores, float(values[0]))


@dataclass(frozen=True)
class Noise:
    """The variance is ``inflation * d + constant``. ``cost`` is -2 log-likelihood."""

    inflation: float
    constant: float
    cost: float

    @property
    def ridge(self) -> float:
        """The constant, as a part of R's diagonal."""
        return self.constant / max(self.inflation, 1)

    def deviations(self, spectrum: Spectrum) -> Floats:
        return np.sqrt(max(self.inflation, 1) * spectrum.values + self.constant + ROUNDING)


def _noise(spectrum: Spectrum, residuals: Floats, foreign: bool) -> Noise:
    """The most likely variances, with or without those of a ``foreign`` matrix."""
    d, squares = spectrum.values, residuals**2
    shapes = np.array([d, d**2, np.ones_like(d)])
    shares = np.array([1.0, squares.mean() / np.mean(d**2), squares.mean() * foreign])
    for _ in range(_VARIANCE_STEPS):
        variances = shares @ shapes + ROUNDING
        shares *= np.sqrt(shapes @ (squares / variances**2) / (shapes @ (1 / variances)))
        shares[0] = shares[0] if foreign else min(shares[0], 1.0)
    variances = shares @ shapes + ROUNDING
    return Noise(shares[0], shares[2], float(np.sum(np.log(variances) + squares / variances)))


@dataclass(frozen=True)
class _Explanation:
    """``terms`` holds j for the effect of column j, and p + j for a spike there."""

    terms: Indices
    sizes: Floats
    residuals: Floats
    misfit: float


class _Patterns:
    """The scores that each effect and each spike would cause, in units of some noise."""

    def __init__(self, spectrum: Spectrum, noise: Noise) -> None:
        self.p, self.deviations = len(spectrum.values), noise.deviations(spectrum)
        self.X, self.y = np.empty((self.p, 2 * self.p), order="F"), spectrum.scores / self.deviations
        np.divide(spectrum.vectors, self.deviations[:, None], out=self.X[:, self.p :])
        np.multiply(self.X[:, self.p :], spectrum.values[:, None] + noise.ridge, out=self.X[:, : self.p])

    def fit(self, terms: Indices) -> _Explanation:
        sizes = np.asarray(np.linalg.lstsq(self.X[:, terms], self.y, rcond=None)[0], np.float64)
        left = self.y - self.X[:, terms] @ sizes
        return _Explanation(terms, sizes, left * self.deviations, float(left @ left))

    def explain(self, price: float, spiky: bool, threads: int) -> _Explanation:
        """Effects, and perhaps spikes, that are worth their price."""
        X, most = self.X[:, : self.p * (1 + spiky)], min(self.p, _MOST_TERMS)
        chosen = select(X, self.y, penalty=price, sigma=1, intercept=False, max_size=most, n_threads=threads)
        found = self.fit(chosen.support)
        for spike in found.terms[found.terms >= self.p]:
            # The score of a column without close neighbours fits a spike as well as it fits an effect.
            innocent = self.fit(np.unique(np.where(found.terms == spike, spike - self.p, found.terms)))
            found = innocent if innocent.misfit < found.misfit + _EVIDENCE else found
        return found


@dataclass(frozen=True)
class Verdict:
    """The noise and the spikes if the matrix is foreign, and how much better than sampling they explain."""

    noise: Noise
    suspects: Indices
    gain: float
    # What an effect or a spike had to gain.
    price: float

    @property
    def disagrees(self) -> bool:
        return self.gain > _PROOF

    @property
    def doubtful(self) -> bool:
        return self.gain > (-_DOUBT if len(self.suspects) else _EVIDENCE)


def judge(spectrum: Spectrum, n: float, threads: int) -> Verdict:
    p, noise = len(spectrum.values), _noise(spectrum, spectrum.scores, foreign=True)
    # That of mBIC, whatever the criterion of the selection itself.
    price = math.log(n) + 2 * math.log(p)
    for _ in range(_TURNS):
        found = _Patterns(spectrum, noise).explain(price, True, threads)
        before, noise = noise, _noise(spectrum, found.residuals, foreign=True)
        if np.allclose(before.deviations(spectrum), noise.deviations(spectrum), rtol=_SETTLED):
            break
    spikes, suspects = found.sizes[found.terms >= p], found.terms[found.terms >= p] - p
    flipped = np.abs(spikes - 2 * spectrum.scores @ spectrum.vectors[:, suspects]) < _FLIP * np.abs(spikes)
    # A spike that is no change of sign pays for its size too.
    foreign = noise.cost + price * (len(found.terms) + np.count_nonzero(~flipped))
    sampling = _Patterns(spectrum, Noise(1.0, 0.0, 0.0))
    rivals = [
        sampling.explain(price, False, threads),
        sampling.fit(np.unique(found.terms % p)),
        sampling.fit(suspects[:0]),
    ]
    native = min(
        _noise(spectrum, own.residuals, foreign=False).cost + price * len(own.terms) for own in rivals
    )
    return Verdict(noise, suspects, float(native - foreign), price)

"""Small tables that stand in for the rows behind z-scores: the columns of X, and y behind them."""

import math

import numpy as np

from adaridge._checks import Floats
from adaridge._selection.agreement import ROUNDING, Spectrum, Verdict

# Correlations that were printed with two decimals are right to within this.
PRINTED = 0.011
# An eigenvalue below minus this is more than rounded correlations cause.
INDEFINITE = 0.01
# The share of the largest eigenvalue below which another is rounding error.
_NEGLIGIBLE = 1e-13
# A squared score this many times its eigenvalue does not come from sampling.
_IMPLAUSIBLE = 30.0
# So many effects may hide each other, by making the scores seem noisy together.
_MOST_MASKED = 10


def own_table(spectrum: Spectrum, n: float) -> Floats | None:
    """One with just the given products, unless no data can have those."""
    d, scores = spectrum.values, spectrum.scores
    kept = d > max(_NEGLIGIBLE * d[-1], -2 * spectrum.lowest)
    kept &= (d > ROUNDING) | (scores**2 < _IMPLAUSIBLE * d)
    roots = np.sqrt(d[kept])
    unexplained = n - np.sum((scores[kept] / roots) ** 2)
    if spectrum.lowest < -INDEFINITE or unexplained < -PRINTED * n:
        return None
    table = np.zeros((len(roots) + 1, len(d) + 1))
    table[:-1, :-1] = math.sqrt(n) * roots[:, None] * spectrum.vectors[kept]
    table[:, -1] = np.append(scores[kept] / roots, math.sqrt(max(unexplained, 0)))
    return table


def _inflation(X: Floats, y: Floats, price: float, most: float) -> float:
    """The mean squared score that the clear effects leave, between 1 and ``most``.

    As in Rosner's test for outliers, the strongest columns are taken out one by one, and the last that stands
    out against what it leaves makes all before it clear too.
    """
    scores, squares = X.T @ y, np.einsum("ij,ij->j", X, X)
    loadings, found = np.empty((0, len(scores))), most
    for _ in range(_MOST_MASKED):
        if np.count_nonzero(open_ := squares > ROUNDING) < 2:
            break
        gains = np.where(open_, scores**2 / np.maximum(squares, ROUNDING), -1)
        best = gains.argmax()
        if not len(loadings) and gains[best] > price:
            # A wrong R only misplaces the shadows of effects, so it cannot explain the first one away.
            found = min(found, float(gains[best]) / price)
        loading = (X[:, best] @ X - loadings[:, best] @ loadings) / math.sqrt(squares[best])
        scores, squares = scores - loading * scores[best] / loading[best], squares - loading**2
        loadings = np.vstack([loadings, loading])
        left = max(float(scores @ scores / max(squares.sum(), ROUNDING)), 1.0)
        found = left if gains[best] > price * left and left < found else found
    return found


def cautious_table(spectrum: Spectrum, verdict: Verdict, n: float) -> tuple[Floats, float]:
    """One for R plus the verdict's ridge, without the suspects' own scores, and its noise's inflation."""
    d = spectrum.values + verdict.noise.ridge
    roots = np.sqrt(d + ROUNDING)[:, None]
    table = np.column_stack([d[:, None] * spectrum.vectors, spectrum.scores]) / roots
    spikes = np.linalg.qr(spectrum.vectors[:, verdict.suspects] / roots)[0]
    # Rows in which R allows no noise have served to size the spikes, and would only seem to fit well.
    table = (table - spikes @ (spikes.T @ table))[d > ROUNDING]
    inflation = _inflation(table[:, :-1], table[:, -1], verdict.price, max(verdict.noise.inflation, 1))
    table[:, :-1] *= math.sqrt(n)
    return table / math.sqrt(inflation), inflation


def centred(table: Floats) -> Floats:
    """One more row, and a reflection that makes each column's sum 0 and keeps all products."""
    root, sums = math.sqrt(len(table) + 1), table.sum(axis=0)
    return np.vstack([table - sums / (root * (root - 1)), sums / root])

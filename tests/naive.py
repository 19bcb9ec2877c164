"""Slow, plain twins of the fast routines."""

import itertools

import numpy as np


def adaptive_ridge(X, y, lam, q=0, delta=1e-5, gamma=2, sigma=1, w0=None, D=None, steps=5000):
    """The coefficients after each step."""
    D = np.eye(X.shape[1]) if D is None else D
    w = np.ones(len(D)) if w0 is None else np.array(w0, dtype=float)
    forced = w == 0
    history = []
    for _ in range(steps):
        history.append(np.linalg.solve(X.T @ X + lam * sigma**2 * D.T @ (w[:, None] * D), X.T @ y))
        w = np.where(forced, 0, (np.abs(D @ history[-1]) ** gamma + delta**gamma) ** ((q - 2) / gamma))
    return np.array(history)


def squares(y, weights=None):
    """The cost of the segment from `start` to `end`."""
    weights = np.ones(len(y)) if weights is None else weights

    def cost(start, end):
        values, w = y[start:end], weights[start:end]
        return w @ (values - w @ values / w.sum()) ** 2

    return cost


def partition(cost, n, penalty, min_size=1):
    """The optimal objective and breakpoints, by the dynamic programme without pruning."""
    best = {0: (-penalty, [])}
    for end in range(min(min_size, n), n + 1):
        starts = [start for start in best if end - start >= min(min_size, n)]
        value, start = min((best[start][0] + penalty + cost(start, end), start) for start in starts)
        best[end] = (value, [*best[start][1], start])
    return best[n][0], best[n][1][1:]


def best_split(cost, n, segments, min_size=1):
    """The least cost of exactly `segments` segments."""
    best = {0: 0.0}
    for _ in range(segments):
        best = {
            end: min(
                (value + cost(start, end) for start, value in best.items() if end - start >= min_size),
                default=np.inf,
            )
            for end in range(1, n + 1)
        }
    return best[n]


def all_subsets(X, y, charge):
    """The least n log(RSS / n) + charge(k) over all subsets, with an intercept."""
    n, p = X.shape
    X, y = X - X.mean(axis=0), y - y.mean()
    gram, products = X.T @ X, X.T @ y
    best = n * np.log(y @ y / n) + charge(0)
    for k in range(1, p + 1):
        subsets = np.array(list(itertools.combinations(range(p), k)))
        sides = products[subsets]
        coef = np.linalg.solve(gram[subsets[:, :, None], subsets[:, None, :]], sides[..., None])[..., 0]
        best = min(best, n * np.log((y @ y - (coef * sides).sum(axis=1).max()) / n) + charge(k))
    return best

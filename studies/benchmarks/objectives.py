"""The quality of an answer, worked out here from its breakpoints or support alone."""

import math

import numpy as np
from scipy import linalg, special


def segmentation(y, breakpoints, penalty):
    """The objective at sigma = 1, in penalties."""
    starts = np.concatenate([[0], breakpoints]).astype(np.int64)
    lengths = np.diff(starts, append=len(y))
    residuals = y - np.repeat(np.add.reduceat(y, starts) / lengths, lengths)
    return float(np.square(residuals).sum() / penalty + len(breakpoints))


def excess(y, breakpoints, optimal, penalty):
    return round(segmentation(y, breakpoints, penalty) - segmentation(y, optimal, penalty), 6) + 0.0


def charge(criterion, k, n, p):
    if criterion == "auto" and p * p <= n:
        return k * math.log(n)
    mbic = k * math.log(n * p * p / 4)
    return mbic if criterion == "mbic" else max(mbic - 2 * math.lgamma(k + 1), 2 * k)


def refit(A, y, contrast):
    """The least -2 log-likelihood on the columns of A, by Newton's method with step halving."""
    if contrast == "gaussian":
        residuals = y - A @ linalg.lstsq(A.T @ A, A.T @ y)[0]
        return len(y) * math.log(residuals @ residuals / len(y))
    if contrast == "multinomial":
        from sklearn.linear_model import LogisticRegression

        model = LogisticRegression(C=1e12, fit_intercept=False, solver="newton-cg", tol=1e-9).fit(A, y)
        return float(-2 * model.predict_log_proba(A)[np.arange(len(y)), y].sum())
    binomial = contrast == "binomial"

    def loss(eta):
        with np.errstate(over="ignore"):
            return 2 * np.sum((np.logaddexp(0, eta) if binomial else np.exp(eta)) - y * eta)

    eta = np.zeros(len(y))
    value, gain = loss(eta), math.inf
    while gain > 1e-7:
        mean = special.expit(eta) if binomial else np.exp(eta)
        scaled = A * np.sqrt(mean * (1 - mean) if binomial else mean)[:, None]
        step = A @ linalg.lstsq(scaled.T @ scaled, A.T @ (y - mean))[0]
        while (lower := loss(eta + step)) > value:
            step /= 2
        eta, value, gain = eta + step, lower, value - lower
    return float(value + (0 if binomial else 2 * special.gammaln(y + 1).sum()))


def best_criteria(X, y, contrast, criterion, answers):
    """For each contestant, the lowest criterion among its supports, each refitted with an intercept."""
    n, p = X.shape
    columns = np.asfortranarray(X)
    further = y.max() - 1 if contrast == "multinomial" else 0
    values = {
        support: refit(np.column_stack([np.ones(n), columns[:, list(support)]]), y, contrast)
        + charge(criterion, len(support), n, p)
        + further * len(support) * math.log(n)
        for support in {tuple(support) for supports in answers.values() for support in supports}
    }
    return {label: min(values[tuple(s)] for s in supports) for label, supports in answers.items()}

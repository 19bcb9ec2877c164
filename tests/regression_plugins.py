"""Losses as users write them, for the tests of selection."""

import adaridge as ar
import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln, log_ndtr, softmax


class Scaled(ar.Contrast):
    """A loss ``rho`` of the residual over a scale, which is estimated by likelihood."""

    def __init__(self, scale=1.0):
        self.scale = scale

    def evaluate(self, y, eta):
        value, slope, bend = self.rho((eta - y) / self.scale)
        return value + 2 * np.log(self.scale), slope / self.scale, bend / self.scale**2

    def start(self, y, weights):
        return np.median(y)

    def calibrate(self, y, eta, weights):
        unit = np.median(np.abs(y - eta))
        found = minimize_scalar(
            lambda log: weights @ type(self)(unit * np.exp(log)).evaluate(y, eta)[0],
            bounds=(-3, 3),
            options={"xatol": 1e-8},
        )
        return type(self)(unit * np.exp(found.x))


class LogCosh(Scaled):
    def rho(self, r):
        return 2 * np.logaddexp(r, -r), 2 * np.tanh(r), 2 * (1 - np.tanh(r) ** 2)


class Cauchy(Scaled):
    convex = False

    def rho(self, r):
        return 2 * np.log1p(r**2), 4 * r / (1 + r**2), 4 * (1 - r**2) / (1 + r**2) ** 2


class Tukey(Scaled):
    convex = False

    def rho(self, r):
        inside = np.maximum(1 - (r / 4.685) ** 2, 0)
        return 4.685**2 / 3 * (1 - inside**3), 2 * r * inside**2, 2 * inside * (5 * inside - 4)

    def calibrate(self, y, eta, weights):
        return Tukey(np.median(np.abs(y - eta)) / 0.6745)


class Pinball(ar.Contrast):
    def __init__(self, level=0.5):
        self.level = level

    def evaluate(self, y, eta):
        slope = 2 * ((eta > y) - self.level)
        return slope * (eta - y), slope, np.zeros(len(y))


class Probit(ar.Contrast):
    """Without an inverse link."""

    def evaluate(self, y, eta):
        sign = 2 * y - 1
        z = sign * eta
        ratio = np.exp(-(z**2) / 2 - np.log(2 * np.pi) / 2 - log_ndtr(z))
        return -2 * log_ndtr(z), -2 * sign * ratio, 2 * ratio * (ratio + z)


class NegativeBinomial(ar.Contrast):
    def __init__(self, alpha=1.0):
        self.alpha = alpha

    def evaluate(self, y, eta):
        size, logit = 1 / self.alpha, eta + np.log(self.alpha)
        softplus = np.logaddexp(0, logit)
        share = np.exp(logit - softplus)
        value = (y + size) * softplus - y * logit + gammaln(y + 1) + gammaln(size) - gammaln(y + size)
        return 2 * value, 2 * ((y + size) * share - y), 2 * (y + size) * share * (1 - share)

    def start(self, y, weights):
        return np.log(np.average(y, weights=weights))

    def calibrate(self, y, eta, weights):
        def loss(log):
            return weights @ NegativeBinomial(np.exp(log)).evaluate(y, eta)[0]

        return NegativeBinomial(np.exp(minimize_scalar(loss, bounds=(-14, 14), options={"xatol": 1e-7}).x))


class Softmax(ar.Contrast):
    def predictors(self, y):
        return int(y.max())

    def inverse_link(self, eta):
        return softmax(np.column_stack([np.zeros(len(eta)), eta]), axis=1)

    def evaluate(self, y, eta):
        shares, seen = self.inverse_link(eta), np.eye(eta.shape[1] + 1)[y.astype(int)]
        own = shares[:, 1:]
        curvature = own[:, :, None] * (np.eye(own.shape[1]) - own[:, None])
        return -2 * np.log(np.sum(shares * seen, axis=1)), 2 * (own - seen[:, 1:]), 2 * curvature


class MeanAndSpread(ar.Contrast):
    """With its true second derivatives, which are not positive definite."""

    convex = False

    def predictors(self, y):
        return 2

    def start(self, y, weights):
        return np.array([y.mean(), np.log(y.std())])

    def evaluate(self, y, eta):
        residual, precision = eta[:, 0] - y, np.exp(-2 * eta[:, 1])
        misfit, pull = residual**2 * precision, 2 * residual * precision
        curvature = np.array([[2 * precision, -2 * pull], [-2 * pull, 4 * misfit]]).transpose(2, 0, 1)
        return misfit + 2 * eta[:, 1] + np.log(2 * np.pi), np.column_stack([pull, 2 - 2 * misfit]), curvature

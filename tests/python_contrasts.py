"""Contrasts written in Python, in a module that worker processes can import."""

import adaridge as ar
import numpy as np
from scipy.special import gammaln


class PythonPoisson(ar.Contrast):
    name = "python_poisson"

    def evaluate(self, y, eta):
        mean = np.exp(eta)
        return 2 * (mean - y * eta + gammaln(y + 1)), 2 * (mean - y), 2 * mean

    def inverse_link(self, eta):
        return np.exp(eta)

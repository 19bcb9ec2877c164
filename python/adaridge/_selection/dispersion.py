"""Counts that vary more than their contrast allows make noise look like an effect."""

import math

import numpy as np

from adaridge._checks import Floats
from adaridge._plugins.binding import checked_terms
from adaridge._plugins.interfaces import Contrast
from adaridge._selection.weights import Weights
from adaridge._warnings import DispersionWarning, warn

# From here on, BIC admits two or three times the noise that it should.
_HARMFUL = 1.3
# Standard errors by which the dispersion must exceed 1, so that sound models stay quiet.
_CLEARLY = 4.0


def warn_of_overdispersion(contrast: Contrast, y: Floats, eta: Floats, weights: Weights, fitted: int) -> None:
    """By Pearson's statistic, after a fit of ``fitted`` parameters."""
    counted = contrast._rows_that_show_dispersion(y)
    if counted is None or weights.n <= fitted:
        return
    _, gradient, curvature = checked_terms(contrast, y, eta)
    rows = counted & (weights.values > 0) & (curvature > 0)
    residuals, variances, counts = gradient[rows] / 2, curvature[rows] / 2, weights.values[rows]
    if weights.kind == "precision":
        residuals, variances, counts = residuals * counts, variances * counts, np.ones(len(counts))
    # A row that expects less than one count says little, and very noisily.
    shares, floors = np.minimum(variances, 1), np.maximum(variances, 1)
    total = float(np.sum(counts * shares))
    if total == 0:
        return
    dispersion = float(np.sum(counts * residuals**2 / floors)) / total * weights.n / (weights.n - fitted)
    error = math.sqrt(np.sum(counts * (2 * shares**2 + shares / floors)) * weights.n / (weights.n - fitted))
    if dispersion > max(_HARMFUL, 1 + _CLEARLY * error / total):
        warn(
            f"y varies {dispersion:.3g} times as much as the {contrast.name} contrast allows, so noise may "
            f"be selected, and the standard errors are too small; {contrast._dispersion_remedy(dispersion)}",
            DispersionWarning,
        )

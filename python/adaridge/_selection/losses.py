"""A contrast in the form in which the search for columns can best minimise it."""

import numpy as np

from adaridge._checks import Floats
from adaridge._plugins import binding
from adaridge._plugins.interfaces import Contrast, Kernel

# Times the size of y and eta, this lies beyond any kink, and leaves its place ten digits or more.
_FAR = 100.0
# Values that agree to this share of what went into them are equal.
_ROUNDING = 1e-9


def bind(contrast: Contrast, y: Floats, weights: Floats | None, eta: Floats) -> binding.BoundContrast:
    """``eta`` is any at which the loss is finite."""
    bound = (binding.BoundContrast if contrast.convex or eta.ndim == 1 else _Definite)(contrast, y, weights)
    if eta.ndim == 1 and (bound.kernel is None or contrast._is_kinked):
        bound.kernel = _kinked(contrast, y, weights, eta) or bound.kernel
    return bound


def _kinked(contrast: Contrast, y: Floats, weights: Floats | None, eta: Floats) -> Kernel | None:
    """The loss as two straight lines in each row, if it is that. The core then refits it exactly."""

    def terms(at: Floats) -> list[Floats]:
        return binding.checked_terms(contrast, y, binding.read_only(at))

    if terms(eta)[2].any():
        return None
    sizes = np.abs(y).reshape(len(y), -1).max(axis=1) + np.abs(eta)
    reach = _FAR * (sizes + (float(np.median(sizes)) or float(sizes.max()) or 1.0))
    (left, below, _), (right, above, _) = terms(-reach), terms(reach)
    with np.errstate(all="ignore"):
        places = np.where(above > below, (left - right + reach * (below + above)) / (above - below), 0.0)
        if y.ndim == 1:
            places = np.where(np.abs(places - y) <= _ROUNDING * sizes, y, places)
        least = terms(places)[0]
        # A convex loss that meets both lines where they cross is those lines.
        slack = _ROUNDING * (np.abs(least) + (above - below) * reach / _FAR)
        fits = np.abs(right - above * (reach - places) - least) <= slack
        fits &= (
            np.abs(least + np.maximum(below * (eta - places), above * (eta - places)) - terms(eta)[0])
            <= slack
        )
    if not (fits.all() and (below <= 0).all() and (above >= 0).all() and (above > below).any()):
        return None
    counts = np.ones(len(y)) if weights is None else weights
    slopes = np.concatenate([counts * below, counts * above])
    return Kernel("kinked", (float(np.sum(counts * least)), 0.0), places, slopes, None)


class _Definite(binding.BoundContrast):
    """Where a loss of several predictors is not convex, Newton's method takes only its upward bends."""

    def _evaluation(
        self, terms: list[Floats], y: Floats, eta: Floats, weights: Floats | None
    ) -> binding.Evaluation:
        value, gradient, curvature = terms
        if curvature.ndim == 3 and np.isfinite(curvature).all():
            # In the predictors' own units, so that the result does not depend on those of y.
            roots = np.sqrt(np.abs(curvature.diagonal(axis1=1, axis2=2)).mean(axis=0))
            units = np.outer(*[np.where(roots > 0, roots, 1.0)] * 2)
            bends, axes = np.linalg.eigh(curvature / units)
            curvature = np.einsum("ikm,im,ilm->ikl", axes, np.maximum(bends, 0), axes) * units
        return super()._evaluation([value, gradient, curvature], y, eta, weights)

"""A contrast's scale: given as ``sigma``, or estimated through `Contrast.calibrate`."""

import copy
import math
import numbers

import numpy as np

from adaridge import _checks
from adaridge._checks import Floats
from adaridge._plugins.binding import checked_terms, read_only
from adaridge._plugins.interfaces import Contrast, PluginError, label

# Two scales that differ by less than this share are the same.
_SAME_SCALE = 1e-5
# A plugin may take one step toward its estimate in each call.
_MOST_STEPS = 50


def sigma_of(contrast: Contrast) -> float | None:
    """The scale of the noise in the units of y, if the contrast has one and knows it."""
    return getattr(contrast, contrast.noise_parameter) if contrast.noise_parameter else None


def replace_sigma(contrast: Contrast, sigma: float) -> Contrast:
    changed = copy.copy(contrast)
    vars(changed)[str(contrast.noise_parameter)] = sigma
    return changed


def with_sigma(contrast: Contrast, sigma: object) -> Contrast:
    """The contrast with the argument ``sigma``."""
    if sigma is None:
        return contrast
    given = _checks.number("sigma", sigma, positive=True)
    if not contrast.noise_parameter:
        raise ValueError(
            f"sigma applies to the gaussian and huber contrasts, and to others with a noise_parameter, "
            f"not to {label(contrast)}"
        )
    if sigma_of(contrast) not in (None, given):
        raise ValueError(f"sigma is {given}, but the contrast has sigma = {sigma_of(contrast)}")
    return replace_sigma(contrast, given)


def may_calibrate(contrast: Contrast) -> bool:
    """False only where there is surely no scale to estimate, which spares preparing a fit."""
    overridden = type(contrast).calibrate is not Contrast.calibrate
    return overridden and sigma_of(contrast) is None and not contrast._has_all_scales()


def calibrated(
    contrast: Contrast, y: Floats, eta: Floats, weights: Floats, most_steps: int = _MOST_STEPS
) -> Contrast:
    """The contrast with its scale at this fit, or the very same one if it has none to estimate."""
    if not may_calibrate(contrast):
        return contrast
    y, eta, weights = read_only(y), read_only(eta), read_only(weights)
    for step in range(most_steps):
        # A plugin that changes itself and returns itself must not change the user's object.
        own = copy.copy(contrast)
        with np.errstate(all="ignore"):
            found = own.calibrate(y, eta, weights)
        if not isinstance(found, Contrast):
            raise PluginError(f"calibrate of {label(contrast)} must return a contrast, not {found!r}")
        if found is own and _numbers(own) == _numbers(contrast):
            return contrast
        for name, value in _numbers(found).items():
            if math.isnan(value):
                raise PluginError(f"calibrate of {label(contrast)} returned one whose {name} is NaN")
        if 0 in _numbers(found).values() and np.isnan(checked_terms(found, y, eta)[0]).any():
            raise PluginError(
                f"calibrate of {label(contrast)} returned {found!r}, whose loss is NaN; "
                "an exact fit or tied values need a floor on the scale"
            )
        previous, contrast = contrast, found
        if step + 1 == most_steps or same_scale(previous, found, y, eta):
            break
    return contrast


def same_scale(first: Contrast, second: Contrast, y: Floats, eta: Floats) -> bool:
    """By their numeric attributes and, since a plugin may keep its scale anywhere, by their gradients."""
    left, right = _numbers(first), _numbers(second)
    if left.keys() != right.keys():
        return False
    if not all(math.isclose(left[name], right[name], rel_tol=_SAME_SCALE) for name in left):
        return False
    if first._compiled_kernel(y, None) is not None:
        return True
    before, after = (checked_terms(own, y, eta)[1] for own in (first, second))
    return bool(np.allclose(before, after, rtol=0, atol=10 * _SAME_SCALE * np.abs(after).max()))


def _numbers(contrast: Contrast) -> dict[str, float]:
    return {name: float(value) for name, value in vars(contrast).items() if isinstance(value, numbers.Real)}

"""`check_contrast` passes what is right, and says how to mend the rest."""

import adaridge as ar
import numpy as np
import pytest
from adaridge.testing import check_contrast
from scipy import special, stats


class Pinball(ar.Contrast):
    def __init__(self, level):
        self.level = level

    def evaluate(self, y, eta):
        slope = 2 * ((eta > y) - self.level)
        return slope * (eta - y), slope, np.zeros(len(y))


class Hinge(ar.Contrast):
    def check_response(self, y):
        if set(y) != {-1, 1}:
            raise ValueError("y must be signs")

    def evaluate(self, y, eta):
        return np.maximum(1 - y * eta, 0), -y * (y * eta < 1), np.zeros(len(y))


class SquaredHinge(Hinge):
    def evaluate(self, y, eta):
        short = np.maximum(1 - y * eta, 0)
        return short**2, -2 * y * short, 2.0 * (short > 0)


class LogCosh(ar.Contrast):
    def evaluate(self, y, eta):
        slope = np.tanh(eta - y)
        return 2 * np.logaddexp(eta - y, y - eta), 2 * slope, 2 * (1 - slope**2)


class Cauchy(ar.Contrast):
    convex = False

    def __init__(self, scale=1.0):
        self.scale = scale

    def evaluate(self, y, eta):
        z = (eta - y) / self.scale
        value = 2 * np.log1p(z**2) + 2 * np.log(self.scale)
        return value, 4 * z / (1 + z**2) / self.scale, 4 * (1 - z**2) / (1 + z**2) ** 2 / self.scale**2

    def calibrate(self, y, eta, weights):
        return type(self)(np.median(np.abs(y - eta)))


class UndeclaredCauchy(Cauchy):
    convex = True


class CauchyWithoutTerm(Cauchy):
    def evaluate(self, y, eta):
        value, *derivatives = super().evaluate(y, eta)
        return value - 2 * np.log(self.scale), *derivatives


class CauchyWithFloor(Cauchy):
    def calibrate(self, y, eta, weights):
        return CauchyWithFloor(max(np.median(np.abs(y - eta)), 0.01))


class Binary(ar.Contrast):
    def check_response(self, y):
        if set(y) != {0, 1}:
            raise ValueError("y must be 0 or 1")


class NaiveLogistic(Binary):
    def evaluate(self, y, eta):
        p = np.exp(eta) / (1 + np.exp(eta))
        return 2 * (np.log(1 + np.exp(eta)) - y * eta), 2 * (p - y), 2 * p * (1 - p)


class Logistic(Binary):
    def evaluate(self, y, eta):
        p = special.expit(eta)
        return 2 * (np.logaddexp(0, eta) - y * eta), 2 * (p - y), 2 * p * (1 - p)


class Probit(Binary):
    def log_cdf(self, z):
        return special.log_ndtr(z)

    def evaluate(self, y, eta):
        z = (2 * y - 1) * eta
        ratio = np.exp(stats.norm.logpdf(z) - self.log_cdf(z))
        return -2 * self.log_cdf(z), -2 * (2 * y - 1) * ratio, 2 * ratio * (ratio + z)


class NaiveProbit(Probit):
    def log_cdf(self, z):
        return np.log(special.ndtr(z))


class Counts(ar.Contrast):
    def evaluate(self, y, eta):
        mean = np.exp(eta)
        return 2 * (mean - y * eta), 2 * (mean - y), 2 * mean


class IdentityPoisson(ar.Contrast):
    def evaluate(self, y, eta):
        return np.where(eta > 0, 2 * (eta - y * np.log(eta)), np.inf), 2 - 2 * y / eta, 2 * y / eta**2

    def start(self, y, weights):
        return y.mean()


class Proportions(ar.Contrast):
    """Successes and trials."""

    def evaluate(self, y, eta):
        p = special.expit(eta)
        return (
            2 * (y[:, 1] * np.logaddexp(0, eta) - y[:, 0] * eta),
            2 * (y[:, 1] * p - y[:, 0]),
            2 * y[:, 1] * p * (1 - p),
        )

    def check_response(self, y):
        if y.ndim != 2 or (y[:, 0] > y[:, 1]).any() or (y % 1).any():
            raise ValueError("y must hold successes and trials")


class WithoutMixedTerms(ar.Multinomial):
    def evaluate(self, y, eta):
        value, gradient, curvature = super().evaluate(y, eta)
        return value, gradient, curvature.diagonal(axis1=1, axis2=2)


BUILT_IN = [info.name for info in ar.list_plugins() if info.kind == "contrast" and info.source == "built-in"]


@pytest.mark.parametrize(
    "contrast",
    [
        *(name for name in BUILT_IN if name != "cox"),
        *(ar.Tweedie(power) for power in [1, 1.2, 2, 3]),
        ar.Quantile(0.9),
        ar.StudentT(1),
        ar.Huber(sigma=2),
        *(kind() for kind in [Cauchy, SquaredHinge, Logistic, Probit, Counts, IdentityPoisson, Proportions]),
    ],
    ids=repr,
)
def test_what_is_right_passes_without_a_word(contrast):
    assert check_contrast(contrast, strict=True) is None


@pytest.mark.parametrize(
    ("contrast", "finding"),
    [
        (Pinball(0.5), "has a kink.*Quantile"),
        (Pinball(0.9), "has a kink.*Quantile"),
        (Hinge(), "has a kink.*Round the corner"),
        (LogCosh(), "depends on the units of y.*calibrate"),
        (CauchyWithFloor(), "depends on the units of y.*grow in step"),
        (NaiveLogistic(), "where a search may go.*logaddexp"),
        (NaiveProbit(), "where a search may go.*log_ndtr"),
    ],
    ids=repr,
)
def test_a_hazard_warns_or_raises_with_its_remedy(contrast, finding):
    with pytest.warns(ar.PluginWarning) as caught:
        check_contrast(contrast)
    assert len(caught) == 1 + isinstance(contrast, Pinball)
    with pytest.raises(AssertionError, match=finding):
        check_contrast(contrast, strict=True)


@pytest.mark.parametrize(
    ("contrast", "fault"),
    [
        (UndeclaredCauchy(), "set convex = False"),
        (CauchyWithoutTerm(), "the scale's own term"),
        (WithoutMixedTerms(), r"curvature of 0 in entry \["),
        (ar.Cox(), "no sum over rows"),
    ],
    ids=repr,
)
def test_a_breach_raises(contrast, fault):
    with pytest.raises(AssertionError, match=fault):
        check_contrast(contrast)


@pytest.mark.parametrize("unit", [1e-6, 1e-3, 1, 1e6])
def test_findings_hold_in_any_unit_of_a_given_y(unit, rng):
    y = unit * rng.normal(3, 1, 100)
    for right in [Cauchy(), "huber", "student_t", "quantile", "mean_variance"]:
        check_contrast(right, y, strict=True)
    with pytest.raises(AssertionError, match="kink"):
        check_contrast(Pinball(0.3), y, strict=True)

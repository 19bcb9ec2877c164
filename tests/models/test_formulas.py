"""The built-in losses against outside oracles. `check_contrast` ties the derivatives to these values."""

import adaridge as ar
import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import special, stats
from sklearn import metrics


def assert_same_but_for_a_constant(values, expected):
    assert_allclose(values - values.flat[0], expected - expected.flat[0], rtol=1e-9, atol=1e-9)


def by_row(metric, y, predictions, **options):
    return np.array([metric([one], [other], **options) for one, other in zip(y, predictions, strict=True)])


@pytest.mark.parametrize("df", [0.5, 1, 4, 1e4])
def test_student_t(df, rng):
    y, eta, sigmas = 5 * rng.standard_cauchy(30), rng.standard_normal(30), [0.01, 1, 30]
    values = np.array([ar.StudentT(df, sigma).evaluate(y, eta)[0] for sigma in sigmas])
    assert_same_but_for_a_constant(values, -2 * stats.t.logpdf(y, df, eta, np.c_[sigmas]))


def test_student_t_calibrates_by_likelihood(rng):
    y = 7 * rng.standard_t(3, 500)
    found = ar.StudentT(3).calibrate(y, np.zeros(500), np.ones(500))
    assert found.sigma == pytest.approx(stats.t.fit(y, fdf=3, floc=0)[2], rel=1e-4)


@pytest.mark.parametrize("level", [0.1, 0.5, 0.97])
def test_quantile(level, rng):
    y, eta, scales = *rng.standard_normal((2, 12)), [0.01, 1, 30]
    values = np.array([ar.Quantile(level, scale).evaluate(y, eta)[0] for scale in scales])
    losses = by_row(metrics.mean_pinball_loss, y, eta, alpha=level)
    assert_same_but_for_a_constant(values, 2 * losses / np.c_[scales] + 2 * np.log(np.c_[scales]))


@pytest.mark.parametrize("power", [1, 1.01, 1.5, 1.99, 2, 3])
def test_tweedie(power, rng):
    y, eta = rng.gamma(2, 3, 12) * ((power >= 2) | (np.arange(12) > 2)), rng.normal(1, 2, 12)
    gains = np.subtract(*(ar.Tweedie(power, 2.5).evaluate(y, own)[0] for own in (eta, np.zeros(12))))
    deviances = [
        by_row(metrics.mean_tweedie_deviance, y, own, power=power) for own in (np.exp(eta), np.ones(12))
    ]
    assert_allclose(gains, np.subtract(*deviances) / 2.5, rtol=1e-8)


@pytest.mark.parametrize("contrast", [ar.QuasiPoisson(), ar.Tweedie(1.4)], ids=repr)
def test_dispersions_are_pearsons(contrast, rng):
    y = 1.0 + rng.negative_binomial(2, 0.2, 300)
    fit = sm.GLM(y, np.ones(300), sm.families.Tweedie(var_power=contrast.power)).fit()
    found = contrast.calibrate(y, np.log(fit.fittedvalues), np.ones(300))
    assert found.dispersion == pytest.approx(fit.pearson_chi2 / 300)
    value = found.evaluate(y, np.log(fit.fittedvalues))[0].sum()
    assert value == pytest.approx(fit.deviance / found.dispersion + 300 * np.log(found.dispersion))


@pytest.mark.parametrize("spread", [1, 1000])
def test_multinomial(spread, rng):
    y, eta = np.arange(40) % 4, spread * rng.standard_normal((40, 3))
    logs = special.log_softmax(np.column_stack([np.zeros(40), eta]), axis=1)
    assert_allclose(ar.Multinomial().evaluate(y, eta)[0], -2 * logs[np.arange(40), y], atol=1e-10)
    assert_allclose(ar.Multinomial().inverse_link(eta), np.exp(logs), atol=1e-12)


def test_mean_variance(rng):
    y, eta = rng.standard_normal(40), rng.standard_normal((40, 2))
    values = ar.MeanVariance(1e-9).evaluate(y, eta)[0]
    assert_same_but_for_a_constant(values, -2 * stats.norm.logpdf(y, eta[:, 0], np.exp(eta[:, 1])))


def test_binomial_with_two_columns(rng):
    y, eta = rng.integers(0, 20, (40, 2)), rng.normal(0, 3, 40)
    expected = -2 * stats.binom.logpmf(y[:, 0], y.sum(axis=1), special.expit(eta))
    assert_allclose(ar.Binomial().evaluate(y, eta)[0], expected, atol=1e-9)

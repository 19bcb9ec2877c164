"""Signals under losses with a scale, without convexity, or with several columns, built in and as plugins."""

import adaridge as ar
import losses
import naive
import numpy as np
import polars as pl
import pytest
import regression_plugins as plugins
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, xlogy

STEPS = np.repeat([0.0, 1.5, -0.5, 1.0], 150)


def assert_near(found, expected=(150, 300, 450)):
    assert_allclose(found.breakpoints, expected, atol=12)


def as_genome(y):
    half = len(y) // 2
    starts = np.tile(np.arange(half) * 100, 2)
    return pl.DataFrame(
        {"chromosome": np.repeat(["chr1", "chr2"], half), "start": starts, "end": starts + 100, "value": y}
    )


class Successes(ar.Contrast):
    def check_response(self, y):
        assert y.ndim == 2

    def evaluate(self, y, eta):
        trials, share = y.sum(axis=1), expit(eta)
        value = trials * np.logaddexp(0, eta) - y[:, 0] * eta
        return 2 * value, 2 * (trials * share - y[:, 0]), 2 * trials * share * (1 - share)


def test_the_negative_binomial_as_a_plugin(rng):
    y, both = rng.poisson(rng.gamma(5, 2 * np.exp(STEPS))), ("negative_binomial", plugins.NegativeBinomial())
    ours, plugin = (ar.segment(y, contrast=own) for own in both)
    assert_near(ours)
    assert_array_equal(plugin.breakpoints, ours.breakpoints)
    assert plugin.contrast.alpha == pytest.approx(ours.contrast.alpha, rel=1e-5)
    ours, plugin = (ar.segment_genome(as_genome(y), contrast=own).segments for own in both)
    assert ours.height == 4
    assert plugin.equals(ours)


@pytest.mark.parametrize(
    "contrast",
    [
        *(plugins.LogCosh(), plugins.Cauchy(), plugins.Tukey(), plugins.MeanAndSpread()),
        *("student_t", "quantile", "mean_variance", "tweedie", ar.Tweedie(3), "quasi_poisson"),
    ],
    ids=str,
)
def test_breakpoints_do_not_depend_on_units(rng, contrast):
    y = rng.normal(STEPS)
    y = np.exp(y / 4) if "weedie" in str(contrast) or contrast == "quasi_poisson" else y
    first, *others = (ar.segment(unit * y, contrast=contrast) for unit in (1, 1e-6, 1e6))
    assert_near(first)
    assert [own.breakpoints.tolist() for own in others] == [first.breakpoints.tolist()] * 2
    small, large = (
        ar.segment_genome(as_genome(unit * y), contrast=contrast).segments for unit in (1e-6, 1e6)
    )
    assert small.height == 4
    assert_array_equal(small["end"], large["end"])


@pytest.mark.parametrize(
    "contrast", [plugins.Cauchy(), plugins.Tukey(), ar.StudentT(1), ar.StudentT()], ids=str
)
def test_cauchy_noise_hides_no_step_and_makes_none(rng, contrast):
    assert all(losses.finds_steps_in_cauchy_noise(contrast, rng) for _ in range(3))


def test_two_wild_points_are_a_segment_only_where_such_points_are_rare(rng):
    y = rng.standard_normal(1000)
    y[500:502] = 1000
    assert_array_equal(ar.segment(y, contrast="student_t").breakpoints, [500, 502])
    y[5::15] = rng.choice([-1000, 1000], 67)
    y[500:502] = 1000
    assert ar.segment(y, contrast="student_t").n_segments == 1


@pytest.mark.parametrize(
    "case", [case for case in losses.CASES if case not in ("student_t 4", "three responses")]
)
def test_long_signals_reach_the_optimum(rng, case):
    contrast, noise = losses.CASES[case]
    assert losses.reaches_best_segments(contrast, losses.signal(noise, rng, 2100))


def least_pinball(y):
    residuals = y - np.quantile(y, 0.8, method="inverted_cdf")
    return 2 * residuals @ (0.8 - (residuals < 0))


def least_entropy(y):
    counts = np.bincount(y)
    return -2 * xlogy(counts, counts / len(y)).sum()


@pytest.mark.parametrize(
    ("contrast", "noise", "least"),
    [
        (ar.Quantile(0.8, 1), "t", least_pinball),
        (ar.Tweedie(1.5, 1), "claims", lambda y: 8 * len(y) * np.sqrt(y.mean())),
        (ar.QuasiPoisson(1), "counts", lambda y: -2 * xlogy(y.sum(), y.mean())),
        (ar.Multinomial(), "classes", least_entropy),
        (ar.MeanVariance(0.1), "spread", lambda y: len(y) * np.log(y.var() + 0.01)),
    ],
)
def test_exact_equals_the_unpruned_programme(rng, contrast, noise, least):
    y = losses.signal(noise, rng, 70)
    best = naive.partition(lambda start, end: least(y[start:end]), 70, 4.1)[0]
    parts = np.split(y, ar.segment(y, contrast=contrast, penalty=4.1, method="exact").breakpoints)
    assert len(parts) > 1
    assert sum(map(least, parts)) + 4.1 * (len(parts) - 1) == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("contrast", ["mean_variance", plugins.MeanAndSpread()], ids=str)
def test_a_tripling_of_sigma_is_found(rng, contrast):
    assert_near(ar.segment(rng.normal(0, np.repeat([1, 3], 300)), contrast=contrast), [300])


@pytest.mark.parametrize("n", [500, 5000])
def test_tied_and_constant_values_make_no_cut(rng, n):
    noise = rng.standard_normal(n)
    stuck = np.where(np.arange(n) % 200 < 3, 0.3, noise)
    for y in (np.full(n, 3.0), noise.round(), (0.3 * noise).round(), noise.repeat(2), noise > 2, stuck):
        assert ar.segment(y, contrast="mean_variance").n_segments == 1


def test_a_scale_without_a_floor_is_refused_on_ties(rng):
    with pytest.raises(ValueError, match=r"equal values in a row.*give its scale a floor"):
        ar.segment(rng.normal(STEPS).round(), contrast=plugins.MeanAndSpread())


def test_successes_and_failures(rng):
    trials = rng.poisson(3, 600)
    y = rng.binomial(trials, expit(STEPS))
    both, expected = np.column_stack([y, trials - y]), ar.segment(y, contrast=ar.Binomial(trials))
    assert_near(expected)
    for given, contrast in [(both, "binomial"), (tuple(both.T), "binomial"), (both, Successes())]:
        assert_array_equal(ar.segment(given, contrast=contrast).breakpoints, expected.breakpoints)

    class Unchecked(Successes):
        check_response = ar.Contrast.check_response

    with pytest.raises(ar.PluginError, match="several columns; say so by overriding check_response"):
        ar.segment(both, contrast=Unchecked())


def test_a_plugin_gives_the_built_in_multinomial(rng):
    y = rng.gumbel(STEPS[:, None] * [0, 2, -2]).argmax(axis=1)
    ours, plugin = (ar.segment(y, contrast=own) for own in ("multinomial", plugins.Softmax()))
    assert_array_equal(plugin.breakpoints, ours.breakpoints)
    assert_allclose(plugin.means, ours.means, atol=1e-6)
    assert len(ours.plot().lines) == 1 + 3
    pyplot.close("all")


@pytest.mark.parametrize(
    "contrast", ["huber", "student_t", "quantile", "mean_variance", "gamma", plugins.Cauchy()], ids=str
)
def test_joint_signals_in_their_own_units(rng, contrast):
    y = np.exp(rng.normal(STEPS[:, None] * [1, 0, -1]) / 10) * [1e-6, 1, 1e6]
    found = ar.segment(y, contrast=contrast)
    assert_near(found)
    assert len(found.contrasts) == 3
    assert len(found.plot().lines) == 3 + (9 if contrast == "mean_variance" else 3)
    pyplot.close("all")


def test_segments_show_as_a_page_with_names_as_text():
    page = ar.segment([0, 0, 0, 0, 5, 5, 5, 5])._repr_html_()
    assert "<tr><td>4</td><td>8</td><td>5</td></tr>" in page
    table = as_genome(STEPS).with_columns(sample=pl.lit("<b>"))
    assert "<td>&lt;b&gt;</td>" in ar.segment_genome(table)._repr_html_()

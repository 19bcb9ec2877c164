"""Splines and images that are large enough for the searches on blocks."""

import adaridge as ar
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, special
from shapes import broken_line, patches

N, SIDE = 24_000, 200
BORDER = 1.5


def hinge_fit(y, weights, kinks):
    x = np.arange(len(y))
    basis = np.column_stack([np.ones(len(y)), *(np.maximum(x - kink, 0) / len(y) for kink in [0, *kinks])])
    root = np.sqrt(weights)
    return basis @ np.linalg.lstsq(basis * root[:, None], y * root, rcond=None)[0]


def regions_of(image):
    labels = np.zeros(image.shape, int)
    for level in np.unique(image):
        own = ndimage.label(image == level)[0]
        labels = np.where(own > 0, own + labels.max(), labels)
    return labels - 1


def guide(labels, y, losses, penalty):
    """What the search lowers, for regions that take their means."""
    means = np.bincount(labels.ravel(), y.ravel()) / np.bincount(labels.ravel())
    cut = sum(np.count_nonzero(np.diff(labels, axis=axis)) for axis in [0, 1])
    return losses(y, means[labels]).sum() + (penalty - BORDER) * len(means) + BORDER * cut


@pytest.mark.parametrize("kinks", [0, 3, 60])
def test_a_long_line_is_refitted_and_no_worse_than_the_truth(kinks, rng):
    mean, places = broken_line(N, kinks, rng)
    weights = rng.gamma(4, 0.25, N) * (rng.random(N) > 0.1)
    y = 1e6 + rng.normal(mean, np.maximum(weights, 0.01) ** -0.5)
    found = ar.segment(y, D=ar.Difference(2), weights=weights, sigma=1, penalty=25)
    fitted = hinge_fit(y - 1e6, weights, found.breakpoints)
    assert_allclose(found.fitted() - 1e6, fitted, atol=1e-5)
    assert found.objective == pytest.approx(weights @ (y - 1e6 - fitted) ** 2 + 25 * len(found.breakpoints))
    assert (
        found.objective <= weights @ (y - 1e6 - hinge_fit(y - 1e6, weights, places)) ** 2 + 25 * kinks + 1e-3
    )


@pytest.mark.parametrize("order", [2, 3, 4])
def test_blocks_do_as_well_as_the_ridge(order, rng):
    y = rng.normal(3 * np.sin(np.arange(4000) / 100))
    options = {"D": ar.Difference(order), "sigma": 1, "penalty": 25}
    # Missing points make the same problem long.
    long = ar.segment(np.concatenate([y, np.full(N, np.nan)]), **options)
    assert long.objective <= ar.segment(y, **options).objective + 25


def test_a_spike_and_a_step_get_their_knots(rng):
    y = rng.normal(30.0 * (np.arange(N) >= 15_001))
    y[7003] += 30
    assert ar.segment(y, D=ar.Difference(2)).breakpoints.tolist() == [7002, 7003, 7004, 15_000, 15_001]


@pytest.mark.parametrize("height", [0.5, 2])
@pytest.mark.parametrize("count", [0, 4, 30])
def test_a_large_image_is_refitted_and_no_worse_than_the_truth(count, height, rng):
    mean = height * patches(SIDE, count, rng)
    y = rng.normal(mean)
    found = ar.segment(y, D="grid", sigma=1, penalty=30)
    labels = regions_of(found.fitted())
    assert found.n_parameters == labels.max() + 1
    assert_allclose(found.fitted(), ndimage.mean(y, labels, labels), atol=1e-9)
    assert found.objective == pytest.approx(np.sum((y - found.fitted()) ** 2) + 30 * labels.max())
    reached, true = (guide(each, y, lambda y, mu: (y - mu) ** 2, 30) for each in [labels, regions_of(mean)])
    assert reached <= true + 1e-6


def test_borders_between_very_different_rates_are_judged_by_the_true_loss(rng):
    rates = 3 * np.exp(2.5 * patches(SIDE, 8, rng))
    y = rng.poisson(rates)
    found = ar.segment(y, D="grid", contrast="poisson", penalty=30)
    reached, true = (
        guide(regions_of(image), y, lambda y, mu: 2 * (mu - special.xlogy(y, mu)), 30)
        for image in [found.fitted(), rates]
    )
    assert reached <= true + 30


def test_the_points_of_a_large_graph_may_come_in_any_order(rng):
    mean = np.zeros((SIDE, SIDE))
    mean[30:120, 50:170] = 0.7
    order = rng.permutation(mean.size)
    found = ar.segment(rng.normal(mean.ravel()[order]), D=ar.Grid().build(mean.size)[:, order])
    assert found.n_parameters == 2
    assert np.mean(np.abs(found.fitted() - mean.ravel()[order]) > 0.1) < 0.01


@pytest.mark.parametrize("D", [ar.Difference(2), "grid"])
def test_threads_do_not_change_a_shape(D, rng):
    y = rng.normal(patches(320, 40, rng) if D == "grid" else broken_line(100_000, 200, rng)[0])
    one, three = (ar.segment(y, D=D, n_threads=threads) for threads in [1, 3])
    assert one.objective == three.objective
    assert_array_equal(one.fitted(), three.fitted())

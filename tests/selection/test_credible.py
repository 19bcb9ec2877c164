"""Credible sets, against refitting every swap."""

import adaridge as ar
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse


def by_every_swap(X, y, fit, labels, level, **options):
    """Each selected group's set, and all inclusion probabilities."""
    members, absent, sets = set(labels[fit.support]), np.ones(X.shape[1]), {}
    for member in members:
        rivals = np.array(sorted(set(labels) - (members - {member})))
        scores = []
        for rival in rivals:
            own = X[:, np.isin(labels, [*(members - {member}), rival])]
            refit = ar.select(own, y, force=range(own.shape[1]), **options)
            scores.append(refit.objective + fit.penalty * own.shape[1])
        rest = X[:, np.isin(labels, list(members - {member}))]
        top = ar.select(rest, y, force=range(rest.shape[1]), **options).objective
        z = np.sqrt(np.maximum(top + fit.penalty * len(fit.support) - np.array(scores), 0))
        shares = np.exp((min(scores) - np.array(scores)) / 2 - (z.max() - z) ** 2 / 4)
        shares /= shares.sum()
        ordered = np.sort(shares)[::-1]
        least = ordered[np.searchsorted(ordered.cumsum(), level)]
        sets[member] = np.flatnonzero(np.isin(labels, rivals[shares > least * (1 - 1e-5)]))
        for rival, share in zip(rivals, shares, strict=True):
            absent[labels == rival] *= 1 - share
    return sets, 1 - absent


def linked(rng, contrast):
    X = ar.simulate.regression(300, 30, 0, rho=0.96, seed=rng).X
    X[:, 6] = 3 - 2 * X[:, 5]
    eta = 0.7 * (X[:, 5] - X[:, 24])
    noisy = eta + rng.normal(size=300)
    return X, {
        "binomial": noisy > 0,
        "multinomial": np.digitize(noisy, [-0.5, 0.5]),
        "poisson": rng.poisson(np.exp(eta / 2)),
        "cox": np.column_stack([rng.exponential(np.exp(-eta)), np.arange(300) % 4 > 0]),
    }.get(contrast, noisy)


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sigma": 1.2, "weights": np.arange(300) % 3},
        {"intercept": False},
        {"contrast": "binomial"},
        {"contrast": "poisson"},
        {"contrast": "cox"},
        {"contrast": "huber", "sigma": 1},
        {"contrast": "quantile", "sigma": 1},
    ],
    ids=lambda options: str(options.get("contrast", list(options))),
)
def test_sets_are_those_of_refitting_every_swap(options, grouped, rng):
    X, y = linked(rng, options.get("contrast"))
    labels = np.repeat(np.arange(20), [1, 2] * 10) if grouped else np.arange(30)
    X[:, 6] += grouped * rng.normal(0, 0.3, 300)
    fit = ar.select(X, y, penalty=10, groups=labels if grouped else None, credible_level=0.95, **options)
    sets, inclusion = by_every_swap(X, y, fit, labels, 0.95, **options)
    assert len(sets) >= 2
    assert_allclose(fit.inclusion, inclusion, atol=2e-3)
    assert [sorted(own) for own in fit.credible_sets] == [sets[labels[j]].tolist() for j in fit.support]


def test_several_predictors_swap_together(rng):
    X, y = linked(rng, "multinomial")
    fit = ar.select(X, y, contrast="multinomial", penalty=10, credible_level=0.95)
    assert_allclose(
        fit.inclusion, by_every_swap(X, y, fit, np.arange(30), 0.95, contrast="multinomial")[1], atol=2e-3
    )
    assert fit.inclusion.sum() > 1.9


def test_copies_share_a_set_and_forced_columns_are_certain(rng):
    X = rng.normal(size=(100, 8))
    X[:, 3], X[:, 7] = X[:, 1], -X[:, 1]
    for noise in (0.2, 0):
        fit = ar.select(X, X[:, 1] + noise * rng.normal(size=100), force=[0], penalty=15, credible_level=0.5)
        assert [sorted(own) for own in fit.credible_sets] == [[0], [1, 3, 7]]
        assert_allclose(fit.inclusion, [1, 1 / 3, 0, 1 / 3, 0, 0, 0, 1 / 3], atol=1e-6)
    assert "50% credible sets" in fit.summary()
    assert "x3 (0.33)" in fit.summary()


def test_a_design_too_wide_to_keep_its_products_gives_the_same_sets(rng):
    X = ar.simulate.regression(300, 130, 0, rho=0.9, seed=rng).X
    y = X[:, 3::6] @ np.ones(22) + 1.5 * rng.normal(size=300)
    wide = sparse.hstack([sparse.csc_array(X), sparse.csc_array((300, 500_000))])
    narrow, fit = (ar.select(own, y, penalty=6, max_size=40, credible_level=0.95) for own in (X, wide))
    assert len(fit.support) > 20
    assert fit.support.tolist() == narrow.support.tolist()
    assert_allclose(fit.inclusion[:130], narrow.inclusion, atol=1e-8)


def test_the_empty_model_and_bad_levels(rng):
    X, y = rng.normal(size=(50, 4)), rng.normal(size=50)
    fit = ar.select(X, y, penalty=100, credible_level=0.9)
    assert (fit.credible_sets, fit.inclusion.tolist()) == ((), [0] * 4)
    assert ar.select(X, y).credible_sets is None
    for level in (0, 1, 95):
        with pytest.raises(ValueError, match="credible_level"):
            ar.select(X, y, credible_level=level)
    with pytest.raises(ValueError, match="does not go with this D"):
        ar.select(X, y, D=ar.Difference(1), credible_level=0.9)


def test_sets_do_not_change_what_the_search_makes_of_linked_columns(data, recwarn):
    X, rng = np.loadtxt(data / "genotypes/locus_chr19.csv.gz", delimiter=","), np.random.default_rng(0)
    for j in range(0, 1000, 25):
        y = 0.3 * X[:, j] / X[:, j].std() + rng.normal(size=len(X))
        outcomes = []
        for level in (None, 0.95):
            recwarn.clear()
            outcomes.append((ar.select(X, y, credible_level=level).objective, len(recwarn)))
        assert outcomes[0] == outcomes[1]

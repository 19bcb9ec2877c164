import adaridge as ar
import mpmath
import naive
import numpy as np
import pytest
import signals
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, sparse, special

RING = ar.Graph([(i, (i + 1) % 36) for i in range(36)])
MATRICES = [
    *(ar.Identity(), ar.Subset([1, 5, 30]), ar.Difference(), ar.Difference(2), ar.Difference(5)),
    *(ar.Grid(), RING, ar.Stack("identity", "difference"), ar.Stack("difference", ar.Difference(2))),
    ar.Stack(np.diff(ar.Grid().build(36).toarray()[30:], axis=0)),
]


def constrained_fit(X, y, D, rows):
    """The least-squares fit with the other rows of D at 0, and its dimension less the free part."""
    D = D.build(X.shape[1]).toarray()
    basis = linalg.null_space(np.vstack([np.delete(D, rows, axis=0), np.zeros(X.shape[1])]))
    added = basis.shape[1] - linalg.null_space(D).shape[1]
    return basis @ np.linalg.lstsq(X @ basis, y, rcond=None)[0], added


@pytest.mark.parametrize("D", MATRICES)
@pytest.mark.parametrize("identity", [True, False])
def test_the_iteration_agrees_with_numpy(identity, D, rng):
    X = np.eye(36) if identity else rng.standard_normal((50, 36))
    y = X @ np.repeat([0, 4, -3], 12) + rng.standard_normal(len(X))
    run = ar.adaptive_ridge(None if identity else X, y, 1.5, D=D, delta=1e-2, history=True)
    expected = naive.adaptive_ridge(X, y, 1.5, D=D.build(36).toarray(), delta=1e-2, steps=run.n_iter)
    assert_allclose(run.history, expected, atol=1e-7)


@pytest.mark.parametrize("D", MATRICES)
@pytest.mark.parametrize("method", ["refined", "ar"])
def test_signals_are_refitted_under_the_constraint(method, D, rng):
    y = np.repeat([0, 6, -5], 12) + rng.standard_normal(36)
    found = ar.segment(y, D=D, penalty=8, sigma=1, method=method)
    expected, added = constrained_fit(np.eye(36), y, D, found.selected_rows)
    assert_allclose(found.fitted(), expected, atol=1e-7)
    assert found.objective == pytest.approx(np.sum((y - expected) ** 2) + 8 * added)


@pytest.mark.parametrize("D", MATRICES)
@pytest.mark.parametrize("method", ["refined", "ar"])
def test_regressions_are_refitted_under_the_constraint(method, D, rng):
    X = rng.standard_normal((120, 36))
    y = X @ np.repeat([0, 2, -1], 12) + rng.standard_normal(120)
    fit = ar.select(X, y, D=D, penalty=12, sigma=1, intercept=False, method=method)
    expected, added = constrained_fit(X, y, D, fit.selected_rows)
    assert_allclose(fit.coef, expected, atol=1e-6)
    assert fit.objective == pytest.approx(np.sum((y - X @ expected) ** 2) + 12 * added)


@pytest.mark.filterwarnings("ignore::adaridge.ConvergenceWarning")
def test_a_stiff_ridge_step_agrees_with_high_precision(rng):
    n = 3000
    y, w = rng.standard_normal(n) + np.abs(np.arange(n) - 1000) / 50, np.full(n - 2, 1e18)
    w[[999, 2500]] = 1e-3
    with mpmath.workdps(60):
        # Gaussian elimination on the five diagonals of I + D'WD.
        system = [{i: mpmath.mpf(1)} for i in range(n)]
        for row in range(n - 2):
            for i, left in enumerate([1, -2, 1], row):
                for j, right in enumerate([1, -2, 1], row):
                    system[i][j] = system[i].get(j, 0) + mpmath.mpf(w[row]) * left * right
        side = [mpmath.mpf(value) for value in y]
        for i in range(n):
            for below in range(i + 1, min(i + 3, n)):
                factor = system[below][i] / system[i][i]
                side[below] -= factor * side[i]
                for j in range(i, min(i + 3, n)):
                    system[below][j] -= factor * system[i][j]
        for i in reversed(range(n)):
            side[i] = (side[i] - sum(system[i][j] * side[j] for j in range(i + 1, min(i + 3, n)))) / system[
                i
            ][i]
    run = ar.adaptive_ridge(None, y, 1, D=ar.Difference(2), w0=w, max_iter=1)
    assert_allclose(run.coef, np.array(side, dtype=float), rtol=0, atol=1e-8)


@pytest.mark.parametrize("form", ["dia", "csr", "csc", "coo", "lil"])
def test_a_plain_first_difference_matrix_is_recognised(form, rng):
    y = signals.clear(5000, 8, rng)
    D = sparse.diags([-1.0, 1.0], [0, 1], shape=(4999, 5000))
    expected = ar.segment(y, method="exact").breakpoints
    for matrix in [D, -3 * D, sparse.diags(rng.uniform(1, 2, 4999)) @ D]:
        assert_array_equal(ar.segment(y, D=matrix.asformat(form), method="exact").breakpoints, expected)
    for other in [abs(D), sparse.diags([-1.0, 1.0], [0, 2], shape=(4999, 5000)), D.tocsr()[:, ::-1]]:
        with pytest.raises(ValueError, match="first differences"):
            ar.segment(y, D=other.asformat(form), method="exact")


@pytest.mark.parametrize("n", [500, 5000, 100_000])
@pytest.mark.parametrize("noise", [1, 0])
def test_second_differences_recover_kinks(noise, n, rng):
    kinks = np.array([0.2, 0.55, 0.8]) * n
    y = 1e4 + np.interp(np.arange(n), [0, *kinks, n], [0, 12, -5, 9, 2]) + noise * rng.standard_normal(n)
    assert_allclose(ar.segment(y, D=ar.Difference(2)).breakpoints, kinks, atol=noise * n / 50)


def test_a_grid_recovers_an_image(rng):
    rows, columns = np.indices((256, 256))
    image = 2.0 * (np.hypot(rows - 180, columns - 170) < 50)
    image[30:110, 40:140], image[200:230, 20:60] = 1, -1.5
    found = ar.segment(image + 0.7 * rng.standard_normal(image.shape), D="grid")
    assert found.n_parameters == 4
    assert np.mean(np.abs(found.fitted() - image) > 0.1) < 0.005


def test_other_contrasts_take_matrices(rng):
    rates = np.full((40, 50), 2.0)
    rates[10:30, 15:] = 12
    image = ar.segment(rng.poisson(rates), D="grid", contrast="poisson")
    assert image.n_parameters == 2
    assert np.mean(np.abs(image.fitted() / rates - 1) > 0.1) < 0.01
    trend = ar.segment(
        rng.poisson(np.exp(4 - np.abs(np.arange(2000) - 700) / 300)), D=ar.Difference(2), contrast="poisson"
    )
    assert_allclose(trend.breakpoints, [700], atol=10)


def test_sparse_and_fused_signals_have_exact_zeros(rng):
    levels = np.repeat([0, 3, 0, -2, 2, 0], 300)
    found = ar.segment(levels + 0.5 * rng.standard_normal(1800), D=ar.Stack("identity", "difference"))
    assert found.n_parameters == 3
    assert np.mean((found.fitted() == 0) == (levels == 0)) > 0.998


@pytest.mark.parametrize("contrast", ["gaussian", "binomial"])
@pytest.mark.parametrize("D", ["difference", ar.Stack("identity", "difference")])
def test_fused_regression_recovers_its_blocks(D, contrast, rng):
    X, coef = rng.standard_normal((3000, 60)), np.repeat([0, 0.6, 0, -0.5, 0.4, 0], 10)
    y = rng.normal(X @ coef) if contrast == "gaussian" else rng.logistic(X @ coef) > 0
    fit = ar.select(X, y, D=D, contrast=contrast, penalty="mbic")
    assert_array_equal(np.flatnonzero(np.diff(fit.coef)) + 1, [10, 20, 30, 40, 50])
    assert (fit.standard_errors[10:20] == fit.standard_errors[10]).all()
    if D != "difference":
        assert_array_equal(fit.support, np.flatnonzero(coef))


@pytest.mark.parametrize("D", [None, "difference", ar.Stack("identity", "difference")])
@pytest.mark.parametrize("method", ["refined", "ar"])
def test_minimize_equals_select_on_the_same_function(method, D, rng):
    X = rng.standard_normal((900, 12))
    y = rng.logistic(X @ np.repeat([0, 1, -1], 4)) > 0

    def deviance(beta):
        mean = special.expit(X @ beta)
        return (
            2 * np.sum(np.logaddexp(0, X @ beta) - y * (X @ beta)),
            2 * X.T @ (mean - y),
            2 * (X.T * mean * (1 - mean)) @ X,
        )

    found = ar.minimize(deviance, np.zeros(12), penalty=14, D=D, method=method)
    expected = ar.select(X, y, contrast="binomial", intercept=False, penalty=14, D=D)
    assert_allclose(found.coef, expected.coef, atol=1e-7)
    assert found.objective == pytest.approx(expected.objective)


def test_minimize_stays_inside_a_domain():
    def barrier(beta):
        value = beta[0] - 3 * np.log(beta[0]) + np.sum((beta[1:] - [5, 0.1]) ** 2) if beta[0] > 0 else np.inf
        return value, [1 - 3 / beta[0], *2 * (beta[1:] - [5, 0.1])], np.diag([3 / beta[0] ** 2, 2, 2])

    assert_allclose(ar.minimize(barrier, [40, 0, 0], penalty=1, D=ar.Subset([1, 2])).coef, [3, 5, 0])


def test_kinks_are_found_across_gaps_and_on_uneven_grids(rng):
    y = np.interp(np.arange(1000), [0, 300, 1000], [0, 30, 5]) + rng.standard_normal(1000)
    assert_allclose(
        ar.segment(np.where(np.arange(1000) % 3, y, np.nan), D=ar.Difference(2)).breakpoints, [300], atol=10
    )
    x = np.cumsum(rng.uniform(0.5, 1.5, 1000))
    D = ar.Difference().build(999) @ sparse.diags(1 / np.diff(x)) @ ar.Difference().build(1000)
    found = ar.segment(np.abs(x - x[600]) / 10 + 0.3 * rng.standard_normal(1000), D=D)
    assert 1 <= len(found.breakpoints) <= 3
    assert np.abs(found.breakpoints - 600).min() < 10

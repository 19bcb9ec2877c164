import adaridge as ar
import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal


def shared_steps(rng, n, columns, changes, jump):
    lengths = np.diff(ar.simulate.steps(n, changes, seed=rng).breakpoints, prepend=0, append=n)
    return np.repeat(rng.normal(0, jump, (changes + 1, columns)), lengths, axis=0) + rng.standard_normal(
        (n, columns)
    )


@pytest.mark.parametrize("seed", range(20))
def test_exact_equals_the_unpruned_programme(seed):
    rng = np.random.default_rng(seed)
    y, weights, min_size = shared_steps(rng, 50, 3, 5, 1.5), rng.uniform(0.3, 3, 50), int(rng.integers(1, 6))
    y[:, 1:][rng.random((50, 2)) < 0.1] = np.nan

    def cost(start, end):
        columns = ((column[start:end], ~np.isnan(column[start:end])) for column in y.T)
        return sum(
            naive.squares(own[seen], weights[start:end][seen])(0, None) for own, seen in columns if seen.any()
        )

    options = {"sigma": 1, "weights": weights, "min_size": min_size, "method": "exact"}
    assert ar.segment(y, penalty=6, **options).objective == pytest.approx(
        naive.partition(cost, 50, 6, min_size)[0]
    )
    assert ar.segment(y, n_segments=4, **options).objective == pytest.approx(
        naive.best_split(cost, 50, 4, min_size)
    )


@pytest.mark.parametrize(("columns", "changes", "jump"), [(2, 5, 1), (30, 6, 0.2), (4, 100, 1.5)])
def test_refined_is_near_the_optimum(columns, changes, jump, rng):
    y = shared_steps(rng, 3000, columns, changes, jump)
    refined, paper, exact = (ar.segment(y, sigma=1, method=method) for method in ["refined", "ar", "exact"])
    assert exact.n_segments > 2
    assert refined.objective <= min(exact.objective + 0.5 * exact.penalty, paper.objective + 1e-6)


def test_each_column_has_its_own_units_and_means(rng):
    y = shared_steps(rng, 2000, 3, 4, 2)
    y[700] = np.nan
    found, scaled = ar.segment(y), ar.segment(y * [1e-5, 1, 1e5] + 7)
    assert_array_equal(scaled.breakpoints, found.breakpoints)
    assert_allclose(found.means, [np.nanmean(part, axis=0) for part in np.split(y, found.breakpoints)])
    assert (found.fitted().shape, found.n_skipped) == (y.shape, 1)
    assert ar.segment(rng.standard_normal((2000, 20))).n_segments == 1


def test_a_row_vector_is_pointed_out(rng):
    with pytest.warns(UserWarning, match="each column is a signal"):
        ar.segment(rng.standard_normal((1, 30)))

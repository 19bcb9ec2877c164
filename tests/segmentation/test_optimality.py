import itertools

import adaridge as ar
import naive
import numpy as np
import pytest
import signals
from numpy.testing import assert_allclose, assert_array_equal


def small_problem(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 90))
    y = np.repeat(rng.normal(0, 2, n), rng.integers(1, 25, n))[:n] + rng.standard_normal(n)
    y = [y, np.round(y), y + 1e6 * (np.arange(n) > n // 2)][seed % 3]
    weights = rng.lognormal(0, 1.5, n) if seed % 2 else np.ones(n)
    return y, weights, int(rng.choice([1, 1, 1, 2, 3, 8])), rng


def excess(y, penalty, method="refined", **options):
    """How many penalties a method lies above the optimum, and the optimum's count."""
    found, exact = (
        ar.segment(y, penalty=penalty, method=m, **{"sigma": 1} | options) for m in [method, "exact"]
    )
    return (found.objective - exact.objective) / penalty, len(exact.breakpoints)


@pytest.mark.parametrize("seed", range(150))
def test_exact_equals_the_unpruned_programme(seed):
    y, weights, min_size, rng = small_problem(seed)
    penalty = rng.choice([0, 0.1, 2, 8, 30])
    found = ar.segment(y, penalty=penalty, sigma=1, method="exact", weights=weights, min_size=min_size)
    expected, _ = naive.partition(naive.squares(y, weights), len(y), penalty, min_size)
    assert found.objective == pytest.approx(expected, rel=1e-8, abs=1e-7)
    assert np.diff(found.breakpoints, prepend=0, append=len(y)).min() >= min(min_size, len(y))


@pytest.mark.parametrize("seed", range(60))
def test_n_segments_equals_the_layered_programme(seed):
    y, weights, min_size, rng = small_problem(seed)
    min_size = min(min_size, len(y))
    count = int(rng.integers(1, min(len(y) // min_size, 14) + 1))
    found = ar.segment(y, n_segments=count, sigma=1, method="exact", weights=weights, min_size=min_size)
    assert found.n_segments == count
    expected = naive.best_split(naive.squares(y, weights), len(y), count, min_size)
    assert found.objective == pytest.approx(expected, rel=1e-8, abs=1e-7)


def test_pruning_respects_min_size():
    found = ar.segment([0, 1, 0, 0, 1], penalty=0.1, sigma=1, min_size=2, method="exact")
    assert found.n_segments == 1


def test_ar_is_the_papers_iteration():
    y = ar.simulate.paper_signal(3).y[::4]
    D = np.diff(np.eye(len(y)), axis=0)
    means = naive.adaptive_ridge(np.eye(len(y)), y, 8 / 6, D=D, steps=300)[-1]
    expected = np.flatnonzero(np.abs(D @ means) > 1e-5) + 1
    assert len(expected) > 0
    assert_array_equal(ar.segment(y, penalty=8, sigma=1, method="ar").breakpoints, expected)


def test_refined_is_optimal_on_the_papers_design(rng):
    # Up to 2,048 points "refined" is "exact". Stretched and lowered, the steps stay as hard to find.
    mean = np.repeat(ar.simulate.paper_signal().mean, 5) / np.sqrt(5)
    ys, penalty = mean + rng.standard_normal((200, len(mean))), 2 * np.log(len(mean))
    refined, paper = (np.array([excess(y, penalty, m)[0] for y in ys]) for m in ["refined", "ar"])
    assert np.mean(refined < 1e-9) >= 0.97
    assert (refined <= paper + 1e-9).all()


@pytest.mark.parametrize("changes", [3, 100, 20_000])
@pytest.mark.parametrize("kind", signals.KINDS)
def test_refined_is_near_the_optimum_on_long_signals(kind, changes, rng):
    gap, count = excess(kind(10**6, changes, rng), 2 * np.log(1e6))
    assert -1e-6 <= gap <= 0.5 + 0.002 * (count if kind is signals.heavy_tailed else changes)


@pytest.mark.parametrize("min_size", [1, 2, 5, 40, 3000])
@pytest.mark.parametrize("kind", signals.KINDS)
def test_refined_with_weights_and_min_size(kind, min_size, rng):
    y, weights = kind(50_000, 100, rng), rng.uniform(0.2, 2, 50_000)
    gap, count = excess(y, 20, weights=weights, min_size=min_size)
    assert -1e-6 <= gap <= 0.5 + 0.002 * count


@pytest.mark.parametrize(
    "y", [np.linspace(0, 1, 20_000), np.linspace(0, 1e3, 20_000), np.sin(np.arange(20_000) / 900)]
)
def test_refined_on_smooth_trends(y):
    gap, count = excess(y, 20)
    assert gap <= 0.5 + 0.002 * count


def test_refined_on_a_tumour_profile(data):
    y = np.loadtxt(data / "signals/profile614chr2.probes.tsv.gz", skiprows=1)[:, 1]
    gap, count = excess(y, 2 * np.log(len(y)), sigma=None)
    assert gap <= 0.5 + 0.002 * count


@pytest.mark.parametrize("count", [1, 2, 7, 30, 41, 77])
def test_every_method_gives_n_segments(count, rng):
    y = signals.levels(20_000, 40, rng)
    exact, refined, paper = (
        ar.segment(y, n_segments=count, sigma=1, method=m) for m in ["exact", "refined", "ar"]
    )
    assert exact.n_segments == refined.n_segments == paper.n_segments == count
    assert exact.objective - 1e-6 <= refined.objective <= exact.objective + 5
    assert ar.segment(np.ones(5000), n_segments=count).n_segments == count


@pytest.mark.parametrize("method", ["refined", "exact"])
def test_the_path_equals_separate_calls(method, rng):
    y, penalties = signals.levels(30_000, 50, rng), [200, 15, 40]
    path = ar.segment_path(y, penalties, sigma=1, method=method)
    separate = [ar.segment(y, penalty=penalty, sigma=1, method="exact") for penalty in penalties]
    assert_allclose([s.objective for s in path], [s.objective for s in separate], atol=1)


def test_the_ar_path_is_nested(rng):
    path = ar.segment_path(signals.levels(5000, 20, rng), method="ar")
    assert path[0].n_segments > path[-1].n_segments
    assert all(set(b.breakpoints) <= set(a.breakpoints) for a, b in itertools.pairwise(path))


@pytest.mark.parametrize("criterion", [ar.AIC(), ar.MBIC(), ar.MBIC2(), ar.EBIC()])
def test_criteria_enter_the_objective(criterion, rng):
    y = signals.clear(3000, 12, rng)
    found = ar.segment(y, penalty=criterion, sigma=1)
    expected = np.sum((y - found.fitted()) ** 2) + criterion(len(found.breakpoints), 3000, 2999)
    assert found.objective == pytest.approx(expected)
    assert ar.segment(y, penalty="bic").penalty == pytest.approx(2 * np.log(3000))


@pytest.mark.parametrize("criterion", [ar.MBIC2(), ar.EBIC(), ar.EBIC(g=0.5)])
@pytest.mark.parametrize("n", [12, 30, 60])
def test_a_falling_price_still_gives_the_criterions_optimum(n, criterion, rng):
    for _ in range(40):
        y = np.repeat(rng.normal(0, 3, n // 3), 3) + rng.standard_normal(n)
        losses = [ar.segment(y, n_segments=k + 1, sigma=1, method="exact").objective for k in range(n)]
        least = min(loss + criterion(k, n, n - 1) for k, loss in enumerate(losses))
        assert ar.segment(y, penalty=criterion, sigma=1, method="exact").objective == pytest.approx(least)

"""Short runs of the studies: the paper's claims that hold, and what "refined" adds to them."""

import math
from functools import cache
from itertools import product

import numpy as np
import pytest
from paper import published, studies
from paper.__main__ import PAGE, publish
from paper.trials import column, excess

# Not the seed of the manual's tables.
SEED = 1
RUNS = {
    "weights": 1,
    "orthogonal": 40,
    "convergence": 10,
    "correlated": 3,
    "poisson_path": 2,
    "poisson": 4,
    "logistic": 12,
    "segmentation": 40,
}


@cache
def result_of(name):
    return getattr(studies, name).study(RUNS[name], SEED)


@pytest.mark.parametrize("q", studies.weights.NORMS)
def test_a_larger_gamma_imitates_the_norm_better(q):
    norm = studies.weights.SIZES[1:] ** q
    curves = column(result_of("weights"), "curve", q=q)[:, 1:]
    assert (np.diff(curves, axis=0) > 0).all()
    assert (curves < norm).all()
    assert curves[-1, -1] == pytest.approx(norm[-1], rel=1e-3)


def test_an_orthogonal_coefficient_ends_at_the_largest_fixed_point():
    estimate = studies.orthogonal.ESTIMATE
    for row in result_of("orthogonal")["dynamics"]:
        room = estimate**2 / 4 - row["K"]
        limit = estimate / 2 + math.sqrt(room) if room > 0 else 0
        assert row["iterates"][0] == pytest.approx(estimate / (1 + row["K"]))
        assert row["iterates"][-1] == pytest.approx(limit, abs=1e-6)
        assert (min(row["curve"]) < estimate) == (room > 0)


@pytest.mark.parametrize("method", ["ar", "refined"])
def test_a_quarter_of_the_penalty_is_exact_on_orthogonal_columns(method):
    assert not excess(result_of("orthogonal")["records"], method, "exact").any()


def test_disturbed_weights_change_little():
    records = result_of("convergence")["records"]
    assert 0 < column(records, "changed", method="standard").mean() < 3
    assert np.abs(excess(records, "disturbed", "standard")).mean() < 3
    assert column(records, "early", method="standard").min() > 0.5
    assert not column(records, "returned", method="standard").any()


def test_the_first_scenario_of_table_1():
    records = studies.correlated.study(40, SEED, correlations=(0.0, 0.8))
    for rho, method in product((0.0, 0.8), ("exact", "ar")):
        for measure in published.MEASURES:
            ours = column(records, measure, scenario=1, rho=rho, sigma=1, method=method)
            error = ours.std() / math.sqrt(len(ours))
            assert ours.mean() == pytest.approx(published.table_1(1, rho, measure, method), abs=4 * error)
    optimal = [np.mean(excess(records, "ar", "exact", rho=rho, sigma=1) == 0) for rho in (0.0, 0.8)]
    assert optimal[0] > max(0.5, optimal[1])


@pytest.mark.parametrize("sigma", [1, None])
def test_refined_reaches_the_all_subset_optimum(sigma):
    records = result_of("correlated")
    assert np.mean(excess(records, "refined", "exact", sigma=sigma) == 0) >= 0.98
    assert excess(records, "ar", "exact", sigma=sigma).min() == 0


def test_on_wide_data_ar_is_more_conservative_than_stepwise():
    records = studies.high_dimensional.study(12, SEED, widths=[1000])

    def mean(measure, method, criterion):
        return column(records, measure, method=method, criterion=criterion).mean()

    assert mean("fp", "ar", "bic") > 3 * mean("fp", "ar", "mbic")
    assert mean("mis", "ar", "bic") < mean("mis", "stepwise", "bic")
    for criterion in studies.high_dimensional.CRITERIA:
        assert mean("fp", "ar", criterion) < mean("fp", "stepwise", criterion)
        assert mean("power", "ar", criterion) < mean("power", "stepwise", criterion)
        objectives = [mean("objective", method, criterion) for method in ("refined", "stepwise", "ar")]
        assert objectives == sorted(objectives)


def test_the_poisson_path_only_drops_columns_and_passes_a_good_model():
    result = result_of("poisson_path")
    selected = (np.array(result["example"]["coef"]) != 0).astype(int)
    assert (np.diff(selected, axis=0) <= 0).all()
    assert selected[0].sum() > 25
    assert selected[-1].sum() == 0
    assert excess(result["records"], "path", "stepwise").max() < 1


@pytest.mark.parametrize("method", ["unscaled", "ar"])
def test_poisson_with_few_columns_agrees_with_stepwise(method):
    assert np.mean(excess(result_of("poisson"), method, "stepwise", p=50) ** 2) < 0.5


def test_unscaled_logistic_columns_prefer_scale_5():
    at_4, at_5 = (excess(result_of("logistic"), f"unscaled/{scale}", "stepwise") for scale in (4, 5))
    assert np.mean(at_5**2) < np.mean(at_4**2)
    assert np.sum(at_5 > 0) > np.sum(at_5 < 0)


@pytest.mark.parametrize("name", ["poisson", "logistic"])
def test_refined_is_no_worse_than_stepwise(name):
    assert excess(result_of(name), "refined", "stepwise").max() <= 0


def test_segmentation_calibrates_near_scale_6():
    records = result_of("segmentation")["records"]
    scales = studies.segmentation.SCALES
    gaps = [excess(records, f"cold/{scale}", "exact", n=500).mean() for scale in scales]
    assert scales[np.argmin(gaps)] in (5, 6, 7)
    assert 0 < excess(records, "ar", "exact", n=500).mean() < math.log(500)


def test_refined_segmentation_is_optimal_where_it_is_a_heuristic():
    n = max(studies.segmentation.LENGTHS)
    assert n > studies.segmentation.EXHAUSTIVE
    assert np.mean(excess(result_of("segmentation")["records"], "refined", "exact", n=n) == 0) >= 0.97


@pytest.mark.parametrize("name", ["weights", "correlated"])
def test_a_study_fills_its_own_blocks_of_the_page(name, tmp_path):
    page = tmp_path / "paper.md"
    page.write_text(PAGE.read_text("utf-8"), "utf-8")
    publish(name, result_of(name), RUNS[name], tmp_path, page)
    before, after = (path.read_text("utf-8").splitlines() for path in (PAGE, page))
    changed = [new for old, new in zip(before, after, strict=True) if old != new]
    assert all(line.startswith(("| ", "Over 3 runs")) for line in changed)
    # The weights involve no chance, so the page must already hold them.
    assert bool(changed) == (name != "weights")
    assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")

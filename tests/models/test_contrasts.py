import adaridge as ar
import naive
import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from python_contrasts import PythonPoisson
from scipy import optimize, special, stats


@pytest.fixture
def design(rng):
    X = rng.standard_normal((500, 12))
    return X, 0.5 + X[:, [2, 7]] @ [0.8, -0.6], sm.add_constant(X[:, [2, 7]])


def agrees(fit, params, loss):
    assert_array_equal(fit.support, [2, 7])
    assert_allclose([fit.intercept, *fit.coef[[2, 7]]], params, atol=2e-6)
    assert fit.objective == pytest.approx(loss + 2 * 15, abs=1e-4)


def test_negative_binomial_equals_statsmodels(design, rng):
    X, eta, chosen = design
    y = rng.negative_binomial(2, 2 / (2 + np.exp(eta)))
    known = sm.GLM(y, chosen, sm.families.NegativeBinomial(alpha=0.5)).fit(tol=1e-13)
    agrees(ar.select(X, y, contrast=ar.NegativeBinomial(0.5), penalty=15), known.params, -2 * known.llf)
    joint = sm.NegativeBinomial(y, chosen).fit(method="newton", disp=0)
    fit = ar.select(X, y, contrast="negative_binomial", penalty=15)
    agrees(fit, joint.params[:3], -2 * joint.llf)
    assert fit.contrast.alpha == pytest.approx(joint.params[3], rel=1e-4)


def test_gamma_equals_statsmodels(design, rng):
    X, eta, chosen = design
    y = rng.gamma(3, np.exp(eta) / 3)
    expected = sm.GLM(y, chosen, sm.families.Gamma(sm.families.links.Log())).fit(tol=1e-13)
    fit = ar.select(X, y, contrast="gamma", penalty=15)
    shape = fit.contrast.shape
    agrees(fit, expected.params, -2 * stats.gamma.logpdf(y, shape, scale=expected.fittedvalues / shape).sum())
    assert shape == pytest.approx(3, rel=0.2)


def test_binomial_trials_equal_statsmodels(design, rng):
    X, eta, chosen = design
    trials = rng.integers(1, 30, 500)
    y = rng.binomial(trials, special.expit(eta))
    expected = sm.GLM(np.column_stack([y, trials - y]), chosen, sm.families.Binomial()).fit(tol=1e-13)
    agrees(ar.select(X, y, contrast=ar.Binomial(trials), penalty=15), expected.params, -2 * expected.llf)


@pytest.mark.parametrize("unit", [1, 1e5])
def test_huber_equals_scipy(unit, design, rng):
    X, eta, chosen = design
    y = eta + rng.standard_t(2, 500)
    fit = ar.select(X, unit * y, contrast="huber", penalty=15)
    sigma = fit.sigma / unit
    residuals = lambda beta: (chosen @ beta - y) / sigma  # noqa: E731
    expected = optimize.least_squares(
        residuals, np.zeros(3), loss="huber", f_scale=1.345, xtol=1e-15, ftol=1e-15, gtol=1e-15
    )
    assert_allclose([fit.intercept, *fit.coef[fit.support]], unit * expected.x, rtol=1e-6)
    assert fit.objective == pytest.approx(2 * expected.cost + 30)
    assert 0.8 < sigma < 1.5


@pytest.mark.parametrize("ties", ["breslow", "efron"])
@pytest.mark.parametrize("method", ["refined", "ar", "stepwise", "exact"])
def test_cox_equals_statsmodels_with_ties_and_weights(method, ties, design, rng):
    X, eta, _ = design
    y = np.column_stack([np.ceil(10 * rng.exponential(np.exp(-eta))), rng.random(500) < 0.7])
    weights = rng.integers(0, 3, 500)
    times, events = y.repeat(weights, axis=0).T
    expected = sm.PHReg(times, X[:, [2, 7]].repeat(weights, axis=0), events, ties=ties).fit()
    fit = ar.select(X, y, contrast=ar.Cox(ties), weights=weights, penalty=15, method=method)
    agrees(fit, [0, *expected.params], -2 * expected.llf)
    assert_allclose(fit.standard_errors[[2, 7]], expected.bse, rtol=1e-6)


@pytest.mark.parametrize("method", ["refined", "ar", "stepwise"])
def test_a_python_poisson_selects_like_the_built_in(method, rng):
    sim = ar.simulate.regression(800, 150, 6, contrast="poisson", seed=2)
    options = {"weights": rng.integers(0, 3, 800), "offset": rng.normal(0, 0.1, 800), "method": method}
    own, built_in = (ar.select(sim.X, sim.y, contrast=c, **options) for c in [PythonPoisson(), "poisson"])
    assert_allclose(own.coef, built_in.coef, atol=1e-6)
    assert own.objective == pytest.approx(built_in.objective)


@pytest.mark.parametrize("shape", [(300, 20), (30, 50)])
@pytest.mark.parametrize("contrast", ["poisson", PythonPoisson(), "binomial"])
def test_newton_ar_reaches_the_papers_fixed_point(contrast, shape):
    logistic = contrast == "binomial"
    sim = ar.simulate.regression(
        *shape, 2, contrast="binomial" if logistic else "poisson", effect=1 + logistic, seed=3
    )
    run = ar.adaptive_ridge(sim.X, sim.y, 0.5, contrast=contrast, history=True)
    beta = run.history[-1]
    mean = (special.expit if logistic else np.exp)(sim.X @ beta)
    assert len(run.support) > 0
    assert_allclose(sim.X.T @ (sim.y - mean), 0.5 * beta / (beta**2 + 1e-10), atol=1e-6)
    assert len(ar.ridge_path(sim.X, sim.y, contrast=contrast)[-1].support) == 0


def test_newton_ar_survives_large_counts(rng):
    X = np.column_stack([np.ones(200), rng.standard_normal((200, 5))])
    run = ar.adaptive_ridge(X, rng.poisson(1000 * np.exp(0.3 * X[:, 2])), 4, contrast="poisson")
    assert_allclose(run.coef, [np.log(1000), 0, 0.3, 0, 0, 0], atol=0.01)


def counts(rng, n):
    """Rates with long runs of zeros."""
    return np.repeat(rng.choice([0, 0, 0.2, 2, 8, 300], n), rng.integers(1, 30, n))[:n]


@pytest.mark.parametrize("seed", range(30))
def test_count_segmentation_equals_the_unpruned_programme(seed):
    rng = np.random.default_rng(seed)
    n, min_size, penalty = 70, int(rng.choice([1, 1, 4])), rng.choice([1, 4, 12])
    exposure, weights = rng.integers(1, 9, n), rng.choice([0.5, 1, 3], n)
    y, options = rng.poisson(counts(rng, n) * exposure), {"contrast": "poisson", "offset": np.log(exposure)}
    if seed % 2:
        y, options = np.minimum(y, exposure), {"contrast": ar.Binomial(exposure)}

    def cost(start, end):
        own, size, w = y[start:end], exposure[start:end], weights[start:end]
        rate = w @ own / (w @ size)
        return (
            -2
            * w
            @ (stats.binom.logpmf(own, size, rate) if seed % 2 else stats.poisson.logpmf(own, rate * size))
        )

    found = ar.segment(y, penalty=penalty, weights=weights, min_size=min_size, method="exact", **options)
    assert found.objective == pytest.approx(naive.partition(cost, n, penalty, min_size)[0], abs=1e-6)


@pytest.mark.parametrize("contrast", [ar.Huber(sigma=1), ar.NegativeBinomial(0.3), PythonPoisson()])
def test_tabulated_segmentation_is_all_but_exact(contrast, rng):
    y = rng.poisson(np.repeat([1, 9, 0, 4, 14], 8)).astype(float)

    def cost(start, end):
        loss = lambda level: contrast.evaluate(y[start:end], np.full(end - start, level))[0].sum()  # noqa: E731
        return optimize.minimize_scalar(loss, bounds=(-25, 25), method="bounded", options={"xatol": 1e-9}).fun

    assert ar.segment(y, contrast=contrast, penalty=5).objective == pytest.approx(
        naive.partition(cost, 40, 5)[0], abs=0.01
    )
    assert ar.segment(y, contrast=contrast, n_segments=3).objective == pytest.approx(
        naive.best_split(cost, 40, 3), abs=0.01
    )


def test_long_counts_with_gaps(rng):
    exposure = rng.uniform(0.5, 2, 60_000)
    y = rng.poisson(np.repeat([3, 0, 0.2, 5, 40, 30], 10_000) * exposure).astype(float)
    y[rng.random(60_000) < 0.05] = np.nan
    exact, refined, paper, own = (
        ar.segment(y, offset=np.log(exposure), contrast=contrast, method=method)
        for contrast, method in [
            ("poisson", "exact"),
            ("poisson", "refined"),
            ("poisson", "ar"),
            (PythonPoisson(), "refined"),
        ]
    )
    assert_allclose(exact.means, [3, 0, 0.2, 5, 40, 30], rtol=0.1, atol=1e-9)
    assert_array_equal(refined.breakpoints, exact.breakpoints)
    assert_array_equal(own.breakpoints, exact.breakpoints)
    assert paper.objective >= exact.objective - 1e-6


def test_scales_are_estimated_on_signals(rng):
    levels = np.repeat([20, 45, 20], 2000)
    overdispersed = ar.segment(rng.negative_binomial(10, 10 / (10 + levels)), contrast="negative_binomial")
    assert overdispersed.contrast.alpha == pytest.approx(0.1, rel=0.15)
    y = levels / 10 + rng.standard_t(2, 6000)
    heavy = ar.segment(y, contrast="huber")
    assert_allclose([overdispersed.breakpoints, heavy.breakpoints], [[2000, 4000]] * 2, atol=8)
    assert heavy.objective == pytest.approx(
        heavy.contrast.evaluate(y, heavy.fitted())[0].sum() + 2 * heavy.penalty
    )


def test_a_genome_takes_a_contrast(rng):
    reads = rng.negative_binomial(20, 20 / (20 + np.repeat([30, 60, 30, 30], 500)))
    found = ar.segment_genome(
        {"chr": np.repeat(["1", "2"], 1000), "reads": reads}, contrast="negative_binomial"
    )
    assert_allclose(found.segments["n_points"], [500, 500, 1000], atol=4)


class Squares(ar.Contrast):
    def __init__(self, sigma):
        self.sigma = sigma

    def evaluate(self, y, eta):
        return (
            ((eta - y) / self.sigma) ** 2,
            2 * (eta - y) / self.sigma**2,
            np.full(len(y), 2 / self.sigma**2),
        )


class IdentityPoisson(ar.Contrast):
    def evaluate(self, y, eta):
        return np.where(eta > 0, 2 * (eta - y * np.log(eta)), np.inf), 2 - 2 * y / eta, 2 * y / eta**2

    def start(self, y, weights):
        return y.mean()


@pytest.mark.parametrize("method", ["refined", "ar", "stepwise", "exact"])
@pytest.mark.parametrize("scale", [1e-6, 1e3])
def test_the_scale_of_a_loss_does_not_matter(scale, method, rng):
    X = rng.standard_normal((300, 12))
    y = X[:, 2] + rng.standard_normal(300)
    assert_array_equal(
        ar.select(X, scale * y, contrast=Squares(scale), method=method, penalty=15).support, [2]
    )
    if method != "ar":
        assert_array_equal(
            ar.select(X, 1e4 * X[:, 0] + y, contrast="huber", method=method, penalty=15).support, [0, 2]
        )


def test_a_loss_with_a_limited_domain_segments(rng):
    y = rng.poisson(np.repeat([1, 5], 100))
    own, built_in = (ar.segment(y, contrast=contrast) for contrast in [IdentityPoisson(), "poisson"])
    assert_array_equal(own.breakpoints, built_in.breakpoints)
    assert_allclose(own.means, built_in.means)

"""Seeded random calls with awkward data: each gives a sound answer or a clear refusal."""

import gzip
import warnings

import adaridge as ar
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from python_contrasts import PythonPoisson

CONTRASTS = ["gaussian"] * 4 + ["huber", "binomial", "poisson", "negative_binomial", "gamma", PythonPoisson()]
MATRICES = [ar.Difference(2), ar.Difference(6), "identity", "grid", ar.Stack("identity", "difference")]


def pick(rng, options):
    return options[rng.integers(len(options))]


def awkward(rng, shape):
    values = pick(
        rng, [rng.standard_normal, rng.standard_cauchy, np.ones, lambda shape: rng.poisson(0.3, shape)]
    )(shape)
    values = pick(rng, [values, values.cumsum(axis=0), np.sort(values, axis=0)])
    return values * pick(rng, [1, 1, 1, 1e-9, 1e9]) + pick(rng, [0, 0, 0, 1e7])


def response(rng, contrast, n):
    y = awkward(rng, n).astype(float)
    if contrast in ("gaussian", "huber"):
        return y
    return (y > np.median(y)) * 1.0 if contrast == "binomial" else np.abs(y).round() + (contrast == "gamma")


def some(rng, **choices):
    """Each option with probability 0.3."""
    return {name: pick(rng, options) for name, options in choices.items() if rng.random() < 0.3}


def attempt(function, *arguments, **options):
    """The result, or None after a refusal. Numerical warnings stay errors."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            return function(*arguments, **options)
        except ValueError as error:
            if type(error) not in (ValueError, ar.PluginError) or "broadcast" in str(error):
                raise
            return None


def random_segmentation(rng):
    n, contrast = pick(rng, [1, 2, 3, 4, 9, 49, 144, 2500]), pick(rng, CONTRASTS)
    y = response(rng, contrast, n)
    y[rng.random(n) < pick(rng, [0, 0, 0.3])] = np.nan
    options = some(
        rng,
        penalty=[0, 1e-3, 5, 1e12, "bic", "mbic2"] if n < 200 else [5, 1e12, "bic"],
        method=["ar", "exact"],
        weights=[rng.integers(0, 3, n), rng.lognormal(0, 4, n)],
        **pick(rng, [{"min_size": [2, 7, 1000]}, {"n_segments": [1, 2, 12]}, {"D": MATRICES}]),
    )
    return y, options, attempt(ar.segment, y, contrast=contrast, **options)


def random_selection(rng):
    n, p, contrast = pick(rng, [1, 2, 3, 8, 30, 120]), pick(rng, [1, 2, 4, 9, 81]), pick(rng, CONTRASTS)
    X, y = np.column_stack([awkward(rng, n) for _ in range(p)]), response(rng, contrast, n)
    options = some(
        rng,
        penalty=[0, 2, 1e12, "aic", "ebic"],
        method=["ar", "stepwise", "exact"],
        weights=[rng.integers(0, 3, n), rng.lognormal(0, 2, n)],
        intercept=[False],
        max_size=[0, 1, 5],
        **pick(rng, [{"force": [[0], range(p // 2)], "groups": [rng.integers(0, 5, p)]}, {"D": MATRICES}]),
    )
    return X, y, options, attempt(ar.select, X, y, contrast=contrast, **options)


def loss(contrast, y, eta, weights):
    used = ~np.isnan(y) & (weights > 0)
    return weights[used] @ contrast.evaluate(y[used], eta[used])[0]


@pytest.mark.parametrize("seed", range(10))
def test_segmentations_are_sound(seed):
    calls = [random_segmentation(np.random.default_rng([seed, call])) for call in range(60)]
    answered = [call for call in calls if call[-1] is not None]
    assert len(answered) > 25
    for y, options, found in answered:
        assert np.isfinite([*found.fitted(), found.objective]).all()
        assert (np.diff(found.breakpoints, prepend=0, append=len(y)) > 0).all()
        assert found.n_segments == options.get("n_segments", found.n_segments)


@pytest.mark.parametrize("seed", range(10))
def test_selections_are_sound(seed):
    calls = [random_selection(np.random.default_rng([seed, call])) for call in range(60)]
    answered = [call for call in calls if call[-1] is not None]
    assert len(answered) > 25
    for *_, fit in answered:
        assert np.isfinite([*fit.coef, fit.intercept, fit.objective]).all()
        assert not np.isnan(fit.path.criterion).any()
        assert not np.isnan(fit.standard_errors).any() or "no standard errors, because" in str(fit.summary())
        assert set(np.flatnonzero(fit.coef)) <= set(fit.support)


@pytest.mark.parametrize("contrast", ["gaussian", "huber", "poisson", "negative_binomial", "gamma"])
@pytest.mark.parametrize("method", ["refined", "ar", "exact"])
def test_the_objective_equals_its_recomputation(method, contrast, rng):
    link = np.array if contrast in ("gaussian", "huber") else np.log
    y, weights = 1.0 + rng.poisson(np.repeat([5, 20, 9], 900)), rng.integers(0, 3, 2700)
    found = ar.segment(y, contrast=contrast, method=method, weights=weights)
    expected = loss(found.contrast, y, link(found.fitted()), weights)
    assert found.objective == pytest.approx(expected + found.penalty * len(found.breakpoints))
    X = np.column_stack([np.arange(2700)[:, None] >= [900, 1800], rng.standard_normal((2700, 5))])
    fit = ar.select(
        X,
        y,
        contrast=contrast,
        method=method,
        weights=weights,
        penalty=9,
        sigma=3 if link is np.array else None,
    )
    assert fit.objective == pytest.approx(
        loss(fit.contrast, y, link(fit.predict(X)), weights) + 9 * len(fit.support)
    )


@pytest.mark.parametrize("D", ["identity", "difference", "grid"])
@pytest.mark.parametrize("contrast", ["gaussian", "binomial", "poisson"])
@pytest.mark.parametrize("seed", range(4))
def test_the_merit_never_rises(seed, contrast, D):
    sim = ar.simulate.regression(60, 16, 4, contrast=contrast, seed=seed)
    steps = ar.adaptive_ridge(sim.X, sim.y, 0.8, contrast=contrast, D=D, history=True).history
    known = {info.name: info.provider for info in ar.list_plugins()}
    matrix, terms = known[D]().build(16), known[contrast]().evaluate
    merits = [
        terms(sim.y, sim.X @ beta)[0].sum() + 0.8 * np.log((matrix @ beta) ** 2 + 1e-10).sum()
        for beta in steps
    ]
    assert len(merits) > 5
    assert np.diff(merits).max() < 1e-9


@pytest.mark.parametrize("method", ["refined", "ar", "stepwise"])
@pytest.mark.parametrize("contrast", ["gaussian", "binomial", "poisson"])
@pytest.mark.parametrize("p", [20, 600])
def test_permuting_columns_permutes_the_answer(p, contrast, method, rng):
    sim, order = ar.simulate.regression(300, p, 5, contrast=contrast, seed=p), rng.permutation(p)
    plain, permuted = (
        ar.select(X, sim.y, contrast=contrast, method=method) for X in [sim.X, sim.X[:, order]]
    )
    assert_array_equal(np.sort(order[permuted.support]), plain.support)
    assert_allclose(permuted.coef, plain.coef[order], atol=1e-8)


FILES = {
    "a.cnr": "chromosome\tstart\tend\tgene\tlog2\tdepth\tweight\n"
    + "".join(f"chr{i // 6}\t{i}00\t{i}90\tG{i}\t{i % 5 / 4}\t{i}\t0.5\n" for i in range(1, 14)),
    "a.bedgraph": "track type=bedGraph\n" + "".join(f"X\t{i}0\t{i + 1}0\t{i % 4}\n" for i in range(1, 14)),
    "a.wig": "fixedStep chrom=1 start=1 step=5 span=5\n1\n2\n4\nvariableStep chrom=2\n10 0.5\n20 0.7\n",
    "a.csv": "chr;pos;A;B\r\n" + "".join(f'1;{i};0,{i};"{i % 3}"\r\n' for i in range(1, 14)),
    "a.txt": "0.5\n1.5\nNA\n-2e3\n4\n",
}
NOISE = [
    b"",
    b"\t",
    b"\n",
    b"\r",
    b'"',
    b",",
    b"-",
    b"\0",
    b"\xff",
    b"nan",
    b"1e999",
    b"9" * 30,
    b"=",
    b"#",
    b" ",
]


@pytest.mark.parametrize("name", FILES)
def test_damaged_files_are_read_or_refused_by_name(name, rng, tmp_path):
    outcomes = set()
    for _ in range(120):
        content = FILES[name].encode()
        for place in rng.integers(len(content), size=rng.integers(1, 4)):
            content = content[:place] + pick(rng, NOISE) + content[place + pick(rng, [0, 1, 9]) :]
        content = pick(rng, [content, content, gzip.compress(content, mtime=0)])
        (tmp_path / name).write_bytes(
            content[: pick(rng, [None, None, None, rng.integers(len(content) + 1)])]
        )
        try:
            table = ar.read_signal(tmp_path / name)
        except ValueError as error:
            outcomes.add("refused" if name in str(error) else str(error))
            continue
        if (found := attempt(ar.segment_genome, table)) is not None:
            outcomes.add("read" if found.segments["mean"].is_finite().all() else repr(content))
    assert outcomes == {"read", "refused"}

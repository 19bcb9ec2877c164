"""The tables of the manual's page. Each function turns one study's numbers into named Markdown tables."""

from itertools import product

import numpy as np
from pages import markdown

from paper import published, studies
from paper.published import MEASURES
from paper.trials import column, excess

_NAMES = {"ar": '`"ar"`', "refined": '`"refined"`'}


def _share(flags):
    return f"{np.mean(flags):.1%}"


def _joined(numbers, digits=2):
    return " / ".join(f"{number:z.{digits}f}" for number in numbers)


def _against_stepwise(rows):
    """The table of named BIC differences."""
    header = ["", "below stepwise", "equal", "above", "at or below", "mean difference", "mean square"]
    return markdown(
        header,
        [
            [name, *map(_share, (d < 0, d == 0, d > 0, d <= 0)), f"{d.mean():z.2f}", f"{np.mean(d**2):.2f}"]
            for name, d in rows.items()
        ],
    )


def weights(curves):
    sizes = studies.weights.SIZES
    ratios = {(row["q"], row["gamma"]): np.interp(3, sizes, row["curve"]) / 3 ** row["q"] for row in curves}
    gammas = studies.weights.GAMMAS
    rows = [[q, *(f"{ratios[q, gamma]:.3f}" for gamma in gammas)] for q in studies.weights.NORMS]
    return {"weights": markdown(["q", *(f"gamma = {gamma}" for gamma in gammas)], rows)}


def orthogonal(result):
    dynamics = [[row["K"], f"{row['iterates'][-1]:.4g}", len(row["iterates"])] for row in result["dynamics"]]
    shares = [
        [name, _share(excess(result["records"], method, "exact") == 0)] for method, name in _NAMES.items()
    ]
    return {
        "dynamics": markdown(["K", "limit", "steps"], dynamics),
        "proposition": markdown(["method", "at the all-subset optimum"], shares),
    }


def convergence(result):
    records = result["records"]
    changed, early, returned = (
        column(records, name, method="standard") for name in ("changed", "early", "returned")
    )
    gaps = np.abs(excess(records, "disturbed", "standard"))
    above = excess(records, "standard", "refined")
    rows = [
        ["runs in which both starts give one model", "", _share(changed == 0)],
        ["columns that differ otherwise, median", 2, f"{np.median(changed[changed > 0]):g}"],
        ["their gap in BIC, median / largest", "1", _joined([np.median(gaps[changed > 0]), gaps.max()], 1)],
        ["dropped coefficients that vanish in under 10 steps", "most", _share(early)],
        ["coefficients that return from zero", "none", returned.sum()],
        ['BIC above that of `"refined"`, mean', "", f"{above.mean():.1f}"],
    ]
    return {"convergence": markdown(["", "paper", "ours"], rows)}


def correlated(records):
    settings = list(product(studies.correlated.SCENARIOS, studies.correlated.CORRELATIONS))
    known = [row for row in records if row["sigma"]]

    def mean(scenario, rho, measure, method):
        return column(known, measure, scenario=scenario, rho=rho, method=method).mean()

    def cells(scenario, rho):
        for measure in MEASURES:
            yield _joined(published.table_1(scenario, rho, measure, method) for method in ("exact", "ar"))
            yield _joined(mean(scenario, rho, measure, method) for method in studies.correlated.METHODS)

    def distance(scenario, measure):
        gaps = np.abs(
            [
                mean(scenario, rho, measure, method) - published.table_1(scenario, rho, measure, method)
                for rho, method in product(studies.correlated.CORRELATIONS, ("exact", "ar"))
            ]
        )
        return _joined([np.median(gaps), gaps.max()])

    def optimal(scenario, rho):
        for sigma, method in product((1, None), _NAMES):
            gaps = excess(records, method, "exact", scenario=scenario, rho=rho, sigma=sigma)
            yield f"{_share(gaps == 0)} ({gaps.mean():.2f})"

    sides = [heading for name in MEASURES.values() for heading in (f"{name}: paper", f"{name}: ours")]
    variants = [f"{name}, sigma {sigma}" for sigma in ("known", "unknown") for name in _NAMES.values()]
    distances = [[scenario, *(distance(scenario, measure) for measure in MEASURES)] for scenario in (1, 2)]
    return {
        "table-1": markdown(["scenario", "rho", *sides], [[*key, *cells(*key)] for key in settings]),
        "distance": markdown(["scenario", *MEASURES.values()], distances),
        "optimum": markdown(["scenario", "rho", *variants], [[*key, *optimal(*key)] for key in settings]),
    }


def high_dimensional(records):
    study = studies.high_dimensional
    errors, differences = [], []
    for criterion, p in product(study.CRITERIA, study.WIDTHS):
        rows = [row for row in records if (row["criterion"], row["p"]) == (criterion, p)]
        label = [f"`{criterion}`", f"{p:,}"]
        means = [
            [column(rows, measure, method=method).mean() for method in study.METHODS] for measure in MEASURES
        ]
        errors.append([*label, *map(_joined, means)])
        gaps = [excess(rows, method, "stepwise") for method in _NAMES]
        differences.append(
            [*label, *(cell for d in gaps for cell in (f"{np.median(d):z.1f}", _share(d <= 0)))]
        )
    sides = [heading for name in _NAMES.values() for heading in (f"{name}: median", "at or below")]
    return {
        "wide-errors": markdown(["criterion", "p", *MEASURES.values()], errors),
        "wide-criteria": markdown(["criterion", "p", *sides], differences),
    }


def poisson_path(result):
    names = {"path": "best of the path", **_NAMES}
    rows = {name: excess(result["records"], method, "stepwise") for method, name in names.items()}
    return {"poisson-path": _against_stepwise(rows)}


def poisson(records):
    names = {"unscaled": "unscaled", **_NAMES}
    rows = {
        f"p = {p}, {names[method]}": excess(records, method, "stepwise", p=p)
        for p, method in product(studies.poisson.EFFECTS, names)
    }
    return {"poisson": _against_stepwise(rows)}


def logistic(records):
    rows = {
        f"{name}, scale {scale}": excess(records, f"{method}/{scale}", "stepwise")
        for method, name in {"unscaled": "unscaled", "ar": _NAMES["ar"]}.items()
        for scale in studies.logistic.SCALES
    }
    return {
        "logistic": _against_stepwise({**rows, _NAMES["refined"]: excess(records, "refined", "stepwise")})
    }


def segmentation(result):
    records, study = result["records"], studies.segmentation
    calibration = [
        [
            f"{n:,}",
            start,
            *(f"{excess(records, f'{start}/{scale}', 'exact', n=n).mean():.1f}" for scale in study.SCALES),
        ]
        for n, start in product(study.LENGTHS, ("warm", "cold"))
    ]
    rows = []
    for n, method in product(study.LENGTHS, study.METHODS):
        if method == "refined" and n <= study.EXHAUSTIVE:
            continue
        gaps, sizes = excess(records, method, "exact", n=n), column(records, "size", n=n, method=method)
        rows.append(
            [
                f"{n:,}",
                f'`"{method}"`',
                _share(gaps == 0),
                _joined([gaps.mean(), gaps.max()]),
                _share(sizes == 3),
            ]
        )
    header = ["n", "method", "at the optimum", "excess, mean / largest", "three breakpoints"]
    return {
        "calibration": markdown(["n", "start", *study.SCALES], calibration),
        "segmentation": markdown(header, rows),
    }

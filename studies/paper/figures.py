"""The paper's figures. Each function turns one study's numbers into named figures."""

from itertools import product

import numpy as np
from matplotlib.figure import Figure

from paper import studies
from paper.published import MEASURES
from paper.trials import column, excess

_COLOURS = {"exact": "0.15", "stepwise": "0.15", "ar": "#d55e00", "refined": "#0072b2"}
_METHODS = ("ar", "refined")


def _panels(rows, columns, **sharing):
    figure = Figure(figsize=(4.6 * columns, 3.3 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing).ravel()


def _boxes(axes, samples, labels, method):
    colour = {"color": _COLOURS[method]}
    axes.axhline(0, color="0.8", linewidth=1)
    axes.boxplot(samples, medianprops=colour, flierprops={"marker": ".", "markeredgecolor": colour["color"]})
    axes.set_xticks(range(1, len(labels) + 1), labels, fontsize=8)


def _against(axes, records, method, reference, title, **setting):
    """One method's objective against another's, a point for each run."""
    x, y = (column(records, "objective", method=name, **setting) for name in (reference, method))
    axes.axline((x[0], x[0]), slope=1, color="0.7", linewidth=1)
    axes.plot(x, y, ".", color=_COLOURS.get(method, _COLOURS["ar"]), markersize=4)
    axes.set(xlabel=f"objective, {reference}", ylabel=f"objective, {method}")
    axes.set_title(f"{title}: mean square {np.mean((x - y) ** 2):.2f}")


def _coefficients(axes, x, coefficients, truth):
    """A line for each coefficient, with the true effects in colour."""
    coefficients, effects = np.array(coefficients), np.array(truth) != 0
    axes.plot(x, coefficients[:, ~effects], color="0.6", linewidth=0.7)[0].set_label("no effect")
    axes.plot(x, coefficients[:, effects], color=_COLOURS["ar"], linewidth=1)[0].set_label("true effect")
    axes.set(xscale="log", ylabel="coefficient")
    axes.margins(y=0.2)
    axes.legend(loc="upper center", ncols=2, fontsize=8)


def weights(curves):
    figure, panels = _panels(2, 2)
    sizes = studies.weights.SIZES
    for axes, q in zip(panels, studies.weights.NORMS, strict=True):
        axes.plot(sizes, np.where(sizes > 0, sizes**q, 0), "k--", label=r"$|\beta|^q$")
        for row in curves:
            if row["q"] == q:
                axes.plot(sizes, row["curve"], label=rf"$\gamma$ = {row['gamma']}")
        axes.set(title=f"q = {q}", xlabel=r"$\beta / \delta$", ylabel=r"$w \beta^2 / \delta^q$")
    panels[0].legend()
    return {"weights": figure}


def orthogonal(result):
    figure, (curves, iterates) = _panels(1, 2)
    curves.axhline(studies.orthogonal.ESTIMATE, color="k", linestyle="--", linewidth=1)
    for row in result["dynamics"]:
        curves.plot(studies.orthogonal.POINTS, row["curve"], label=f"K = {row['K']}")
        iterates.plot(np.arange(len(row["iterates"])) + 1, row["iterates"], ".-")
    curves.set(xlabel="x", ylabel="x f(x)", ylim=(0, 2), title="Fixed points lie on the dashed line")
    iterates.set(xlabel="step", ylabel="x", xscale="log", title="Iterates")
    curves.legend(ncols=2, loc="lower right")
    return {"orthogonal": figure}


def convergence(result):
    figure, panels = _panels(1, 2, sharex=True, sharey=True)
    example = result["example"]
    for axes, (start, iterates) in zip(panels, example["iterates"].items(), strict=True):
        _coefficients(axes, np.arange(len(iterates)) + 1, iterates, example["truth"])
        axes.set(xlabel="step", title=f"{start} start")
    return {"convergence": figure}


def correlated(records):
    figure, panels = _panels(2, 2, sharey=True)
    study = studies.correlated
    for axes, (method, scenario) in zip(panels, product(_METHODS, study.SCENARIOS), strict=True):
        gaps = {
            rho: excess(records, method, "exact", scenario=scenario, rho=rho, sigma=1)
            for rho in study.CORRELATIONS
        }
        _boxes(
            axes, list(gaps.values()), [f"{rho}\n{np.mean(d == 0):.0%}" for rho, d in gaps.items()], method
        )
        axes.set(title=f"{method}, {study.SCENARIOS[scenario]}", ylabel="BIC above the optimum")
        axes.set_xlabel("correlation, and share of runs at the optimum")
    return {"correlated": figure}


def high_dimensional(records):
    study = studies.high_dimensional
    errors, panels = _panels(2, 2)
    for axes, (measure, name) in zip(panels, MEASURES.items(), strict=True):
        for (criterion, style), method in product(
            zip(study.CRITERIA, ("o-", "s--"), strict=True), study.METHODS
        ):
            means = [
                column(records, measure, p=p, criterion=criterion, method=method).mean() for p in study.WIDTHS
            ]
            axes.plot(
                study.WIDTHS,
                means,
                style,
                color=_COLOURS[method],
                markersize=4,
                label=f"{method}, {criterion}",
            )
        axes.set(xscale="log", xlabel="p", ylabel=name)
    errors.legend(handles=panels[0].lines, loc="outside upper center", ncols=6, fontsize=9)
    criteria, panels = _panels(2, 2, sharey=True)
    for axes, (method, criterion) in zip(panels, product(_METHODS, study.CRITERIA), strict=True):
        gaps = [excess(records, method, "stepwise", p=p, criterion=criterion) for p in study.WIDTHS]
        _boxes(axes, gaps, study.WIDTHS, method)
        axes.set(title=f"{method}, {criterion}", xlabel="p", ylabel="criterion less that of stepwise")
    return {"high_dimensional_errors": errors, "high_dimensional_criteria": criteria}


def poisson_path(result):
    figure, (axes,) = _panels(1, 1)
    _coefficients(axes, studies.poisson_path.LAMS, result["example"]["coef"], result["example"]["truth"])
    axes.set(xlabel="lam", title="Poisson path")
    return {"poisson_path": figure}


def poisson(records):
    figure, panels = _panels(2, 3)
    settings = product(studies.poisson.EFFECTS, ("unscaled", *_METHODS))
    for axes, (p, method) in zip(panels, settings, strict=True):
        _against(axes, records, method, "stepwise", f"p = {p}, {method}", p=p)
    return {"poisson": figure}


def logistic(records):
    figure, panels = _panels(2, 3)
    methods = ("unscaled/4", "ar/4", "refined", "unscaled/5", "ar/5")
    for axes, method in zip(panels[:-1], methods, strict=True):
        _against(axes, records, method, "stepwise", method.replace("/", ", scale "))
    panels[-1].remove()
    return {"logistic": figure}


def segmentation(result):
    figure, (calibration, objectives, *instances) = _panels(2, 2)
    records, study = result["records"], studies.segmentation
    for (n, colour), (start, style) in product(
        zip(study.LENGTHS, ("C1", "C2"), strict=True), {"warm": "o-", "cold": "s--"}.items()
    ):
        means = [excess(records, f"{start}/{scale}", "exact", n=n).mean() for scale in study.SCALES]
        calibration.plot(study.SCALES, means, style, color=colour, markersize=4, label=f"n = {n}, {start}")
    calibration.set(xlabel="scale", ylabel="mean excess objective", yscale="log", title="Calibration")
    calibration.legend(fontsize=8)
    _against(objectives, records, "ar", "exact", "Scale 6", n=study.LENGTHS[0])
    for axes, (kind, example) in zip(instances, result["examples"].items(), strict=False):
        axes.plot(example["y"], ".", color="0.75", markersize=3)
        for method, style, width in [("exact", "-", 2.5), ("refined", "-", 1), ("ar", "--", 1.5)]:
            axes.plot(
                example[method],
                style,
                color=_COLOURS[method],
                linewidth=width,
                drawstyle="steps-mid",
                label=method,
            )
        axes.set(xlabel="position", title=f"ar finds {kind} breakpoints")
        axes.legend(fontsize=8, ncols=3, loc="lower right")
    return {"segmentation": figure}

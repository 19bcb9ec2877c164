"""The picture of a segmented signal or image."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from adaridge._extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Labels are this share of the axis apart, so that they do not overlap.
_LABEL_GAP = 0.07


def plot_signal(
    axes: "Axes | None", points: NDArray[Any], step: int, line: tuple[NDArray[Any], NDArray[Any]]
) -> "Axes":
    """``points`` are every ``step``-th of the signal, and ``line`` the fit's positions and values."""
    axes = axes or _new_axes((9, 3.5))
    size = float(np.clip(100 / np.sqrt(points.size), 1, 4))
    columns, fits = np.atleast_2d(points.T), np.atleast_2d(line[1].T)
    for column, values in enumerate(columns):
        axes.plot(
            np.arange(len(values)) * step,
            values,
            ".",
            color=f"C{column}" if points.ndim == 2 and len(columns) == len(fits) else "0.6",
            alpha=0.5,
            markersize=1.5 * size,
            markeredgewidth=0,
            rasterized=True,
        )
    for column, fit in enumerate(fits):
        lone = points.ndim == len(fits) == 1
        axes.plot(line[0], fit, color="C3" if lone else f"C{column}", linewidth=1.5, zorder=3)
    axes.set(xlabel="index", ylabel="y")
    axes.margins(x=0.01)
    return axes


def plot_image(axes: "Axes | None", fitted: NDArray[Any]) -> "Axes":
    axes = axes or _new_axes((5.5, 4.5))
    axes.figure.colorbar(axes.imshow(fitted, interpolation="nearest"), ax=axes, label="fitted")
    return axes


def plot_misfit(
    axes: "Axes | None", sizes: NDArray[Any], misfits: NDArray[Any], penalties: NDArray[Any]
) -> "Axes":
    axes = axes or _new_axes((6, 4))
    order = np.argsort(sizes, kind="stable")
    axes.plot(sizes[order], misfits[order], "o-", markersize=4, color="0.2")
    labelled = -np.inf
    for own in order:
        if sizes[own] - labelled > _LABEL_GAP * np.ptp(sizes):
            labelled, place = sizes[own], (sizes[own], misfits[own])
            axes.annotate(
                f"{penalties[own]:.3g}", place, (4, 4), textcoords="offset points", color="C3", size=8
            )
    axes.set(xlabel="number of breakpoints", ylabel="misfit", title="labels give a penalty that leads there")
    axes.locator_params(axis="x", integer=True)
    return axes


def _new_axes(size: tuple[float, float]) -> "Axes":
    axes: Axes = require("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")[1]
    return axes

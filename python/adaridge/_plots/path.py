"""The picture of a selection's path."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from adaridge._checks import Floats
from adaridge._extras import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 10


def plot_path(
    lams: Floats,
    coefficients: Floats,
    names: Sequence[str],
    chosen: NDArray[np.bool_],
    criterion: Floats,
    best: float,
    label: str,
) -> "Figure":
    """``coefficients`` has a row for each of ``lams`` and a column for each of ``names``."""
    figure: Figure = require("matplotlib.pyplot", "plot").figure(figsize=(8, 6), layout="constrained")
    top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=[2, 1])
    top.axhline(0, color="0.3", linewidth=0.6)
    if not chosen.all():
        top.plot(lams, coefficients[:, ~chosen], color="0.75", linewidth=0.8, drawstyle="steps-mid")
    largest_first = sorted(np.flatnonzero(chosen).tolist(), key=lambda j: -np.abs(coefficients[:, j]).max())
    lines = [top.plot(lams, coefficients[:, j], drawstyle="steps-mid")[0] for j in largest_first]
    if shown := lines[:_MOST_LABELS]:
        # Names go in afterwards, so that none is read as a formula or hidden for its underscore.
        legend = top.legend(
            shown, ["name"] * len(shown), title="selected", loc="upper left", bbox_to_anchor=(1, 1)
        )
        for text, j in zip(legend.get_texts(), largest_first, strict=False):
            text.set(text=names[j], parse_math=False)
    top.set(ylabel=label, xscale="log")
    bottom.plot(lams, criterion, "o-", markersize=3, color="0.2", label="path")
    bottom.axhline(best, color="C3", linestyle="--", linewidth=1, label="selected model")
    bottom.set(xlabel="ridge penalty lam", ylabel="criterion")
    bottom.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure

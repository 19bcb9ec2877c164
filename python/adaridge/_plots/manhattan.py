"""Each SNP's evidence on its own, along the genome, with the joint model marked."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter
from scipy import special

from adaridge._checks import Floats, Indices
from adaridge._tables.points import natural_order

_SHADES = ("#44546a", "#9aa7b8")
_SET_COLOURS = ("#e8590c", "#1c7ed6", "#2f9e44", "#ae3ec9", "#f08c00", "#0c8599", "#e03131")
_WIDTH, _HEIGHT, _DPI = 12.0, 4.2, 130
# Points that fall into one cell of this grid are drawn once.
_CELLS = (4000, 1000)
_GENOME_WIDE = 5e-8
_MOST_LABELS = 25
# The share of the width that a chromosome's name needs, and that of the gap behind each chromosome.
_LABEL_SHARE = 0.014
_GAP_SHARE = 0.004


@dataclass(frozen=True)
class Scan:
    """``statistics`` are chi-squared with this many degrees of ``freedom``."""

    chromosomes: list[str]
    positions: Indices
    statistics: Floats
    freedom: int

    def heights(self) -> Floats:
        """-log10 p, by the tail's leading term where p itself underflows."""
        half, order = np.maximum(self.statistics, 1e-300) / 2, self.freedom / 2
        p = special.gammaincc(order, half)
        far = (order - 1) * np.log(half) - half - math.lgamma(order)
        return np.asarray(-np.where(p > 1e-300, np.log(np.maximum(p, 1e-300)), far) / math.log(10))


def _lay_out(axes: Axes, scan: Scan) -> tuple[Floats, Indices]:
    """Marks the axis, and gives each SNP's place on it and the rank of its chromosome."""
    names = sorted(set(scan.chromosomes), key=natural_order)
    ranks = dict(zip(names, range(len(names)), strict=True))
    rank = np.array([ranks[name] for name in scan.chromosomes])
    # A negative position means an unknown one.
    places = np.maximum(scan.positions, 0).astype(float)
    if len(names) == 1:
        axes.xaxis.set_major_formatter(EngFormatter())
        axes.set_xlabel(f"position on chromosome {names[0]}", parse_math=False)
        return places, rank
    firsts, lasts = np.full(len(names), np.inf), np.zeros(len(names))
    np.minimum.at(firsts, rank, places)
    np.maximum.at(lasts, rank, places)
    lengths = lasts - firsts + 1
    starts = np.append(0, np.cumsum(lengths + _GAP_SHARE * lengths.sum()))
    ticks: dict[float, str] = {}
    for name, middle in zip(names, starts[:-1] + lengths / 2, strict=True):
        if middle - max(ticks, default=-np.inf) > _LABEL_SHARE * starts[-1]:
            ticks[middle] = name.removeprefix("chr")[:20] or name
    axes.set_xticks(list(ticks), list(ticks.values()), parse_math=False, fontsize=8)
    axes.tick_params(axis="x", length=0)
    axes.set_xlabel("chromosome")
    return places - firsts[rank] + starts[rank], rank


def _distinct(x: Floats, y: Floats) -> Indices:
    columns, rows = (
        ((own - own.min()) / (np.ptp(own) or 1) * cells).astype(np.int64)
        for own, cells in zip((x, y), _CELLS, strict=True)
    )
    return np.unique(columns * (_CELLS[1] + 1) + rows, return_index=True)[1]


def draw(
    scan: Scan, chosen: dict[int, str], sets: Sequence[Indices], new_figure: Callable[..., Figure]
) -> Figure:
    """``chosen`` names the column that each of ``sets`` stands for."""
    figure = new_figure(figsize=(_WIDTH, _HEIGHT), dpi=_DPI, layout="constrained")
    axes = figure.subplots()
    (x, rank), y = _lay_out(axes, scan), scan.heights()
    shown = _distinct(x, y)
    for parity, shade in enumerate(_SHADES):
        own = shown[rank[shown] % 2 == parity]
        axes.plot(x[own], y[own], "o", color=shade, markersize=2.6, markeredgewidth=0, rasterized=True)
    line = axes.axhline(
        -math.log10(_GENOME_WIDE), color="0.5", linestyle=":", linewidth=0.8, label="p = 5e-8"
    )
    labelled = sorted(chosen, key=lambda j: -y[j])[:_MOST_LABELS]
    handles = [line]
    for place, ((j, name), members) in enumerate(zip(chosen.items(), sets, strict=True)):
        colour = _SET_COLOURS[place % len(_SET_COLOURS)]
        marks = axes.plot(x[members], y[members], "o", color=colour, markersize=4.5, label="its credible set")
        marks[:0] = axes.plot(
            x[j], y[j], "D", color=colour, markeredgecolor="black", zorder=4, label="chosen SNP"
        )
        handles = handles if place else marks + handles
        if j in labelled:
            text = axes.annotate(
                name[:30], (x[j], y[j]), (2, 6), textcoords="offset points", rotation=40, fontsize=8
            )
            text.set(parse_math=False, color=colour, in_layout=False)
    figure.legend(handles=handles, loc="outside upper right", ncols=3, frameon=False, fontsize=9)
    axes.set(ylabel="-log10 p of the SNP alone", ylim=(0, 1.2 * max(y.max(), -math.log10(_GENOME_WIDE))))
    axes.margins(x=0.02)
    axes.spines[["top", "right"]].set_visible(False)
    return figure

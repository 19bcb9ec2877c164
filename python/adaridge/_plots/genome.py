"""Points and segment means along a genome."""

import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from adaridge._checks import Floats
from adaridge._tables.points import Chromosome, natural_order

POINTS, MEANS, BANDS = "#44546a", "#e8590c", "#f0f2f5"
WIDTH, DPI = 14.0, 130
MOST_PANELS = 48
# Beyond this many, points are counted into pixels and not drawn one by one.
MOST_MARKERS = 50_000
PIXELS = (300, 1600)
FRACTIONS = (-0.03, 1.03)


class _Axis:
    """Chromosomes laid end to end, each over the span that has points."""

    def __init__(self, chromosomes: Sequence[Chromosome]) -> None:
        spans: dict[str, tuple[int, int]] = {}
        for part in chromosomes:
            first, last = spans.get(part.name, (part.start[0], 0))
            spans[part.name] = min(first, part.start[0]), max(last, part.end.max(), part.start[-1] + 1)
        self.names = sorted(spans, key=natural_order)
        firsts, lasts = np.array([spans[name] for name in self.names], float).T
        # Sharing a little of the width by points keeps a short, densely measured chromosome visible.
        counts = dict.fromkeys(self.names, 0)
        for part in chromosomes:
            counts[part.name] += len(part.values)
        lengths, points = lasts - firsts, np.array(list(counts.values()))
        widths = np.maximum(lengths, 0.5 * lengths.sum() * points / points.sum())
        self.edges = firsts[0] + np.append(0, np.cumsum(widths))
        scales = widths / lengths
        self._maps = dict(
            zip(self.names, zip(scales, self.edges[:-1] - scales * firsts, strict=True), strict=True)
        )

    def place(self, name: str, positions: Any) -> Floats:
        scale, shift = self._maps[name]
        return np.asarray(positions * scale + shift)

    def mark(self, axes: Axes) -> None:
        axes.set_xlim(self.edges[0], self.edges[-1])
        if len(self.names) == 1:
            axes.xaxis.set_major_formatter(EngFormatter())
            axes.set_xlabel(f"position on {self.names[0]}", parse_math=False)
            return
        inches = (self.edges - self.edges[0]) / (self.edges[-1] - self.edges[0]) * (WIDTH - 1)
        ticks, labels, taken = [], [], -1.0
        for place, name in enumerate(self.names):
            label = (name[3:] if name.lower().startswith("chr") else name)[:20] or name
            middle, half = inches[place : place + 2].mean(), 0.037 * len(label)
            if middle - half > taken and (len(label) <= 2 or inches[place + 1] - inches[place] > half):
                ticks.append(self.edges[place : place + 2].mean())
                labels.append(label)
                taken = middle + half
        axes.set_xticks(ticks, labels, parse_math=False, fontsize=8)
        axes.tick_params(axis="x", length=0)
        bands = list(zip(self.edges[1::2], np.diff(self.edges)[1::2], strict=False))
        axes.broken_barh(
            bands, (0, 1), transform=axes.get_xaxis_transform(), color=BANDS, linewidth=0, zorder=0
        )


def _limits(chromosomes: Sequence[Chromosome], means: Floats) -> tuple[float, float]:
    """Nearly all points, and the segment means unless they would flatten the rest."""
    stride = sum(len(part.values) for part in chromosomes) // 100_000 + 1
    values = np.concatenate([part.values[::stride] for part in chromosomes])
    least, low, high, most = np.quantile(values, [0.001, 0.02, 0.98, 0.999])
    reach = 1.5 * (high - low) or np.inf
    bottom, top = max(min(least, means.min()), low - reach), min(max(most, means.max()), high + reach)
    margin = 0.06 * (top - bottom) or 0.1 * abs(top) or 1.0
    return bottom - margin, top + margin


def _draw_points(axes: Axes, axis: _Axis, chromosomes: Sequence[Chromosome], low: float, high: float) -> None:
    count = sum(len(part.values) for part in chromosomes)
    places = (axis.place(part.name, (part.start + part.end) / 2) for part in chromosomes)
    if count <= MOST_MARKERS:
        x, y = np.concatenate(list(places)), np.concatenate([part.values for part in chromosomes])
        style: dict[str, Any] = {"color": POINTS, "linestyle": "", "markeredgewidth": 0, "rasterized": True}
        axes.plot(x, y, marker="o", markersize=np.clip(150 / count**0.5, 1.6, 4), alpha=0.5, **style)
        for beyond, edge, marker in [(y < low, low, "v"), (y > high, high, "^")]:
            axes.plot(
                x[beyond], np.full(beyond.sum(), edge), marker=marker, markersize=4, clip_on=False, **style
            )
        return
    (rows, columns), (left, right) = PIXELS, axis.edges[[0, -1]]
    counts = np.zeros(rows * columns)
    for x, part in zip(places, chromosomes, strict=True):
        column = ((x - left) * (columns / (right - left))).clip(0, columns - 1).astype(np.intp)
        row = ((part.values - low) * (rows / (high - low))).clip(0, rows - 1).astype(np.intp)
        found = np.bincount((column - column.min()) * rows + row)
        counts[column.min() * rows :][: len(found)] += found
    density = np.log1p(counts.reshape(columns, rows).T)
    image = np.empty((rows, columns, 4))
    image[..., :3] = to_rgb(POINTS)
    image[..., 3] = np.minimum(0.25 + 0.7 * density / np.quantile(density[density > 0], 0.99), 1) * (
        density > 0
    )
    axes.imshow(image, extent=(left, right, low, high), origin="lower", aspect="auto", zorder=1)


def _draw_means(axes: Axes, axis: _Axis, segments: pl.DataFrame, low: float, high: float) -> None:
    parts = segments.partition_by("chromosome", as_dict=True)
    ends = np.concatenate(
        [axis.place(name, part.select("start", "end").to_numpy()) for (name,), part in parts.items()]
    )
    means = segments["mean"].to_numpy().clip(low, high)
    x = np.column_stack([ends, np.full(len(ends), np.nan)]).ravel()
    # Without marks at its ends, a segment narrower than a pixel would not be drawn.
    marks: dict[str, Any] = {"marker": "s", "markersize": 2.2, "markeredgewidth": 0}
    axes.plot(x, np.repeat(means, 3), color=MEANS, linewidth=2.2, clip_on=False, zorder=3, **marks)


def _sites(chromosomes: Sequence[Chromosome]) -> list[Chromosome]:
    return [
        replace(part, start=part.sites, end=part.sites + 1, values=part.fractions.clip(0, 1))
        for part in chromosomes
        if part.sites is not None and part.fractions is not None and len(part.sites)
    ]


def draw(
    segments: pl.DataFrame,
    points: dict[str, Sequence[Chromosome]],
    samples: str | Sequence[str] | None,
    new_figure: Callable[..., Figure],
) -> Figure:
    drawable = [name for name, chromosomes in points.items() if chromosomes]
    names = drawable if samples is None else [samples] if isinstance(samples, str) else list(samples)
    for name in names:
        if name not in drawable:
            raise ValueError(f"there is no sample {name!r} with points to draw")
    if not 1 <= len(names) <= MOST_PANELS:
        raise ValueError(f"a plot holds 1 to {MOST_PANELS} samples, not {len(names)}")
    axis = _Axis([part for name in names for part in points[name]])
    # A sample's alleles get a panel below its values.
    panels = [
        (name, of_alleles)
        for name in names
        for of_alleles in ([False] if points[name][0].sites is None else [False, True])
    ]
    figure = new_figure(figsize=(WIDTH, max(4.0, 2.0 * len(panels))), dpi=DPI, layout="constrained")
    for axes, (name, of_alleles) in zip(
        figure.subplots(len(panels), squeeze=False)[:, 0], panels, strict=True
    ):
        own = segments.filter(pl.col("sample") == name)
        if of_alleles:
            low, high = FRACTIONS
            _draw_points(axes, axis, _sites(points[name]), low, high)
            for fraction in (pl.col("baf"), 1 - pl.col("baf")):
                _draw_means(axes, axis, own.with_columns(mean=fraction), low, high)
            axes.set_ylabel("allele fraction")
        else:
            low, high = _limits(points[name], own["mean"].to_numpy())
            _draw_points(axes, axis, points[name], low, high)
            _draw_means(axes, axis, own, low, high)
            title = f"{name}: {own.height:,} segment{'s' * (own.height != 1)}"
            axes.set_title(title, loc="left", fontsize=10, parse_math=False)
        axis.mark(axes)
        axes.set_ylim(low, high)
        for line in axes.lines:
            line.set_in_layout(False)
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def render(segments: pl.DataFrame, points: dict[str, Sequence[Chromosome]], format: str) -> bytes:
    """The picture as a file's content. It does without pyplot, and so without a display."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        draw(segments, points, None, Figure).savefig(buffer, format=format)
    return buffer.getvalue()

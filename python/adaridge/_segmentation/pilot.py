"""A rough fit by least squares, from which a contrast gets its scale and the search its start."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from adaridge import _core
from adaridge._checks import Floats, Indices
from adaridge._plugins import binding
from adaridge._segmentation.observations import Observed, row_predictions
from adaridge._segmentation.problem import Track

# A median of this many points starts a search well enough.
_MEDIAN_SAMPLE = 255
# A rate of 0 starts at this share of the mean, where the loss still bends.
_LOWEST_START = 1e-3


class PlainCut(NamedTuple):
    breakpoints: Indices
    means: Floats
    sigma: float


# The default segmentation of a signal without gaps, on a number of threads.
CutPlainly: TypeAlias = Callable[[Floats, int], PlainCut]


class Sketch:
    """One track, cut by least squares. ``values`` are its usable points, less or over their exposure."""

    def __init__(self, channel: Observed, track: Track, cut_plainly: CutPlainly, threads: int) -> None:
        self.channel, self.track, self.link, self.threads = channel, track, channel.habits.link, threads
        weights = track.weights
        self.usable = None if weights is None or weights.all() else np.flatnonzero(weights)
        values = row_predictions(channel, track)
        if values is None:
            eta = binding.linear_predictor(np.tile(self.start(), (len(track.values), 1)), track.offset)
            values = binding.checked_terms(channel.contrast, track.values, eta)[1].reshape(len(eta), -1)[:, 0]
        self.values = np.ascontiguousarray(values) if self.usable is None else values[self.usable]
        self.cut = cut_plainly(self.values, threads)

    def start(self) -> Floats:
        y, weights = self.track.values, self.track.weights
        weights = np.ones(len(y)) if weights is None else weights
        return binding.starting_levels(self.channel.contrast, y, weights, self.track.offset)

    @property
    def breakpoints(self) -> Indices:
        """As rows of the track."""
        return self.cut.breakpoints if self.usable is None else self.usable[self.cut.breakpoints]

    def row_levels(self, kept: Indices | None) -> Floats:
        """Under the identity link, a level for each ``kept`` row. A skipped one takes the next one's."""
        if self.usable is None or (kept is not None and len(kept) == len(self.usable)):
            return self.values
        rows = np.arange(len(self.track.values)) if kept is None else kept
        return self.values[np.searchsorted(self.usable[:-1], rows)]

    def levels(self) -> Floats:
        """A row for each segment, at which the loss is finite."""
        means = self.cut.means
        if self.link == "identity":
            bounds = [0, *self.cut.breakpoints.tolist(), len(self.values)]
            return _core.medians(self.values, bounds, _MEDIAN_SAMPLE, self.threads)[:, None]
        if self.link == "log" and means.max() > 0:
            return np.asarray(np.log(np.maximum(means, _LOWEST_START * means.mean()))[:, None])
        return np.tile(self.start(), (len(means), 1))


@dataclass(frozen=True, slots=True)
class Pilot:
    """The sketches of all channels, as the core reads them. A ``unit`` is a modest change of level."""

    breakpoints: list[int]
    levels: Floats
    units: list[float]
    row_levels: list[Floats | None]

    @classmethod
    def of(cls, sketches: list[Sketch | None], widths: list[int], kept: Indices | None) -> "Pilot":
        """A channel without a usable point has no sketch. Positions count the ``kept`` rows."""
        cuts = [np.empty(0, np.int64) if own is None else own.breakpoints for own in sketches]
        shared = cuts[0] if len(cuts) == 1 else np.unique(np.concatenate(cuts))
        levels, units, row_levels = [], [], []
        for own, cut, width in zip(sketches, cuts, widths, strict=True):
            found = np.zeros((1, width)) if own is None else own.levels()
            levels.append(found[np.searchsorted(cut, np.append(0, shared), side="right")])
            plain = own if own is not None and own.link == "identity" else None
            units.append(1.0 if plain is None else plain.cut.sigma)
            row_levels.append(None if plain is None else plain.row_levels(kept))
        places = shared if kept is None else np.searchsorted(kept, shared)
        return cls(places.tolist(), np.hstack(levels).ravel(), units, row_levels)

"""The search under any contrasts and first differences."""

from dataclasses import replace

import numpy as np

from adaridge import _core
from adaridge._checks import Indices
from adaridge._plugins.interfaces import label
from adaridge._plugins.scales import sigma_of
from adaridge._segmentation import clipping
from adaridge._segmentation.observations import Observed, filled, shared_rows
from adaridge._segmentation.pilot import CutPlainly, Pilot, Sketch
from adaridge._segmentation.plan import Plan
from adaridge._segmentation.search import Cut, Goals, cut_of


class Likelihood:
    """``sketches`` holds those that exist already."""

    def __init__(
        self,
        channels: list[Observed],
        stretch: int,
        plan: Plan,
        sketches: list[Sketch | None],
        cut_plainly: CutPlainly,
        threads: int,
    ) -> None:
        self.channels, self.stretch, self.plan = channels, stretch, plan
        self.sketches, self.cut_plainly = sketches, cut_plainly
        self.kept = shared_rows(channels, stretch)
        self.usable = len(channels[0].tracks[stretch].values if self.kept is None else self.kept)
        tracks, counts = zip(
            *(clipping.clipped(channel, stretch, threads) for channel in channels), strict=True
        )
        self.losses = [own.loss(track, self.kept) for own, track in zip(channels, tracks, strict=True)]
        self.clipped: int = sum(counts)
        self._pilot: Pilot | None = None
        for channel, loss in zip(channels, self.losses, strict=True):
            if plan.method == "exact" and channel.predictors > 1 and loss.contrast.kernel is None:
                raise ValueError(
                    f"method='exact' needs one linear predictor in a plugin, "
                    f"but {label(channel.contrast)} has several"
                )

    def pilot(self, threads: int) -> Pilot:
        if self._pilot is None:
            pairs = zip(self.sketches, self.channels, strict=True)
            sketches = [own or self._sketch(channel, threads) for own, channel in pairs]
            self._pilot = Pilot.of(sketches, [channel.predictors for channel in self.channels], self.kept)
        return self._pilot

    def _bearings(self, threads: int) -> Pilot:
        """For a refit. A sketch tells nothing more of squares, or of a loss that is not of the residual."""
        channels = self.channels
        if self._pilot or any(own.habits.link == "identity" and not own.signals for own in channels):
            return self.pilot(threads)
        return Pilot(
            [], np.empty(0), [sigma_of(own.contrast) or 1.0 for own in channels], [None] * len(channels)
        )

    def _sketch(self, channel: Observed, threads: int) -> Sketch | None:
        track = channel.tracks[self.stretch]
        track = filled(channel.contrast, track) if channel.signals else track
        empty = track.weights is not None and not track.weights.any()
        return None if empty else Sketch(channel, track, self.cut_plainly, threads)

    def search(self, goals: Goals, threads: int) -> list[Cut]:
        found = _core.segment_likelihood(
            self.losses, self.usable, lambda: self.pilot(threads), goals, self.plan, threads
        )
        cuts = [cut_of(own, self.kept, self.clipped) for own in found]
        if self.clipped:
            cuts = [self._unclipped(cut, threads) for cut in cuts]
        return cuts if len(self.channels) == 1 else [self._without_empty_levels(cut) for cut in cuts]

    def _unclipped(self, cut: Cut, threads: int) -> Cut:
        """The levels and the loss of the values as given."""
        (channel, *others), searched = self.channels, self.losses[0].contrast.y
        if others or not channel.contrast._clipping_keeps_levels or self.losses[0].contrast.kernel is None:
            given = self.refit(cut, cut.breakpoints, threads)
            return given._replace(hidden=given.loss - cut.loss)
        track = channel.tracks[self.stretch]
        rows = np.flatnonzero(track.values != searched)
        eta = cut.levels[np.searchsorted(cut.breakpoints, rows, side="right")]
        eta += 0.0 if track.offset is None else track.offset[rows]
        raw, clipped = (channel.contrast.evaluate(y[rows], eta)[0] for y in (track.values, searched))
        excess = (raw - clipped) * (1.0 if track.weights is None else track.weights[rows])
        return cut._replace(loss=cut.loss + float(excess.sum()), hidden=float(excess.sum()))

    def refit(self, cut: Cut, breakpoints: Indices, threads: int) -> Cut:
        """The best levels between some of the cut's breakpoints, without clipping."""
        losses = [channel.loss(channel.tracks[self.stretch], self.kept) for channel in self.channels]
        segments = np.searchsorted(cut.breakpoints, np.append(0, breakpoints), side="right")
        levels = np.nan_to_num(cut.levels.reshape(len(cut.breakpoints) + 1, -1)[segments]).ravel()
        places = breakpoints if self.kept is None else np.searchsorted(self.kept, breakpoints)
        start = replace(self._bearings(threads), breakpoints=places.tolist(), levels=levels)
        found = cut_of(
            _core.refit_levels(losses, self.usable, lambda: start, self.plan, threads),
            self.kept,
            self.clipped,
        )
        found = found._replace(converged=found.converged and cut.converged)
        return found if len(self.channels) == 1 else self._without_empty_levels(found)

    def _without_empty_levels(self, cut: Cut) -> Cut:
        """NaN where a channel has no point in a segment."""
        levels, first = cut.levels.reshape(len(cut.breakpoints) + 1, -1), 0
        for channel in self.channels:
            if (rows := channel.usable(self.stretch)) is not None:
                counts = np.diff(np.searchsorted(rows, cut.breakpoints), prepend=0, append=len(rows))
                levels[counts == 0, first : first + channel.predictors] = np.nan
            first += channel.predictors
        return cut

"""The search under least squares and first differences, which reads its signals in place."""

from typing import NamedTuple

import numpy as np

from adaridge import _core
from adaridge._checks import Indices
from adaridge._plugins.scales import sigma_of
from adaridge._segmentation import clipping
from adaridge._segmentation.observations import Clip, Observed, shared_rows
from adaridge._segmentation.plan import Plan
from adaridge._segmentation.search import Cut, Goals, cut_of
from adaridge._segmentation.surveyed import Surveyed


class Searched(NamedTuple):
    """A signal as the core reads it in a search."""

    signal: Surveyed
    sigma: float
    clip: Clip | None

    @classmethod
    def of(cls, channel: Observed, stretch: int) -> "Searched":
        return cls(channel.signals[stretch], sigma_of(channel.contrast) or 1.0, channel.clip)

    @classmethod
    def clipped(cls, signal: Surveyed, sigma: float) -> "Searched":
        return cls(signal, sigma, Clip(_core.CLIP_RADIUS))


class OneSignal:
    __slots__ = ("clip", "clipped", "plan", "sigma", "signal", "usable")

    def __init__(self, channel: Observed, stretch: int, plan: Plan, threads: int) -> None:
        self.signal, self.clip, self.clipped = channel.signals[stretch], channel.clip, 0
        self.plan, self.sigma, self.usable = plan, sigma_of(channel.contrast) or 1.0, self.signal.survey.count
        # The core clips as it reads, but knows nothing of runs.
        if (runs := channel.tracks[stretch].runs) is not None and len(runs):
            (track, self.clipped), self.clip = clipping.clipped(channel, stretch, threads), None
            if self.clipped:
                self.signal = Surveyed(track.values, track.weights, threads)

    def search(self, goals: Goals, threads: int) -> list[Cut]:
        found = _core.segment(self.signal, self.sigma, self.clip, goals, self.plan, threads)
        return [cut_of(own, None, self.clipped) for own in found]

    def refit(self, cut: Cut, breakpoints: Indices, threads: int) -> Cut:
        found = _core.refit_signal(
            self.signal, self.sigma, self.clip, breakpoints.tolist(), self.plan, threads
        )
        return cut_of(found, None, self.clipped)._replace(converged=cut.converged)


class JointSignals:
    def __init__(self, channels: list[Observed], stretch: int, plan: Plan, threads: int) -> None:
        self.plan, self.sigmas = plan, [sigma_of(channel.contrast) or 1.0 for channel in channels]
        self.kept, self.clipped, self.signals = shared_rows(channels, stretch), 0, []
        self.usable = len(channels[0].tracks[stretch].values if self.kept is None else self.kept)
        rows = slice(None) if self.kept is None else self.kept
        for channel in channels:
            signal, (track, clipped) = channel.signals[stretch], clipping.clipped(channel, stretch, threads)
            if clipped or self.kept is not None:
                signal = Surveyed(
                    track.values[rows], None if track.weights is None else track.weights[rows], threads
                )
            self.signals.append(signal)
            self.clipped += clipped

    def search(self, goals: Goals, threads: int) -> list[Cut]:
        found = _core.segment_jointly(self.signals, self.sigmas, goals, self.plan, threads)
        return [cut_of(own, self.kept, self.clipped) for own in found]

    def refit(self, cut: Cut, breakpoints: Indices, threads: int) -> Cut:
        places = breakpoints if self.kept is None else np.searchsorted(self.kept, breakpoints)
        found = _core.refit_jointly(self.signals, self.sigmas, places.tolist(), self.plan, threads)
        return cut_of(found, self.kept, self.clipped)._replace(converged=cut.converged)

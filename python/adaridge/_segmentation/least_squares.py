"""The search under least squares and first differences, which reads its signals in place."""

from adaridge import _core
from adaridge._plugins.scales import sigma_of
from adaridge._segmentation import clipping
from adaridge._segmentation.observations import Observed, shared_rows
from adaridge._segmentation.plan import Plan
from adaridge._segmentation.search import Cut, Goals, cut_of
from adaridge._segmentation.surveyed import Surveyed


class OneSignal:
    __slots__ = ("clipped", "plan", "radius", "sigma", "signal", "usable")

    def __init__(self, channel: Observed, stretch: int, plan: Plan, threads: int) -> None:
        self.signal, self.radius, self.clipped = channel.signals[stretch], channel.clip_radius, 0
        self.plan, self.sigma, self.usable = plan, sigma_of(channel.contrast) or 1.0, self.signal.survey.count
        # The core clips as it reads, but knows nothing of runs.
        if (runs := channel.tracks[stretch].runs) is not None and len(runs):
            (track, self.clipped), self.radius = clipping.clipped(channel, stretch, threads), None
            if self.clipped:
                self.signal = Surveyed(track.values, track.weights, threads)

    def search(self, goals: Goals, threads: int) -> list[Cut]:
        found = _core.segment(self.signal, self.sigma, self.radius, goals, self.plan, threads)
        return [cut_of(own, None, self.clipped) for own in found]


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

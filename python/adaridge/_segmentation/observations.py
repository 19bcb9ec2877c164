"""The first stage: channels checked by their contrasts."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from adaridge import _checks
from adaridge._checks import Floats, Indices
from adaridge._plugins import binding, probing
from adaridge._plugins.interfaces import Contrast, label
from adaridge._plugins.subsets import RowsContrast
from adaridge._segmentation.problem import Channel, Problem, Track
from adaridge._segmentation.surveyed import Surveyed

_OF_SQUARES = probing.Habits(takes_any_rows=True, link="identity")
_NO_POINT = "y has no usable point: all its values are NaN or have zero weights"


@dataclass(frozen=True, slots=True)
class SignalLoss:
    """A contrast with its rows, as the core reads it."""

    contrast: RowsContrast
    offset: Floats | None
    convex: bool
    kinked: bool


class Clip(NamedTuple):
    """In sigmas. With ``deep_pair``, two outliers in a row are clipped too, unless they are that deep."""

    radius: float
    deep_pair: float | None = None


@dataclass(slots=True)
class Observed:
    """A checked channel, and what the later stages find out about it.

    Under least squares, tracks have no offset left and keep their NaN, and each has its ``signals``.
    Otherwise a missing point has weight 0 and a valid value. ``point_sigma`` is an estimated sigma before
    it was raised for correlation.
    """

    contrast: Contrast
    tracks: list[Track]
    signals: list[Surveyed]
    by_length: bool
    predictors: int = 1
    habits: probing.Habits = _OF_SQUARES
    ratios_of_counts: bool = False
    transform: str = "none"
    noiseless: bool = False
    point_sigma: float | None = None
    clip: Clip | None = None

    def usable(self, stretch: int) -> Indices | None:
        """The rows that are observed, unless all are."""
        track = self.tracks[stretch]
        if not self.signals:
            return None if track.weights is None or track.weights.all() else np.flatnonzero(track.weights)
        if self.signals[stretch].survey.count == len(track.values):
            return None
        return np.flatnonzero(
            ~np.isnan(track.values) & (True if track.weights is None else track.weights > 0)
        )

    def loss(self, track: Track, kept: Indices | None = None) -> SignalLoss:
        """Of one of this channel's tracks, or a clipped copy, on the ``kept`` rows."""
        track = filled(self.contrast, track) if self.signals else track
        bound = RowsContrast(self.contrast, track.values, track.weights, kept, self.habits)
        offset = track.offset if kept is None or track.offset is None else track.offset[kept]
        kinked = self.contrast._is_kinked or self.habits.mean_curvature is not None
        return SignalLoss(bound, offset, self.contrast.convex, kinked)


def observe(problem: Problem, threads: int) -> list[Observed]:
    if len(problem.channels) == 1:
        return [_observe(problem.channels[0], threads)]
    channels = []
    for column, channel in enumerate(problem.channels):
        try:
            channels.append(_observe(channel, threads))
        except ValueError as error:
            if "no usable point" in str(error):
                raise ValueError(f"column {column} of y has no usable point") from None
            error.args = (f"{error} (in column {column} of y)",)
            raise
    return channels


def _observe(channel: Channel, threads: int) -> Observed:
    contrast = channel.contrast
    if contrast._is_least_squares:
        tracks = [track if track.offset is None else _less_offset(track) for track in channel.tracks]
        signals = [Surveyed(track.values, track.weights, threads) for track in tracks]
        return Observed(
            contrast, tracks, signals, channel.by_length, ratios_of_counts=channel.ratios_of_counts
        )
    if not contrast._sums_over_rows:
        raise ValueError(f"the {contrast.name} contrast serves regression only")
    tracks = [filled(contrast, track) for track in channel.tracks]
    if not any(track.weights is None or track.weights.any() for track in tracks):
        raise ValueError(_NO_POINT)
    predictors = binding.predictors_of(contrast, tracks[0].values)
    if predictors > 1 and any(track.offset is not None for track in tracks):
        raise ValueError(
            f"offset needs a contrast with one linear predictor, but {label(contrast)} has several"
        )
    return Observed(contrast, tracks, [], channel.by_length, predictors, probing.declared(contrast))


def _less_offset(track: Track) -> Track:
    offset = _checks.finite_vector("offset", track.offset, len(track.values), "y has length {}")
    return replace(track, values=track.values - offset, offset=None)


def filled(contrast: Contrast, track: Track) -> Track:
    """The track with weight 0 and a valid value at each missing point."""
    y, weights, offset = _checks.native(track.values), track.weights, track.offset
    if weights is not None:
        weights = _checks.non_negative_vector("weights", weights, len(y), "y has length {}")
    present = ~np.isnan(y) if y.ndim == 1 else ~np.isnan(y).any(axis=1)
    if (informative := contrast._informative(y)) is not None:
        present &= informative
    if weights is not None:
        present &= weights > 0
    if not present.all():
        weights = present.astype(float) if weights is None else weights * present
        stand_in = (
            np.nan_to_num(y[present.argmax()], nan=1.0) if contrast._stand_in is None else contrast._stand_in
        )
        y = np.where(present.reshape(-1, *[1] * (y.ndim - 1)), y, stand_in)
        # The log of a zero exposure is harmless where the point is skipped.
        offset = np.where(present, offset, 0.0) if offset is not None and len(offset) == len(y) else offset
    if offset is not None:
        offset = _checks.finite_vector("offset", offset, len(y), "y has length {}")
    return Track(binding.response(contrast, y, None), weights, offset, track.runs)


def predictions(channel: Observed, levels: Floats) -> Floats:
    """The inverse link of each level."""
    with np.errstate(invalid="ignore"):
        return np.asarray(
            channel.contrast.inverse_link(levels if channel.predictors > 1 else levels.ravel()), float
        )


def row_predictions(channel: Observed, track: Track, rows: slice = slice(None)) -> Floats | None:
    """What each of the rows would predict alone, less or over its exposure, and NaN if it is skipped."""
    values, link = channel.contrast._as_signal(track.values), channel.habits.link
    if values is None:
        return None
    values = values[rows]
    if track.offset is not None and link == "log":
        values = values * np.exp(np.clip(-track.offset[rows], -300, 300))
    elif track.offset is not None and link == "identity":
        values = values - track.offset[rows]
    return values if track.weights is None else np.where(track.weights[rows] > 0, values, np.nan)


def least_size(channel: Observed, min_size: int) -> int:
    """The fewest points of a segment. A scale cannot be fitted to one value, however often it repeats."""
    if not channel.habits.bottomless:
        return min_size
    size = max(min_size, 2)
    for track in channel.tracks:
        values = track.values if track.weights is None else track.values[track.weights > 0]
        longest = np.diff(np.flatnonzero(np.diff(values)), prepend=-1, append=len(values) - 1).max()
        if longest >= size:
            raise ValueError(
                f"y has {longest} equal values in a row, on which {label(channel.contrast)} falls without "
                "end; give its scale a floor, as 'mean_variance' has, or raise min_size"
            )
    return size


def shared_rows(channels: list[Observed], stretch: int) -> Indices | None:
    """The rows that some channel observes, unless all are."""
    if len(channels) == 1:
        return channels[0].usable(stretch)
    seen = np.zeros(len(channels[0].tracks[stretch].values), bool)
    for channel in channels:
        if (own := channel.usable(stretch)) is None:
            return None
        seen[own] = True
    return None if seen.all() else np.flatnonzero(seen)


def joined(tracks: list[Track]) -> Track:
    """All stretches as one."""
    if len(tracks) == 1:
        return tracks[0]

    def whole(parts: list[Floats | None], default: float) -> Floats | None:
        if all(part is None for part in parts):
            return None
        pairs = zip(parts, tracks, strict=True)
        return np.concatenate(
            [np.full(len(own.values), default) if part is None else part for part, own in pairs]
        )

    values = binding.read_only(np.concatenate([track.values for track in tracks]))
    return Track(
        values, whole([own.weights for own in tracks], 1.0), whole([own.offset for own in tracks], 0.0)
    )

"""The last stage of the search: breakpoints that are not worth reporting are dropped."""

import numpy as np

from adaridge import _checks, _core
from adaridge._checks import Indices
from adaridge._plugins.scales import sigma_of
from adaridge._segmentation.observations import Observed


def without_waves(channel: Observed, breakpoints: list[Indices], price: float) -> list[Indices]:
    """The breakpoints of each stretch, less the small jumps that a genome's slow waves explain."""
    if channel.noiseless or not any(map(len, breakpoints)):
        return breakpoints
    usable = [channel.usable(stretch) for stretch in range(len(breakpoints))]
    values, weights, places = [], [], []
    for track, rows, own in zip(channel.tracks, usable, breakpoints, strict=True):
        seen = slice(None) if rows is None else rows
        values.append(_checks.native(track.values[seen]))
        weights.append(None if track.weights is None else track.weights[seen])
        places.append((own if rows is None else np.searchsorted(rows, own)).tolist())
    kept = _core.prune_drift(values, weights, places, sigma_of(channel.contrast) or 1.0, price)
    return [own if rows is None else rows[own] for own, rows in zip(kept, usable, strict=True)]

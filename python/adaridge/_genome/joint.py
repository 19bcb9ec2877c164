"""Samples that share their breakpoints, as channels over the places that any of them has."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from adaridge._checks import Indices
from adaridge._genome.stretches import Stretches
from adaridge._segmentation.problem import Channel, Track
from adaridge._tables.points import natural_order, without_chr

Member = tuple[Stretches, int]


def _spread(track: Track, rows: Indices, size: int) -> Track:
    """The track on the ``rows`` of a longer one, whose other points are missing."""
    if len(rows) == size:
        return track

    def wide(name: str, gap: float) -> Any:
        if (own := getattr(track, name)) is None:
            return None
        whole = np.full((size, *own.shape[1:]), gap)
        whole[rows] = own
        return whole

    runs = None if track.runs is None else rows[track.runs]
    return Track(wide("values", np.nan), wide("weights", 1.0), wide("offset", 0.0), runs)


class Union:
    """A stretch of it ends at each large gap of a member. ``channels`` holds a list for each member."""

    def __init__(self, members: Sequence[Member]) -> None:
        self._members = members
        self._blocks: list[dict[str, int]] = []
        starts, firsts = defaultdict(list), defaultdict(list)
        for own, owner in members:
            blocks = own.points.blocks[owner]
            names = own.points.names.gather(blocks).to_list()
            keys = list(map(without_chr, names))
            self._blocks.append(
                dict(zip(keys if len(set(keys)) == len(keys) else names, blocks, strict=True))
            )
            for name, block in self._blocks[-1].items():
                starts[name].append(own.starts(block))
                firsts[name].append(own.stretch_starts(block)[1:])
        # For each stretch: its chromosome and its places.
        self._stretches: list[tuple[str, Indices]] = []
        for name in sorted(starts, key=natural_order):
            first, *others = starts[name]
            same = all(np.array_equal(first, other) for other in others)
            places = first if same else np.unique(np.concatenate(starts[name]))
            cuts = np.searchsorted(places, np.union1d(places[:1], np.concatenate(firsts[name])))
            self._stretches += [(name, places[a:b]) for a, b in pairwise([*cuts, len(places)])]
        self.channels = [self._channels(*pair) for pair in zip(members, self._blocks, strict=True)]

    def _channels(self, member: Member, blocks: dict[str, int]) -> list[Channel]:
        if not blocks:
            return []
        (own, owner), spans, rows = member, [], []
        first = own.spans(owner)[0].start
        for name, places in self._stretches:
            span = own.between(blocks[name], places[0], places[-1] + 1) if name in blocks else slice(0, 0)
            seen = np.searchsorted(places, own.start[span])
            # Each track needs a point. A lone one costs the same wherever the cuts are, so any will do.
            spans.append(span if len(seen) else slice(first, first + 1))
            rows.append(seen if len(seen) else np.zeros(1, np.int64))
        return [
            replace(
                channel,
                tracks=[
                    _spread(track, seen, len(places))
                    for track, seen, (_, places) in zip(channel.tracks, rows, self._stretches, strict=True)
                ],
            )
            for channel in own.channels(owner, spans)
        ]

    def cuts(self, member: int, breakpoints: dict[int, Indices]) -> Indices:
        """Each breakpoint with its interval, and the start of each stretch, as the member's next points."""
        (own, _), blocks, found = self._members[member], self._blocks[member], [np.empty((0, 3), np.int64)]
        for stretch, (name, places) in enumerate(self._stretches):
            if name in blocks:
                span = own.between(blocks[name], places[0], places[-1] + 1)
                rows = np.concatenate([np.zeros((1, 3), np.int64), breakpoints.get(stretch, found[0])])
                cuts, count = np.searchsorted(own.start[span], places[rows]), span.stop - span.start
                found.append(np.minimum(cuts[cuts[:, 0] < count], count - 1) + span.start)
        return np.concatenate(found)

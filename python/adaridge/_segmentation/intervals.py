"""Confidence intervals for breakpoints."""

import math

import numpy as np

from adaridge import _checks
from adaridge._checks import Floats, Indices

# The search looks no further from a breakpoint than this level needs.
_HIGHEST_LEVEL = 0.9999


def at_level(rungs: Floats, level: object) -> Indices:
    """The lowest and highest place of each breakpoint, from a cut's rungs."""
    level = _checks.number("level", level, positive=True, most=_HIGHEST_LEVEL)
    # Siegmund (1988): the true place costs more than this over the best with probability 1 - level.
    bar = -2 * math.log(1 - math.sqrt(level))
    breakpoint, before, after, cost = rungs.reshape(-1, 4).T
    within = cost <= bar
    firsts = np.flatnonzero(np.diff(breakpoint[within], prepend=-1))
    # A change may lie anywhere among the skipped points before a place.
    ends = np.minimum.reduceat(before[within] + 1, firsts), np.maximum.reduceat(after[within], firsts)
    return np.column_stack(ends).astype(np.int64)

"""Credible sets: their level, their fields in a result, and their lines in its summary."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from adaridge import _checks, _core
from adaridge._checks import Floats, Indices

# Members of a set that a summary names.
_NAMED = 6


def checked_level(level: object) -> float | None:
    if level is None:
        return None
    value = _checks.number("credible_level", level)
    if not 0 < value < 1:
        raise ValueError(f"credible_level must lie between 0 and 1, as 0.95 does, but it is {level}")
    return value


def fields(found: _core.Selected, forced: Indices, level: float | None) -> dict[str, Any]:
    """A forced column is certain, and its own set."""
    if (weighed := found.credibility) is None:
        return {}
    sets = dict(zip(found.estimate.selected.tolist(), weighed.sets, strict=True))
    sets |= {j: np.array([j]) for j in forced.tolist()}
    inclusion = weighed.inclusion
    inclusion[forced] = 1
    ordered = tuple(sets[j] for j in sorted(sets))
    return {"credible_level": level, "credible_sets": ordered, "inclusion": inclusion, "scan": weighed.scan}


def lines(
    level: float, support: Indices, sets: Sequence[Indices], inclusion: Floats, name: Callable[[int], str]
) -> list[str]:
    def listed(members: Indices) -> str:
        shown = ", ".join(f"{name(j)} ({inclusion[j]:.2g})" for j in members[:_NAMED])
        return shown + (f" and {len(members) - _NAMED:,} more" if len(members) > _NAMED else "")

    rows = [f"  {name(j)}: {listed(members)}" for j, members in zip(support, sets, strict=True)]
    return [f"{100 * level:g}% credible sets, with inclusion probabilities:", *rows] if rows else []

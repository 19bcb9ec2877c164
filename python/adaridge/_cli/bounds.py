"""The option ``--bounds``."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import click


class Bound(NamedTuple):
    """Without a column, it holds for all that have none of their own."""

    column: str | None
    lower: float
    upper: float


def parsed(text: str) -> Bound:
    column, named, limits = text.rpartition("=")
    try:
        low, high = (side.strip() for side in limits.split(":"))
        bound = Bound(column if named else None, float(low or "-inf"), float(high or "inf"))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not like 0:, -1:1 or dose=:2.5") from None
    if not bound.lower <= bound.upper:
        raise click.BadParameter(f"no coefficient lies within {text!r}")
    return bound


def for_columns(
    bounds: Sequence[Bound], sources: Sequence[str], forced: Sequence[int]
) -> tuple[list[float], list[float]] | None:
    """The argument of `select`, for a design whose columns come from the table's ``sources``."""
    from adaridge._tables.headings import find

    if not bounds:
        return None
    names = list(dict.fromkeys(sources))
    given = {None if own.column is None else find(own.column, names, "--bounds"): own for own in bounds}
    if len(given) < len(bounds):
        raise click.UsageError("--bounds is given twice for the same columns; write both sides as LOW:HIGH")
    others = given.get(None, Bound(None, -math.inf, math.inf))
    chosen = [given.get(name, others) for name in sources]
    for place, own in enumerate(chosen):
        if not own.lower <= 0 <= own.upper and place not in forced:
            raise ValueError(
                f"the bounds of {sources[place]!r} exclude 0, so it cannot be left out; name it in --force"
            )
    return [own.lower for own in chosen], [own.upper for own in chosen]

"""What a breakpoint costs."""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from adaridge import _checks
from adaridge._api import criteria
from adaridge._api.criteria import Criterion

_MOST_PRICES = 30

Result = TypeVar("Result")


def resolve(penalty: object, n_segments: object) -> tuple[Criterion | None, int | None]:
    """The criterion or the number of segments. Under ``"auto"`` there is neither."""
    criterion = criteria.resolve(penalty)
    count = None if n_segments is None else _checks.integer("n_segments", n_segments)
    if criterion is not None and count is not None:
        raise ValueError("give penalty or n_segments, not both")
    return criterion, count


def auto_penalty(n: int) -> float:
    """More than BIC's 2 log n, because real noise has heavier tails than Gaussian noise."""
    return 3 * math.log(n)


class Settled(NamedTuple, Generic[Result]):
    """``penalty`` is the criterion's charge, shared out among the breakpoints."""

    objective: float
    penalty: float
    result: Result


def settle(
    criterion: Criterion, n: int, width: int, solve: Callable[[float], tuple[Result, int, float]]
) -> Settled[Result]:
    """Segment n points at the price of the next breakpoint, until that price agrees with their number.

    A breakpoint brings ``width`` parameters besides its place. ``solve`` takes a price, and returns a
    result with its number of breakpoints and its objective at that price.
    """
    factor = {criteria.BIC: width + 1, criteria.AIC: width}.get(type(criterion), 1)

    def charge(k: int) -> float:
        return factor * criteria.charge(criterion, k, n, max(n - 1, 1))

    prices: list[float] = []
    best: Settled[Result] | None = None
    k = 0
    while True:
        price = max(charge(k + 1) - charge(k), 0.0)
        if best and (
            len(prices) == _MOST_PRICES or any(math.isclose(price, old, rel_tol=1e-6) for old in prices)
        ):
            return best
        prices.append(price)
        result, k, objective = solve(price)
        if k and not math.isclose(charge(k), k * price):
            objective, price = objective - k * price + charge(k), charge(k) / k
        # A tie goes to the later price, which agrees better with the number of breakpoints.
        if best is None or objective < best.objective + 1e-6:
            best = Settled(objective, price, result)

"""What a breakpoint costs."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

from adaridge import _core
from adaridge._models import criteria
from adaridge._models.criteria import Criterion

# Far more searches than any concave criterion has needed; a user's function may never settle.
_MOST_PRICES = 60
# Objectives closer than this differ by rounding.
_TIE = 1e-6

Result = TypeVar("Result")


def fixed_price(criterion: Criterion | None, n: int, width: int) -> float | None:
    """The price of a breakpoint that brings ``width`` levels, unless it depends on their number."""
    if criterion is not None:
        return criterion.each if type(criterion) is criteria.Price else None
    # More than BIC's 2 log n, because real noise has heavier tails than Gaussian noise.
    single, others = 3 * math.log(n), width - 1
    # Raised so that chi-squared noise with more degrees of freedom exceeds it as seldom.
    return single + others + math.sqrt(2 * others * single)


def _chance(price: float, width: int) -> float:
    """That chi-squared noise with ``width`` degrees of freedom exceeds the price."""
    half, powers = price / 2, [(width - 2 * step) / 2 for step in range(1, width // 2 + 1)]
    terms = (math.exp(power * math.log(half) - half - math.lgamma(power + 1)) for power in powers)
    return width % 2 * math.erfc(math.sqrt(half)) + sum(terms)


def reviewed_price(n: int, width: int) -> float:
    """The automatic price without its margin for several channels, where the cuts get a second look."""
    low, high = fixed_price(None, n, 1) or 0.0, fixed_price(None, n, width) or 0.0
    chance = math.erfc(math.sqrt(low / 2))
    while high - low > _TIE:
        middle = (low + high) / 2
        low, high = (middle, high) if _chance(middle, width) > chance else (low, middle)
    return high


def is_exact(method: str, n: int) -> bool:
    """Whether a method promises the optimum on n points."""
    return method == "exact" or (method == "refined" and n <= _core.SHORT)


class Settled(NamedTuple, Generic[Result]):
    """``penalty`` is the criterion's charge, shared out among the breakpoints."""

    objective: float
    penalty: float
    result: Result


class _Trial(NamedTuple):
    """The best segmentation at one price."""

    k: int
    price: float
    loss: float

    def least_loss(self, k: int) -> float:
        """With less, k breakpoints would have won at this price."""
        return self.loss - self.price * (k - self.k)


def _open_prices(
    trials: list[_Trial], charge: Callable[[int], float], most: int, best: float
) -> Iterator[float]:
    """A price for each range of sizes that the trials leave room to beat ``best`` in.

    A concave charge plus a linear bound on the loss is least at an end, so only corners need a look.
    """
    trials = sorted(trials, key=lambda trial: (trial.k, -trial.price))
    for few, many in pairwise(trials):
        if many.k > few.k + 1 and few.price > many.price:
            corner = math.floor((few.least_loss(0) - many.least_loss(0)) / (few.price - many.price))
            sizes = {min(max(k, few.k + 1), many.k - 1) for k in (corner, corner + 1)}
            if any(max(few.least_loss(k), many.least_loss(k)) + charge(k) < best - _TIE for k in sizes):
                yield max(few.loss - many.loss, 0.0) / (many.k - few.k)
    last = trials[-1]
    if last.k < most and last.least_loss(most) + charge(most) < best - _TIE:
        yield max(charge(most) - charge(last.k), 0.0) / (most - last.k)


def settle(
    criterion: Criterion, n: int, width: int, solve: Callable[[float], tuple[Result, int, float]], prove: bool
) -> Settled[Result]:
    """Segment n points at the price of the next breakpoint, until that price agrees with their number.

    A breakpoint brings ``width`` parameters besides its place. ``solve`` takes a price, and returns a
    result with its number of breakpoints and its objective at that price. Where the price falls with that
    number, several may agree; ``prove`` asks for the few further runs that rule the others out.
    """
    factor = {criteria.BIC: width + 1, criteria.AIC: width}.get(type(criterion), 1)
    concave = type(criterion) in (criteria.MBIC2, criteria.EBIC)

    def charge(k: int) -> float:
        return factor * criteria.charge(criterion, k, n, max(n - 1, 1))

    def next_price(k: int) -> float:
        return max(charge(k + 1) - charge(k), 0.0)

    def attempt(price: float) -> Settled[Result]:
        result, k, objective = solve(price)
        trials.append(_Trial(k, price, objective - k * price))
        if k and not math.isclose(charge(k), k * price):
            return Settled(objective - k * price + charge(k), charge(k) / k, result)
        return Settled(objective, price, result)

    def wanted() -> Iterator[float]:
        yield next_price(size)
        if prove and concave:
            yield from _open_prices(trials, charge, n - 1, best.objective)

    def is_new(price: float) -> bool:
        return not any(math.isclose(price, trial.price, rel_tol=1e-6) for trial in trials)

    trials: list[_Trial] = []
    best = attempt(next_price(0))
    size = trials[0].k
    while len(trials) < _MOST_PRICES:
        price = next(filter(is_new, wanted()), None)
        if price is None:
            break
        found = attempt(price)
        # A tie goes to the price that agrees with the number of breakpoints.
        agrees = price == next_price(trials[-1].k)
        better = found.objective < best.objective + (_TIE if agrees else -_TIE)
        best = found if better else best
        size = trials[-1].k if better or not concave else size
    return best

"""Information criteria: what is added to the contrast for k selected of p candidates."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from adaridge import _checks
from adaridge._pickles import public

Criterion: TypeAlias = Callable[[int, float, int], float]
Penalty: TypeAlias = float | str | Criterion


@public
@dataclass(frozen=True)
class AIC:
    """Akaike's criterion, ``2 k``. Like every criterion, it is called as ``(k, n, p)``."""

    def __call__(self, k: int, n: float, p: int) -> float:
        return 2.0 * k


@public
@dataclass(frozen=True)
class BIC:
    """Schwarz's criterion, ``k log n``.

    `segment` doubles it, because a breakpoint brings a place as well as a mean.
    """

    def __call__(self, k: int, n: float, p: int) -> float:
        return k * math.log(n)


@public
@dataclass(frozen=True)
class MBIC:
    """The modified BIC, ``k log(n p^2 / c^2)`` and never below BIC. It controls the family-wise error.

    Parameters
    ----------
    c : float
        The number of effects expected beforehand. The paper uses 2; elsewhere 4 is usual.
    p : int, optional
        The number of candidates before any screening of your own.
    """

    c: float = 2.0
    p: int | None = None

    def __post_init__(self) -> None:
        _checks.number("c", self.c, positive=True)
        _check_candidates(self.p)

    def __call__(self, k: int, n: float, p: int) -> float:
        return k * (math.log(n) + 2 * math.log(max(_candidates(self.p, p) / self.c, 1)))


@public
@dataclass(frozen=True)
class MBIC2(MBIC):
    """`MBIC` less ``2 log k!``, and never below AIC. It controls the false discovery rate.

    Parameters
    ----------
    c : float
        The number of effects expected beforehand.
    p : int, optional
        The number of candidates before any screening of your own.
    """

    def __call__(self, k: int, n: float, p: int) -> float:
        return max(super().__call__(k, n, p) - 2 * math.lgamma(k + 1), 2.0 * k)


@public
@dataclass(frozen=True)
class EBIC:
    """The extended BIC, ``k log n + 2 g log C(p, k)``.

    Parameters
    ----------
    g : float
        The weight of the number of models; 0 gives BIC.
    p : int, optional
        The number of candidates before any screening of your own.
    """

    g: float = 1.0
    p: int | None = None

    def __post_init__(self) -> None:
        _checks.number("g", self.g)
        _check_candidates(self.p)

    def __call__(self, k: int, n: float, p: int) -> float:
        p = max(_candidates(self.p, p), k)
        models = math.lgamma(p + 1) - math.lgamma(k + 1) - math.lgamma(p - k + 1)
        return k * math.log(n) + 2 * self.g * models


@dataclass(frozen=True)
class Price:
    """A fixed price for each parameter."""

    each: float

    def __call__(self, k: int, n: float, p: int) -> float:
        return k * self.each


@dataclass(frozen=True)
class _Widened:
    """A criterion with a price for each further coefficient of a column."""

    criterion: Criterion
    further: int

    def __call__(self, k: int, n: float, p: int) -> float:
        each = 2.0 if isinstance(self.criterion, AIC) else math.log(n)
        return self.criterion(k, n, p) + k * self.further * each


def for_predictors(criterion: Criterion, predictors: int) -> Criterion:
    """A named criterion charges for each coefficient, but only once for the choice of their column."""
    named = isinstance(criterion, AIC | BIC | MBIC | EBIC)
    return _Widened(criterion, predictors - 1) if named and predictors > 1 else criterion


def _check_candidates(original: int | None) -> None:
    if original is not None:
        _checks.integer("p", original)


def _candidates(original: int | None, present: int) -> int:
    if original is not None and original < present:
        raise ValueError(f"the criterion's p is {original}, but there are {present} candidates")
    return original or present


NAMED: dict[str, Criterion] = {"aic": AIC(), "bic": BIC(), "mbic": MBIC(), "mbic2": MBIC2(), "ebic": EBIC()}


def resolve(penalty: object) -> Criterion | None:
    """The criterion that a ``penalty`` argument stands for, or None for ``"auto"``."""
    if isinstance(penalty, str):
        return NAMED.get(_checks.choice("penalty", penalty.lower(), ["auto", *NAMED]))
    if isinstance(penalty, type):
        raise TypeError(f"penalty must be an instance, as in {penalty.__name__}(), not a class")
    if callable(penalty):
        return penalty
    return Price(_checks.number("penalty", penalty, most=1e200))


def charge(criterion: Criterion, k: int, n: float, p: int) -> float:
    """The criterion's value, checked, since it may be the user's own function."""
    value = criterion(k, n, p)
    try:
        value = float(value)
    except (TypeError, ValueError):
        raise TypeError(f"penalty({k}, {n:g}, {p}) must return a number, not {value!r}") from None
    if not math.isfinite(value):
        raise ValueError(f"penalty({k}, {n:g}, {p}) must be finite, not {value}")
    return value

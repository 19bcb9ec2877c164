"""Starts for a steep loss. A few huge counts outweigh all other rows, and any few columns can fit those."""

import math
from collections.abc import Iterator
from dataclasses import replace

from adaridge._models.criteria import Price
from adaridge._plugins import binding
from adaridge._selection.problem import Outcome, SelectionPlan, SelectionProblem
from adaridge._selection.progress import Watch
from adaridge._selection.size_bound import Charges

# Weights count as uneven when they leave less than this share of the rows in effect.
_UNEVEN = 1 / 3
# A proposal has at most this many columns beyond the first answer.
_SPARE_COLUMNS = 8
# Its price, as a share of BIC's, and its fewest rows for each column. Each pair ends in other models.
_LENIENCIES = ((1.0, 6), (0.5, 8), (0.25, 10))


def is_steep(problem: SelectionProblem, outcome: Outcome) -> bool:
    """Whether the curvature leaves fewer rows in effect than the 2 k log p that a greedy search needs."""
    if outcome.size == 0 or not problem.contrast._tempered():
        return False
    eta = problem.fitted_eta(outcome.coef, outcome.fit.intercept)
    held = problem.weights > 0
    bends = binding.checked_terms(outcome.contrast, problem.y, eta)[2][held]
    shares = bends / (bends.max() or 1.0)
    total, squares = float(problem.weights[held] @ shares), float(problem.weights[held] @ shares**2)
    return total**2 < squares * min(_UNEVEN * problem.n, 2 * outcome.size * math.log(problem.p))


def proposals(problem: SelectionProblem, plan: SelectionPlan, first: Outcome) -> Iterator[Outcome]:
    """Generous models under tempered losses. The steep loss then tells their columns apart with ease."""
    plan = replace(plan, watch=Watch(False), credible_level=None)
    for share, rows in _LENIENCIES:
        most = min(plan.charge.most, first.size + _SPARE_COLUMNS, max(int(problem.n) // rows, 1))
        price = Price(share * math.log(problem.n))
        own = replace(plan, charge=Charges(price, problem.n, plan.charge.candidates, most, most))
        for loss in problem.contrast._tempered():
            yield (sparse := problem.solve(loss, own))
            if share == 1:
                dense = problem.solve(loss, replace(own, method="dense"), sparse.earlier)
                # From a few columns, the steep loss would only go astray once more.
                if 2 * dense.size > sparse.size:
                    yield dense

"""A missing scale and the model are found in turns, starting from the model without columns."""

import math
from collections.abc import Callable

from adaridge._plugins import scales
from adaridge._plugins.interfaces import Contrast
from adaridge._selection.problem import Outcome, SelectionProblem

# Supports that alternate would never settle, and their scales hardly differ.
_MOST_ROUNDS = 12

# Fits under a contrast, from any earlier outcome.
Run = Callable[[Contrast, Outcome | None], Outcome]


class Calibration:
    def __init__(self, problem: SelectionProblem) -> None:
        self.problem, self.first = problem, problem.contrast
        # Least squares needs no turns: the search profiles sigma out.
        if not self.first._is_least_squares and scales.may_calibrate(self.first):
            self.first = scales.calibrated(self.first, problem.y, problem.null_eta(), problem.weights)
        problem.check_gradient(self.first)

    @property
    def scale_unknown(self) -> bool:
        given = self.problem.contrast
        return self.first is not given or bool(given.noise_parameter and scales.sigma_of(given) is None)

    def settle(self, search: Run, refit: Run | None = None, start: Outcome | None = None) -> Outcome:
        """Between searches, ``refit`` lets the scale settle on the model at hand, which is far cheaper."""
        contrast = self.first if start is None else start.contrast
        for _ in range(_MOST_ROUNDS):
            start = outcome = search(contrast, start)
            if (following := self._following(outcome)) is None:
                break
            contrast = following
            if refit is not None:
                start = self.rescaled(refit(contrast, outcome), refit)
                contrast = start.contrast
        return outcome

    def approach(self, advance: Run, refit: Run) -> Outcome | None:
        """A start near the answer. The scale falls as the model grows, so early searches would be wasted."""
        if self.first is self.problem.contrast:
            return None
        contrast, outcome, size = self.first, None, 0
        for _ in range(_MOST_ROUNDS):
            outcome = advance(contrast, outcome)
            if outcome.size <= size:
                break
            contrast, size = self._following(outcome) or contrast, outcome.size
        return None if outcome is None else self.rescaled(outcome, refit)

    def rescaled(self, outcome: Outcome, refit: Run) -> Outcome:
        """The same columns at the scale that their own fit gives."""
        for _ in range(_MOST_ROUNDS):
            if (contrast := self._following(outcome)) is None:
                break
            outcome = refit(contrast, outcome)
        return outcome

    def merit(self, outcome: Outcome) -> float:
        """The objective in a form that compares across estimated scales."""
        contrast = outcome.contrast
        lacks_term = contrast is not self.problem.contrast and contrast._scale_is_sigma
        sigma = scales.sigma_of(contrast) if lacks_term else None
        return outcome.objective + 2 * self.problem.n * math.log(sigma or 1.0)

    def _following(self, outcome: Outcome) -> Contrast | None:
        """The contrast at this fit's scale, unless it was fitted with that."""
        problem = self.problem
        if self.first is problem.contrast:
            return None
        eta = problem.fitted_eta(outcome.coef, outcome.fit.intercept)
        contrast = scales.calibrated(problem.contrast, problem.y, eta, problem.weights)
        return None if scales.same_scale(outcome.contrast, contrast, problem.y, eta) else contrast

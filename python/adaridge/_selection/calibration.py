"""A missing scale and the model are found in turns, starting from the model without columns."""

from collections.abc import Callable

from adaridge._plugins import scales
from adaridge._plugins.interfaces import Contrast
from adaridge._selection.problem import Outcome, SelectionProblem

# Supports that alternate would never settle, and their scales hardly differ.
_MOST_ROUNDS = 12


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

    def settle(self, run: Callable[[Contrast], Outcome]) -> Outcome:
        problem, contrast = self.problem, self.first
        if contrast is problem.contrast:
            return run(contrast)
        for _ in range(_MOST_ROUNDS):
            outcome = run(contrast)
            eta = problem.with_offset(problem.design.times(outcome.coef) + outcome.fit.intercept)
            previous, contrast = (
                contrast,
                scales.calibrated(problem.contrast, problem.y, eta, problem.weights),
            )
            if scales.same_scale(previous, contrast, problem.y, eta):
                break
        return outcome

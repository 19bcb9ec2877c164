"""The runs of the core that make one selection: with its scale, in the bases of a D, and from other starts.

Where many effects are alike, each is faint against the others. The criterion then rises before it falls,
and no single move crosses that ridge. Nor does a size bound's surcharge let it fall again.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from adaridge._plugins.interfaces import Contrast
from adaridge._selection import tempering
from adaridge._selection.bases import Bases
from adaridge._selection.calibration import Calibration, Run
from adaridge._selection.problem import METHODS, Outcome, SelectionPlan, SelectionProblem
from adaridge._warnings import SizeWarning, warn

# The ridge is there only if effects make up most of a model's residual, and noise little of y.
_DENSE_SHARE, _MOST_NOISE = 0.5, 0.35
# Standard errors by which that share may have been missed, and by which it is clearly there.
_DOUBT, _CLEAR = 2.0, 4.0
# A model that has stalled on the ridge gains less than this many times what it is charged.
_STALLED = 2.0
# No search finds effects in more than this share of the rows, so a model of that size may be lost.
_CROWDED = 0.25
# A proposal that lacks a few effects still earns this share of its further charge.
_PROMISING = 0.6
# From this many entries on, a search costs many times what a light round does.
_LARGE = 1 << 20
# Criteria that differ by less than this are equal.
_TIE = 1e-4


@dataclass
class ModelSearch:
    problem: SelectionProblem
    plan: SelectionPlan
    calibration: Calibration
    bases: Bases | None
    # The size of a model that the criterion prefers, but that noise might explain.
    _rejected: int | None = None

    def run(self) -> Outcome:
        if self.bases is not None:
            return self.calibration.settle(self._in_bases)
        outcome = self._settled(self.plan, self._approach())
        if self.plan.method != "refined":
            return outcome
        if tempering.is_steep(self.problem, outcome):
            outcome = self._from_tempered_starts(outcome)
        return (self._may_be_dense(outcome) and self._denser(outcome)) or outcome

    def warn_of_bound(self, outcome: Outcome) -> None:
        """Says where the default size bound may have decided the answer."""
        bound, path, size = self.plan.charge.trusted, outcome.fit.path, outcome.size
        larger = [len(own) - len(self.problem.forced) for own in path.supports] if self.bases is None else []
        better = [
            own
            for own, value in zip(larger, path.criterion, strict=False)
            if value < outcome.objective - _TIE
        ]
        rival = max([self._rejected or 0, *better])
        if size >= bound:
            finding = ""
        elif rival > bound:
            finding = f", though the criterion prefers one of {rival}"
        elif _leaves_much(outcome):
            finding = ", though many others together seem to explain most of its residual"
        else:
            return
        warn(
            f"the model has {size} columns{finding}, and the default size bound admits only overwhelming "
            f"ones beyond {bound}, where the criterion may favour noise; consider a stricter penalty such "
            "as 'mbic', or set max_size to follow the criterion alone",
            SizeWarning,
        )

    def _in_bases(self, loss: Contrast, _: Outcome | None) -> Outcome:
        assert self.bases is not None
        problem, plan = self.problem, self.plan
        return self.bases.search(
            lambda basis: problem.in_basis(basis).solve(loss, plan),
            lambda: (*problem.approximation(loss), plan.charge.plain(1) - plan.charge.plain(0)),
            refine=plan.method == "refined",
        )

    def _runner(self, plan: SelectionPlan, method: str) -> Run:
        # Only a search's own result is reported, so the others need no credible sets.
        plan = replace(plan, method=method, credible_level=plan.credible_level if method in METHODS else None)
        return lambda loss, start: self.problem.solve(loss, plan, start.earlier if start else None)

    def _approach(self) -> Outcome | None:
        design, plan = self.problem.design, self.plan
        if plan.method != "refined" or design.rows * design.columns < _LARGE:
            return None
        return self.calibration.approach(self._runner(plan, "advance"), self._runner(plan, "refit"))

    def _settled(self, plan: SelectionPlan, start: Outcome | None = None) -> Outcome:
        return self.calibration.settle(self._runner(plan, plan.method), self._runner(plan, "refit"), start)

    def _from_tempered_starts(self, best: Outcome) -> Outcome:
        def searched(outcome: Outcome) -> float:
            return self.calibration.merit(outcome) + self.plan.charge.surcharge(outcome.size)

        for start in tempering.proposals(self.problem, self.plan, best):
            rival = self._settled(self.plan, replace(start, contrast=best.contrast))
            # Searches that go astray end in different models.
            if np.array_equal(rival.fit.support, best.fit.support):
                break
            if searched(rival) < searched(best) - _TIE:
                best = rival
        return best

    def _may_be_dense(self, outcome: Outcome) -> bool:
        """Decided from what the search has seen anyway, so that sparse problems lose no time."""
        charge, left = self.plan.charge, outcome.leftover
        if self.plan.predictors > 1 or outcome.size >= charge.most:
            return False
        if left is None:
            return charge.trusted < charge.most
        if outcome.size >= min(charge.trusted, _CROWDED * charge.n):
            return True
        charged = charge.plain(outcome.size) - charge.plain(0)
        gain = outcome.fit.path.criterion[-1] - outcome.objective + charged
        if outcome.size == 0 or gain <= _STALLED * charged:
            # Such members are the luckiest of many, and their choice hides the others.
            unexplained = math.exp(-max(gain, 0) / charge.n) * (1 - left.share - _DOUBT * left.error)
            return unexplained < _MOST_NOISE
        return _leaves_much(outcome)

    def _denser(self, sparse: Outcome) -> Outcome | None:
        """A better model from a dense proposal, if there is one."""
        plan, charge, merit = self.plan, self.plan.charge, self.calibration.merit
        proposal = self._runner(plan, "dense")(sparse.contrast, sparse)
        proposal = self.calibration.rescaled(proposal, self._runner(plan, "refit"))
        further = charge.plain(proposal.size) - charge.plain(sparse.size)
        if merit(proposal) - (1 - _PROMISING) * max(further, 0) > merit(sparse) - _TIE:
            return None
        # Columns beyond the proposal's size still bear the surcharge, which keeps noise out.
        dense = self._settled(replace(plan, charge=charge.trusting(proposal.size)), proposal)
        if merit(dense) > merit(sparse) - _TIE:
            return None
        gain = merit(sparse) - merit(dense) + charge.plain(dense.size) - charge.plain(sparse.size)
        old = len(sparse.fit.support) + self.problem.intercept
        new = len(np.setdiff1d(dense.fit.support, sparse.fit.support))
        if dense.size <= max(charge.trusted, sparse.size) or charge.is_beyond_chance(gain, old, new):
            return dense
        self._rejected = dense.size
        return None


def _leaves_much(outcome: Outcome) -> bool:
    """Whether the columns that are left out clearly explain most of the residual."""
    if (left := outcome.leftover) is None:
        return False
    # Without members, nothing tells how alike the columns are, and the error may be too small.
    if outcome.size == 0:
        return left.share > _DENSE_SHARE + _CLEAR * left.error
    return left.share > max(_DENSE_SHARE, _CLEAR * left.error)

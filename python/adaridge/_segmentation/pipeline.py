"""The one way of every signal: observe, estimate the noise, clip, price, search, prune."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from adaridge import _core
from adaridge._checks import Floats
from adaridge._models.location import Gaussian
from adaridge._plugins.scales import sigma_of
from adaridge._segmentation import clipping, drift, general, noise, pricing, pruning
from adaridge._segmentation.least_squares import JointSignals, OneSignal
from adaridge._segmentation.likelihood import Likelihood
from adaridge._segmentation.observations import least_size, observe
from adaridge._segmentation.pilot import PlainCut, Sketch
from adaridge._segmentation.plan import Plan
from adaridge._segmentation.problem import Channel, Problem, Track
from adaridge._segmentation.search import Cut, Goals, Searcher
from adaridge._threads import parallel_map

# On fewer points in all, starting threads takes longer than the search.
WORTH_THREADS = 10_000
# A sigma that had to be raised by this factor for correlation is too rough to lower the price on.
_ROUGH_SIGMA = 2.0


class Answer(NamedTuple):
    """A cut for each stretch. ``price`` is what the search paid, and ``penalty`` the criterion's share.

    ``warning`` says that the signal does not suit the model.
    """

    cuts: list[Cut]
    price: float
    penalty: float
    objective: float
    warning: str | None = None

    @classmethod
    def of(cls, cuts: list[Cut], price: float) -> "Answer":
        return cls(cuts, price, price, sum([cut.loss + price * cut.charged for cut in cuts]))


class Pipeline:
    """A problem that is ready to be searched, at any price."""

    __slots__ = ("channels", "plan", "problem", "searchers", "threads", "usable")

    def __init__(self, problem: Problem, plan: Plan, threads: int) -> None:
        self.problem, self.plan, self.threads = problem, plan, threads
        if problem.matrix is not None:
            general.check(plan)
        self.channels = channels = observe(problem, threads)
        if plan.min_jump is not None:
            pruning.check_jump(plan.min_jump, channels, problem.channels)
        sketches = [noise.settle(channel, problem, plan, _cut_plainly, threads) for channel in channels]
        if (size := max([least_size(channel, plan.min_size) for channel in channels])) > plan.min_size:
            self.plan = replace(plan, min_size=size)
        clipping.decide(channels, problem, plan)
        self.searchers = [self._searcher(stretch, sketches) for stretch in range(len(channels[0].tracks))]
        self.usable = sum([searcher.usable for searcher in self.searchers])

    def _searcher(self, stretch: int, sketches: list[Sketch | None]) -> Searcher:
        channels, plan, threads = self.channels, self.plan, self.threads
        if self.problem.matrix is not None:
            return general.UnderMatrix(channels[0], self.problem.matrix, plan)
        if len(channels) == 1 and channels[0].signals:
            return OneSignal(channels[0], stretch, plan, threads)
        if all(channel.signals for channel in channels):
            return JointSignals(channels, stretch, plan, threads)
        return Likelihood(channels, stretch, plan, sketches, _cut_plainly, threads)

    def at(self, goals: Goals) -> list[Answer]:
        """An answer for each of the goals."""
        if len(self.searchers) == 1 and not self.problem.along_genome:
            found = [self.searchers[0].search(goals, self.threads)]
        else:
            found = self._search_stretches(goals)
        prices = goals if isinstance(goals, list) else [0.0]
        return [Answer.of([own[place] for own in found], price) for place, price in enumerate(prices)]

    def _search_stretches(self, goals: Goals) -> list[list[Cut]]:
        # Where one stretch is most of the work, the core's own threads share it better.
        uneven = 2 * max(searcher.usable for searcher in self.searchers) > self.usable
        outer = 1 if uneven or self.usable < WORTH_THREADS else self.threads

        def search(searcher: Searcher) -> list[Cut]:
            most = max(searcher.usable // self.plan.min_size, 1)
            return searcher.search(
                goals if isinstance(goals, list) else min(goals, most), self.threads // outer
            )

        return parallel_map(search, self.searchers, outer)

    def solve(self) -> Answer:
        """The answer that the plan asks for."""
        answer, least = self._best(), self.plan.min_jump
        if least is None:
            return answer
        cuts, pairs = [], list(zip(self.channels, self.problem.channels, strict=True))
        for stretch, (searcher, cut) in enumerate(zip(self.searchers, answer.cuts, strict=True)):
            cuts.append(pruning.without_small_jumps(searcher, cut, pairs, stretch, least, self.threads))
        return answer._replace(cuts=cuts, objective=Answer.of(cuts, answer.penalty).objective)

    def _best(self) -> Answer:
        plan, width = self.plan, self.width
        if plan.n_segments is not None:
            return self.at(plan.n_segments)[0]
        if (price := pricing.fixed_price(plan.criterion, self.usable, width)) is not None:
            if not plan.auto or plan.is_pilot:
                return self.at([price])[0]
            return self._along_genome(price) if self.problem.along_genome else self._minding_drift(price)

        def attempt(price: float) -> tuple[Answer, int, float]:
            (answer,) = self.at([price])
            return answer, sum(cut.charged for cut in answer.cuts), answer.objective

        assert plan.criterion is not None
        prove = self.problem.matrix is None and pricing.is_exact(plan.method, self.usable)
        objective, penalty, answer = pricing.settle(plan.criterion, self.usable, width, attempt, prove)
        return answer._replace(penalty=penalty, objective=objective)

    @property
    def width(self) -> int:
        """The parameters that one breakpoint brings, besides its place."""
        return sum([channel.predictors for channel in self.channels])

    def _along_genome(self, price: float) -> Answer:
        signals = [own for own in self.channels if own.signals]
        if not signals or any([own.point_sigma is None or own.noiseless for own in signals]):
            return self.at([price])[0]
        sure = all(
            [(sigma_of(own.contrast) or 1.0) < _ROUGH_SIGMA * (own.point_sigma or 0.0) for own in signals]
        )
        price = pricing.reviewed_price(self.usable, self.width)
        (generous,) = self.at([_core.LOWEST_PRICE_SHARE * price if sure else price])
        cuts = pruning.without_waves(
            self.channels, self.searchers, generous.cuts, price, self.plan, self.threads
        )
        return Answer.of(cuts, price)

    def _minding_drift(self, price: float) -> Answer:
        (searcher,) = self.searchers

        def search(factor: float) -> Cut:
            return searcher.search([factor * price], self.threads)[0]

        if not isinstance(searcher, general.UnderMatrix):
            cut, factor, warning = drift.of_steps(
                self.channels, price, search, partial(searcher.refit, threads=self.threads)
            )
        elif searcher.spline and (order := _core.difference_order(searcher.matrix)):
            cut, factor, warning = drift.of_knots(self.channels[0], order, search)
        else:
            return self.at([price])[0]
        price *= factor
        return Answer([cut], price, price, cut.loss + price * cut.charged, warning)


def _cut_plainly(values: Floats, threads: int) -> PlainCut:
    pipeline = Pipeline(Problem([Channel(Gaussian(), [Track(values)])]), Plan(is_pilot=True), threads)
    (cut,) = pipeline.solve().cuts
    return PlainCut(cut.breakpoints, cut.levels, sigma_of(pipeline.channels[0].contrast) or 1.0)

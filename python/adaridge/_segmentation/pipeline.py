"""The one way of every signal: observe, estimate the noise, clip, price, search, prune."""

from typing import NamedTuple

from adaridge._checks import Floats, Indices
from adaridge._models.location import Gaussian
from adaridge._plugins.scales import sigma_of
from adaridge._segmentation import clipping, general, noise, pricing, pruning
from adaridge._segmentation.least_squares import JointSignals, OneSignal
from adaridge._segmentation.likelihood import Likelihood
from adaridge._segmentation.observations import observe
from adaridge._segmentation.pilot import PlainCut, Sketch
from adaridge._segmentation.plan import Plan
from adaridge._segmentation.problem import Channel, Problem, Track
from adaridge._segmentation.search import Cut, Goals, Searcher
from adaridge._threads import parallel_map

# On fewer points in all, starting threads takes longer than the search.
WORTH_THREADS = 10_000


class Answer(NamedTuple):
    """A cut for each stretch. ``price`` is what the search paid, and ``penalty`` the criterion's share."""

    cuts: list[Cut]
    price: float
    penalty: float
    objective: float


class Pipeline:
    """A problem that is ready to be searched, at any price."""

    __slots__ = ("channels", "plan", "problem", "searchers", "threads", "usable")

    def __init__(self, problem: Problem, plan: Plan, threads: int) -> None:
        self.problem, self.plan, self.threads = problem, plan, threads
        if problem.matrix is not None:
            general.check(plan)
        self.channels = channels = observe(problem, threads)
        sketches = [noise.settle(channel, problem, plan, _cut_plainly, threads) for channel in channels]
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
        answers = []
        for place, price in enumerate(goals if isinstance(goals, list) else [0.0]):
            cuts = [own[place] for own in found]
            answers.append(Answer(cuts, price, price, sum([cut.loss + price * cut.charged for cut in cuts])))
        return answers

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
        plan, width = self.plan, self.width
        if plan.n_segments is not None:
            return self.at(plan.n_segments)[0]
        if (price := pricing.fixed_price(plan.criterion, self.usable, width)) is not None:
            return self.at([price])[0]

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

    def pruned(self, answer: Answer) -> list[Indices]:
        """The breakpoints of each stretch that are worth reporting."""
        breakpoints, (channel, *others) = [cut.breakpoints for cut in answer.cuts], self.channels
        estimated = sigma_of(self.problem.channels[0].contrast) is None
        if self.problem.along_genome and self.plan.auto and estimated and channel.signals and not others:
            return pruning.without_waves(channel, breakpoints, answer.price)
        return breakpoints


def _cut_plainly(values: Floats, threads: int) -> PlainCut:
    pipeline = Pipeline(Problem([Channel(Gaussian(), [Track(values)])]), Plan(), threads)
    (cut,) = pipeline.solve().cuts
    return PlainCut(cut.breakpoints, cut.levels, sigma_of(pipeline.channels[0].contrast) or 1.0)

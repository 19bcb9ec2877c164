"""The cells of the result tables: text, timings, and figures with their targets."""

import statistics
from dataclasses import asdict, dataclass


def rounded(value):
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


@dataclass
class Timing:
    seconds: list[float]
    memory: int

    @property
    def median(self):
        return statistics.median(self.seconds)

    def __str__(self):
        time = f"{rounded(self.median)} s" if self.median >= 1 else f"{rounded(self.median * 1e3)} ms"
        if len(self.seconds) > 1:
            low, _, high = statistics.quantiles(self.seconds, method="inclusive")
            time += f" ±{(high - low) / 2 / self.median:.0%}"
        return f"{time}, {self.memory / 1e6:,.{0 if self.memory >= 1e7 else 1}f} MB"


@dataclass
class Figure:
    value: float
    least: float | None = None
    most: float | None = None

    @property
    def met(self):
        return (self.least is None or self.value >= self.least) and (
            self.most is None or self.value <= self.most
        )

    def __str__(self):
        if self.least is None and self.most is None:
            return rounded(self.value)
        target = f"≤ {rounded(self.most)}" if self.least is None else f"≥ {rounded(self.least)}"
        return f"{rounded(self.value)} ({target}: {'met' if self.met else '**missed**'})"


def speed_up(ours, peer, least=None):
    return Figure(peer.median / ours.median, least=least)


to_json = asdict


def from_json(fields):
    for kind in [Timing, Figure]:
        if fields.keys() == kind.__annotations__.keys():
            return kind(**fields)
    return fields

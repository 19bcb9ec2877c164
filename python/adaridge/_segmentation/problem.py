"""What is to be segmented: channels that share breakpoints, over stretches that share noise and price."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

from adaridge._checks import Floats, Indices
from adaridge._plugins.interfaces import Contrast


@dataclass(slots=True)
class Track:
    """One channel on one stretch. ``runs`` lists the rows that stand for several equal measurements."""

    values: NDArray[Any]
    weights: Floats | None = None
    offset: Floats | None = None
    runs: Indices | None = None


class Gauge(Protocol):
    """What measures the jumps of a channel whose values are no signal."""

    def measure(self, values: Floats, starts: Indices) -> tuple[Floats, Floats]:
        """The level of each segment as it is reported, and how much it counts."""

    def least_jump(self, size: float, in_sds: bool) -> float: ...


@dataclass(slots=True)
class Channel:
    """Values under one contrast, with a track for each stretch.

    ``by_length`` says that the weights count bases, and ``ratios_of_counts`` that the values are known to be
    linear ratios, which are noisier where they are high. Levels may be ``shown`` on another scale.
    """

    contrast: Contrast
    tracks: list[Track]
    by_length: bool = False
    ratios_of_counts: bool = False
    shown: Callable[[Floats], Floats] | None = None
    gauge: Gauge | None = None


@dataclass(slots=True)
class Problem:
    """``matrix`` is D, unless that is first differences.

    ``along_genome`` turns on what the automatic rule knows of genomes: that depths are noisier where
    they are high, and that profiles carry slow waves.
    """

    channels: list[Channel]
    matrix: Any = None
    along_genome: bool = False

"""A sample's points as plots and writers take them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from adaridge._genome.chromosomes import Points
from adaridge._genome.sites import Placed
from adaridge._tables.points import Chromosome


@dataclass(frozen=True)
class Chromosomes(Sequence[Chromosome]):
    """Those of one sample. Each is made when it is asked for."""

    points: Points
    blocks: list[int]
    sites: Placed | None

    def __len__(self) -> int:
        return len(self.blocks)

    def __getitem__(self, place: Any) -> Any:
        block, sites = self.blocks[place], self.sites
        found = self.points.chromosome(block)
        if sites is None:
            return found
        own = slice(*sites.bounds[self.points.bounds[block : block + 2]])
        return replace(found, sites=sites.start[own], fractions=sites.fractions[own])

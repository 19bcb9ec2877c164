"""The ways to name some people, SNPs or regions."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adaridge._checks import Indices
from adaridge._files.plink import Person

_AMBIGUOUS = -1


def _places(keys: Iterable[Hashable]) -> dict[Hashable, int]:
    places: dict[Hashable, int] = {}
    for place, key in enumerate(keys):
        places[key] = _AMBIGUOUS if key in places else place
    return places


def _chosen(argument: str, given: Any, count: int, places: Callable[[], dict[Hashable, int]]) -> Indices:
    if isinstance(given, slice):
        return np.arange(count)[given]
    items = np.atleast_1d(np.asarray(sorted(given) if isinstance(given, set | frozenset) else given))
    if items.dtype.kind == "b":
        if items.shape != (count,):
            raise ValueError(f"{argument} is a mask of shape {items.shape}, but there are {count:,}")
        return np.flatnonzero(items)
    if items.dtype.kind in "iu" and items.ndim == 1:
        if (outside := (items < -count) | (items >= count)).any():
            raise ValueError(
                f"{argument} holds the index {items[outside][0]}, but there are {count:,}; give IDs as text"
            )
        found = items.astype(np.int64) % count
    else:
        known, keys = places(), [tuple(item) if isinstance(item, list) else item for item in items.tolist()]
        for key in keys:
            if known.get(key, _AMBIGUOUS) == _AMBIGUOUS:
                raise ValueError(
                    f"{argument} holds {key!r}, which is {'repeated' if key in known else 'not'} in the files"
                )
        found = np.array([known[key] for key in keys], np.int64)
    if (repeated := np.bincount(found, minlength=count)[found] > 1).any():
        raise ValueError(f"{argument} holds {items[repeated].tolist()[0]!r} twice")
    return found


def people(given: Any, everyone: Sequence[Person]) -> Indices:
    return _chosen(
        "samples", given, len(everyone), lambda: _places(everyone) | _places(own for _, own in everyone)
    )


def snps(given: Any, count: int, names: Callable[[], Sequence[str]]) -> Indices:
    return _chosen("snps", given, count, lambda: _places(names()))


def _bare(chromosome: str) -> str:
    return chromosome.lower().removeprefix("chr")


def in_regions(regions: str | Iterable[str], chromosomes: list[str], positions: Indices) -> NDArray[np.bool_]:
    codes = {name: code for code, name in enumerate(dict.fromkeys(chromosomes))}
    coded, inside = np.array([codes[name] for name in chromosomes]), np.zeros(len(positions), bool)
    if isinstance(regions, tuple) and not all(isinstance(region, str) for region in regions):
        raise TypeError(f"region must be text such as '6:25000000-34000000', not {regions!r}")
    for region in map(
        str, regions if isinstance(regions, Iterable) and not isinstance(regions, str) else [regions]
    ):
        span = re.fullmatch(r"(.+):(\d[\d,_]*)-(\d[\d,_]*)", region)
        own = [code for name, code in codes.items() if _bare(name) == _bare(span[1] if span else region)]
        if not own:
            shown = ", ".join(list(codes)[:30])
            raise ValueError(
                f"the region {region!r} is not CHROMOSOME or CHROMOSOME:FIRST-LAST on one of {shown}"
            )
        first, last = (
            (int(re.sub("[,_]", "", end)) for end in span.groups()[1:]) if span else (-np.inf, np.inf)
        )
        inside |= np.isin(coded, own) & (first <= positions) & (positions <= last)
    return inside

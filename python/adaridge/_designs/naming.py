"""The ways to name a design's columns: by index, by name, as a mask, and in groups."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from adaridge._checks import Indices, is_missing

_COLLECTIONS = (list, tuple, set, frozenset, range, np.ndarray)


def _is_integer(item: object) -> bool:
    return isinstance(item, int | np.integer)


def _is_keyed(value: object) -> bool:
    """A dict, or a series of pandas."""
    return isinstance(value, Mapping) or (hasattr(value, "iloc") and hasattr(value, "index"))


class Naming:
    """Users count X's own ``variables``. A factor among them stands for several of the design's ``names``."""

    def __init__(
        self,
        columns: int,
        names: Sequence[Any] | None = None,
        variables: Sequence[Any] | None = None,
        sources: Sequence[int] | None = None,
    ) -> None:
        self.columns, self.names, self.variables, self._sources = columns, names, variables, sources
        self.count = columns if variables is None else len(variables)

    @cached_property
    def sources(self) -> Indices:
        """For each column of the design, the variable that it comes from."""
        return np.arange(self.columns) if self._sources is None else np.array(self._sources, dtype=np.int64)

    @cached_property
    def _places(self) -> dict[Any, int]:
        """Each name's variable, which is the first that has the name. A level's is its factor."""
        pairs = [(name, place) for place, name in enumerate(self.variables or ())]
        return dict(reversed([*pairs, *zip(self.names or (), self._sources or (), strict=False)]))

    def locate(self, argument: str, columns: Any) -> Indices:
        """The sorted columns of the design, given X's by index, by name or as a mask."""
        chosen = self._variables(argument, columns)
        return np.flatnonzero(np.isin(self.sources, chosen)) if len(chosen) else chosen

    def _variables(self, argument: str, columns: Any) -> Indices:
        several = isinstance(columns, Iterable) and not isinstance(columns, str)
        items = list(columns) if several else [columns]
        values = list(columns.values()) if isinstance(columns, Mapping) else items
        if not (values and all(isinstance(value, bool | np.bool_) for value in values)):
            return np.unique(np.array([self._index(argument, item) for item in items], dtype=np.int64))
        if (keys := self._keys(argument, columns)) is not None:
            return np.sort(keys[np.array(values)])
        if len(values) != self.count:
            raise ValueError(f"{argument} is a mask of length {len(values)}, but X has {self.count} columns")
        return np.flatnonzero(values)

    def _index(self, argument: str, item: Any) -> int:
        named = self._places.get(item) if getattr(item, "__hash__", None) else None
        if _is_integer(item) and -self.count <= item < self.count:
            if named not in (None, item % self.count):
                raise ValueError(
                    f"{argument} holds {item}, which is ambiguous: it is an index, and also the name of "
                    f"column {named} of X; give a mask, or make the column names text"
                )
            return int(item) % self.count
        if named is not None:
            return named
        if _is_integer(item):
            raise ValueError(f"{argument} holds the index {item}, but X has {self.count} columns")
        raise ValueError(f"{argument} holds {item!r}, which is neither an index nor a column name of X")

    def _keys(self, argument: str, value: Any) -> Indices | None:
        """The variable of each key of a dict or a series. None if only the positions can count."""
        if not _is_keyed(value):
            return None
        keys = list(value.keys())
        if all(key in self._places for key in keys):
            places = [self._places[key] for key in keys]
        elif keys == list(range(len(keys))) and not isinstance(value, Mapping):
            return None
        elif self.variables is None and not any(map(_is_integer, keys)):
            # X has no names that could disagree with the order.
            return None
        elif self.variables is not None and not isinstance(value, Mapping):
            stray = next(key for key in keys if key not in self._places)
            raise ValueError(
                f"{argument} is read by its index, which holds {stray!r}, but X has no such column; "
                f"to go by position, pass list({argument})"
            )
        else:
            places = [self._index(argument, key) for key in keys]
        return np.array(places, dtype=np.int64)

    def per_column(self, argument: str, values: Any) -> list[Any]:
        """For each column of the design, its variable's value, by name or position. Unnamed ones get None."""
        items = list(values.values() if isinstance(values, Mapping) else values)
        if (places := self._keys(argument, values)) is not None:
            named = dict(zip(places.tolist(), items, strict=True))
            items = [named.get(place) for place in range(self.count)]
        if len(items) != self.count:
            raise ValueError(f"{argument} has {len(items)} values, but X has {self.count} columns")
        return [items[place] for place in self.sources]

    def group_labels(self, groups: Any) -> Indices | None:
        """For each column of the design, the first of its group. None if each is on its own."""
        if groups is None and self.count == self.columns and self._sources is None:
            return None
        labels = (np.arange(self.count) if groups is None else self._labels(groups))[self.sources]
        _, firsts, places = np.unique(labels, return_index=True, return_inverse=True)
        return None if groups is None and len(firsts) == self.columns else firsts[places].astype(np.int64)

    def _labels(self, groups: Any) -> Indices:
        if isinstance(groups, str) or not isinstance(groups, Iterable):
            raise TypeError(f"groups must hold a label for each column, or lists of columns, not {groups!r}")
        items = list(groups.values() if isinstance(groups, Mapping) else groups)
        labels = np.arange(self.count)
        if all(isinstance(item, _COLLECTIONS) for item in items):
            members = [own for item in items if len(own := self._variables("groups", item))]
            if members and (counts := np.bincount(np.concatenate(members))).max() > 1:
                raise ValueError(f"groups must not overlap, but column {counts.argmax()} is in several")
            for group in members:
                labels[group] = group[0]
            return labels
        places = self._keys("groups", groups)
        if places is None and len(items) != self.count:
            raise ValueError(f"groups has {len(items)} labels, but X has {self.count} columns")
        if any(isinstance(item, list | set | np.ndarray) for item in items):
            raise TypeError("groups must hold either labels or lists of columns, but it holds both")
        firsts: dict[Any, int] = {}
        for column, item in zip(range(self.count) if places is None else places, items, strict=True):
            if not is_missing(item):
                labels[column] = firsts.setdefault(item, column)
        return labels
